import fc from 'fast-check';
import { expect } from 'vitest';
import { spawnRedis } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { expectReplies, expectSameReplies, line, repliesTo, traceWrites } from '../support/transcripts.ts';

const elements = (from: number, to: number) =>
  Array.from({ length: to - from }, (_, i) => `element:${from + i}`);

test('counts are close, alone and united', async ({ client }) => {
  await client.call('PFADD', 'a', ...elements(0, 20_000));
  await client.call('PFADD', 'b', ...elements(19_900, 20_400));
  await expectReplies(client, [
    ['PFDEBUG ENCODING a', 'dense'],
    ['PFDEBUG ENCODING b', 'sparse'],
    ['PFMERGE c a b none', 'OK'],
    ['PFADD empty'],
    ['OBJECT ENCODING empty', 'raw'],
    ['PFSELFTEST', 'OK'],
  ]);
  const [a, b, c, united] = await repliesTo(client, ['PFCOUNT a', 'PFCOUNT b', 'PFCOUNT c', 'PFCOUNT a b']);
  for (const ratio of [a / 20_000, b / 500, c / 20_400]) expect(ratio).toBeCloseTo(1, 1);
  expect(united).toBe(c);
});

test('a count replicates only when it refreshes the cache', async ({ server, client }) => {
  const trace = traceWrites(server, client);
  expect(await trace('PFADD h a')).toEqual({ events: ['pfadd h'], effects: ['PFADD h a'] });
  expect(await trace('PFCOUNT h')).toEqual({ events: [], effects: ['PFCOUNT h'] });
  for (const idle of ['PFCOUNT h', 'PFADD h a'])
    expect(await trace(idle)).toEqual({ events: [], effects: [] });
});

test('corrupt bytes get a clean error, and are left as they are', async ({ client }) => {
  await client.call('PFADD', 'h', ...elements(0, 30));
  const intact: string = await client.call('GET h');
  const patch = fc.string({ unit: fc.nat(255).map(String.fromCharCode), maxLength: 4 });
  for (const [at, bytes, cut] of fc.sample(
    fc.noBias(fc.tuple(fc.nat(intact.length), patch, fc.nat(3))),
    200,
  )) {
    const damaged = intact.slice(0, at) + bytes + intact.slice(at + cut);
    await client.call('SET', 'h', damaged);
    const replies = await repliesTo(client, [
      'PFADD h x y',
      'PFCOUNT h none',
      'PFMERGE h',
      'PFDEBUG TODENSE h',
    ]);
    const failures = replies.filter((reply) => /^-/.test(reply));
    if (failures.length === 0) continue;
    expect(failures).toEqual(
      Array(4).fill(expect.stringMatching(/^-(INVALIDOBJ Corrupted|WRONGTYPE Key is not)/)),
    );
    expect(await client.call('GET h')).toBe(damaged);
  }
});

test('registers that no hash could fill count as the largest integer', async ({ client }) => {
  await client.call('SET', 'h', 'HYLL\0'.padEnd(12_304, '\xff'));
  expect(await client.call('PFCOUNT h')).toBe(2n ** 63n - 1n);
});

test.for([300, 100_000])(
  'the bytes are those of Redis, with a sparse limit of %i',
  async (limit, { start, scratch, skip }) => {
    const flags = ['--hll-sparse-max-bytes', limit];
    const key = ['a', 'b', 'c'];
    const element = fc.string({
      unit: fc.integer({ min: 33, max: 255 }).map(String.fromCharCode),
      minLength: 1,
      maxLength: 20,
    });
    const batch = fc.array(element, { maxLength: 100, size: 'max' }).map((words) => words.join(' '));
    const commands = [
      ...Array(4).fill(line('PFADD', key, batch)),
      line(['GET', 'GET', 'PFCOUNT', 'PFDEBUG DECODE'], key),
      line(['PFCOUNT', 'PFCOUNT', 'PFMERGE', 'DEL c'], ['c', 'none'], ['c', 'a']),
    ];
    const redis = await spawnRedis(skip, scratch(), flags);
    await expectSameReplies(await (await start({ flags })).connect(), redis.client, commands, 600);
  },
);
