// Damaged input gets a result or a clear error. A length that was trusted would show as a RangeError.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect } from 'vitest';
import { formatManifest, ManifestError, parseManifest } from '../../src/persistence/aof/manifest.ts';
import { FormatError } from '../../src/persistence/rdb/format.ts';
import type { TestClient } from '../support/client.ts';
import { digestOf, lastIncrement, SOAK, SOAKING, startWithClient, TALLY } from '../support/durability.ts';
import { damaged, payloadOf, withChecksum } from '../support/payloads.ts';
import { test } from '../support/server.ts';
import { repliesTo } from '../support/transcripts.ts';

async function fillSmall(client: TestClient) {
  await repliesTo(client, [
    `SET string ${'ab'.repeat(30)} PXAT 4102444800000`,
    'RPUSH list a 1 b',
    'SADD set a b c',
    'ZADD zset 1 a 2 b',
    'HSET hash a 1 b 2',
    'HSETEX expiring PXAT 4102444800000 FIELDS 2 a 1 b 2',
    'XADD stream 1-1 f v',
    'XADD stream 2-1 g w',
    'XGROUP CREATE stream group 0',
    'XREADGROUP GROUP group ann STREAMS stream >',
    'TALLY.ADD module 3',
    'TALLY.TAG list red',
  ]);
}

test(
  'RESTORE of a damaged payload gives a value that works, or an error and no change',
  SOAKING,
  async ({ start }) => {
    const { client } = await startWithClient(start, { flags: [...TALLY, '--rdbcompression', 'no'] });
    await fillSmall(client);
    const payloads: string[] = await Promise.all(
      (await client.call('KEYS *')).sort().map((key) => client.call('DUMP', key)),
    );
    const inputs = payloads.map((payload) =>
      fc
        .tuple(damaged(payload.slice(0, -10)), fc.constantFrom(10, 12, 80))
        .map((parts) => payloadOf(...parts)),
    );
    const restore = async (payload: string) => {
      const [, restored, again, kept] = await Promise.all([
        client.exact('SET target before'),
        client.exact('RESTORE', 'target', 0, payload, 'REPLACE'),
        client.exact('DUMP target'),
        client.exact('GET target'),
      ]);
      if (restored.type === 'error')
        expect([restored.value, kept.value]).toEqual([
          expect.stringMatching(/^ERR Bad data format/),
          'before',
        ]);
      else if (again.value !== null) await client.call('RESTORE', 'copy', 0, String(again.value), 'REPLACE');
    };
    await fc.assert(fc.asyncProperty(fc.oneof(...inputs), restore), { numRuns: 1500 * SOAK });
  },
);

test(
  'a damaged snapshot loads, or is refused with an offset and the data kept',
  SOAKING,
  async ({ start }) => {
    const { server, client } = await startWithClient(start, { flags: TALLY });
    await fillSmall(client);
    await client.call('SAVE');
    const original = readFileSync(join(server.dir, 'dump.rdb'), 'latin1');
    const load = async (bytes: string) => {
      const before = await client.call('DBSIZE');
      writeFileSync(join(server.dir, 'damaged.rdb'), withChecksum(bytes), 'latin1');
      try {
        server.parts.durability.persistence.loadFrom('damaged.rdb');
      } catch (error) {
        expect(error.message).toMatch(/damaged\.rdb: cannot load it, at offset \d+: /);
        expect(error.cause).toBeInstanceOf(FormatError);
        if (!/failed to load/.test(error.message)) expect(await client.call('DBSIZE')).toBe(before);
      }
      expect(await digestOf(client)).toHaveLength(40);
    };
    await fc.assert(fc.asyncProperty(damaged(original.slice(0, -8)), load), { numRuns: 300 * SOAK });
  },
);

test('a damaged AOF loads, or is refused with an offset and left as it was', SOAKING, async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: [...TALLY, '--appendonly', 'yes'] });
  await fillSmall(client);
  await client.call('CONFIG SET appendonly no');
  const path = lastIncrement(server.dir);
  const load = async (bytes: string) => {
    writeFileSync(path, bytes, 'latin1');
    const { type, value } = await client.exact('DEBUG LOADAOF');
    if (type !== 'error') return void expect(bytes.startsWith(readFileSync(path, 'latin1'))).toBe(true);
    expect(value).toMatch(
      /incr\.aof: cannot load it, at offset \d+: (no command|it has|it uses|it needs|a value|ERR Protocol)/,
    );
    expect(readFileSync(path, 'latin1')).toBe(bytes);
  };
  await fc.assert(fc.asyncProperty(damaged(readFileSync(path, 'latin1')), load), { numRuns: 200 * SOAK });
});

test('a damaged manifest is refused, or names only files in its own folder', SOAKING, () => {
  const original =
    'file a.1.base.rdb seq 1 type b\nfile "a b.2.incr.aof" seq 2 type i\nfile a.3 seq 3 type i\n';
  const parse = (text: string) => {
    try {
      return parseManifest(text);
    } catch (error) {
      expect(error).toBeInstanceOf(ManifestError);
    }
  };
  fc.assert(
    fc.property(damaged(original), (text) => {
      const manifest = parse(text);
      if (manifest === undefined || manifest.history?.length) return;
      expect(parseManifest(formatManifest(manifest))).toEqual(manifest);
      for (const { name } of manifest.increments) expect(name).not.toMatch(/[/\\]/);
    }),
    { numRuns: 1000 * SOAK },
  );
});
