import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { toBytes, type ValueReader } from 'graftkv/module';
import type { TestServer } from 'graftkv/testing';
import { beforeEach, expect, test } from 'vitest';
import { followReadme, replicate, startExample } from '../../test/support/examples.ts';
import { BloomFilter } from './bloom-filter.ts';

let server: TestServer;
beforeEach(async () => {
  server = await startExample(import.meta.url);
});

const items = (prefix: string, count: number) => Array.from({ length: count }, (_, i) => `${prefix}${i}`);
const countFound = async (key: string, sought: (string | Uint8Array)[], on = server) =>
  (await on.call('BF.MEXISTS', key, ...sought)).filter(Boolean).length;

test("the README's transcript holds", () => followReadme(import.meta.url, server));

test('whatever bytes were added are found, however far the filter has grown', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.uint8Array(), { minLength: 1, maxLength: 50 }), async (added) => {
      await server.call('DEL', 'f');
      await server.call('BF.RESERVE', 'f', 0.01, 1);
      await server.call('BF.MADD', 'f', ...added);
      expect(await countFound('f', added)).toBe(added.length);
    }),
  ));

test.for([10_000, 100])(
  'with a capacity of %i, 10,000 items keep it within its error rate',
  async (capacity) => {
    await server.call('BF.RESERVE', 'f', 0.01, capacity);
    await server.call('BF.MADD', 'f', ...items('in', 10_000));
    expect(await countFound('f', items('out', 20_000))).toBeLessThan(200);
    expect(await server.call('BF.CARD', 'f')).toBeGreaterThan(9900);
  },
);

test('it takes about 12 bits an item, and MEMORY USAGE knows', async () => {
  await server.call('BF.RESERVE', 'f', 0.01, 100_000);
  expect(Math.round((8 * Number(await server.call('MEMORY', 'USAGE', 'f'))) / 100_000)).toBe(12);
});

test('it replicates as the commands themselves', async () => {
  const commands = [
    ['BF.RESERVE', 'f', '0.01', '2'],
    ['BF.MADD', 'f', 'a', 'b', 'c'],
    ['BF.ADD', 'implied', 'a'],
  ];
  for (const [name, ...args] of commands) await server.call(name, ...args);
  expect(server.takeEffects()).toEqual(commands);
  await server.checkReplication();
});

test('a filter outlasts a reload and a restart, and reaches a replica', async () => {
  await server.call('BF.MADD', 'f', ...items('a', 1500));
  await server.reloadModule('bloom');
  await server.restart();
  const replica = await startExample(import.meta.url);
  const caughtUp = await replicate(server, replica);
  await server.call('BF.ADD', 'f', 'b');
  await caughtUp();
  expect(await countFound('f', [...items('a', 1500), 'b'], replica)).toBe(1501);
});

test('a copy is a filter of its own', async () => {
  await server.call('BF.ADD', 'f', 'a');
  await server.call('COPY', 'f', 'copied');
  await server.call('RESTORE', 'restored', 0, toBytes(String(await server.call('DUMP', 'f'))));
  expect(await server.call('BF.MADD', 'f', 'a', 'b')).toEqual([0, 1]);
  for (const key of ['copied', 'restored'])
    expect(await server.call('BF.MEXISTS', key, 'a', 'b')).toEqual([1, 0]);
});

test('bad arguments are refused, and change nothing', async () => {
  await server.call('SET', 'text', 'a');
  server.takeEffects();
  await expect(server.call('BF.ADD', 'text', 'a')).rejects.toMatchObject({ code: 'WRONGTYPE' });
  await expect(server.call('BF.RESERVE', 'text', 0.01, 1)).rejects.toThrow('item exists');
  await expect(server.call('BF.RESERVE', 'f', 0, 1)).rejects.toThrow('errorRate');
  await expect(server.call('BF.RESERVE', 'f', 0.01, 1e12)).rejects.toThrow('at most 128 MiB');
  expect([await server.call('BF.EXISTS', 'f', 'a'), await server.call('BF.CARD', 'f')]).toEqual([0, 0]);
  expect(server.takeEffects()).toEqual([]);
});

function load(...saved: unknown[]) {
  const next = () => saved.shift();
  return BloomFilter.load({ double: next, integer: next, bytes: next } as ValueReader);
}

test('a saved filter that makes no sense is refused', () => {
  expect(() => load(0.01, 0)).toThrow('corrupt');
  expect(() => load(0.01, 1, 1, 1e9, 0, Buffer.alloc(8))).toThrow('corrupt');
  expect(() => load(0.01, 1, 1, 8, 0, Buffer.alloc(0))).toThrow('corrupt');
});

test('a filter that cannot grow refuses new items', () => {
  expect(load(0.01, 1, 6e7, 8, 6e7, Buffer.alloc(8e6)).add(Buffer.from('a'))).toBe('full');
});

test('the bits for an item stay what they are in stored filters', () => {
  const filter = BloomFilter.create(0.01, 2);
  for (const item of items('a', 20)) filter.add(Buffer.from(item));
  const hash = createHash('sha1');
  const write = (value) => hash.update(Buffer.isBuffer(value) ? value : String(value));
  filter.save({ double: write, integer: write, string: write });
  expect(hash.digest('hex')).toMatchInlineSnapshot(`"a6956fa265ed7fdd0b91abdb6ccbc4d0b19dde33"`);
});
