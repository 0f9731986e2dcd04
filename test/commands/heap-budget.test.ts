import { expect } from 'vitest';
import { spawnGraftkvUnder } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { expectReplies } from '../support/transcripts.ts';

test("a command that would hold more of the store than fits in Node's heap gets -OOM", async ({
  scratch,
}) => {
  const { client } = await spawnGraftkvUnder('--max-old-space-size=48', scratch());
  const fill = `for i = 1, 7000 do
    local name = string.rep('x', 8000) .. i
    redis.call('SET', name, '') redis.call('SADD', 'set', name) redis.call('ZADD', 'places', 0, name)
  end`;
  await client.call('EVAL', fill, 0);
  const lines = [
    'KEYS *',
    'SRANDMEMBER set -7000',
    'SUNION set',
    'SORT set ALPHA',
    'GEORADIUS places 0 0 40000 km',
  ];
  await expectReplies(
    client,
    lines.map((line) => [line, /^OOM .*heap/]),
  );
  expect(await client.call('SMEMBERS set')).toHaveLength(7000);
});

test("elements that together outgrow Node's heap are all scanned, listed and saved", async ({ scratch }) => {
  const { client } = await spawnGraftkvUnder('--max-old-space-size=48', scratch());
  const count = 200;
  for (let i = 0; i < count; i++) {
    const text = `${i}`.padEnd(300_000, 'x');
    await client.call('MSET', text, '');
    await client.call('SADD', 'set', text);
    await client.call('HSET', 'hash', i, text);
    await client.call('ZADD', 'zset', i, text);
  }
  const scans = { SCAN: count + 3, 'SSCAN set': count, 'HSCAN hash': 2 * count, 'ZSCAN zset': 2 * count };
  for (const [scan, expected] of Object.entries(scans)) {
    let [cursor, seen] = ['0', 0];
    do {
      const [next, items] = await client.call(`${scan} ${cursor} COUNT 1000`);
      [cursor, seen] = [next, seen + items.length];
    } while (cursor !== '0');
    expect(seen).toBe(expected);
  }
  expect(await client.call('SMEMBERS set')).toHaveLength(count);
  expect(await client.call('HVALS hash')).toHaveLength(count);
  expect(await client.call('ZRANGE zset 0 -1')).toHaveLength(count);
  expect(await client.call('COPY zset copy')).toBe(1);
  expect(await client.call('SAVE')).toBe('OK');
  expect(await client.call('ZPOPMIN', 'copy', count - 1)).toHaveLength(2 * (count - 1));
  expect(await client.call('HGETDEL', 'hash', 'FIELDS', count, ...Array(count).keys())).toHaveLength(count);
  await client.call('CONFIG SET appendonly yes');
  await expect(client.call('SPOP', 'set', count - 1)).rejects.toThrow(/^OOM/);
  await client.call('CONFIG SET appendonly no');
  expect(await client.call('SPOP', 'set', count - 1)).toHaveLength(count - 1);
});
