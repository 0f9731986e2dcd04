import { expect } from 'vitest';
import { ModuleValue, moduleValueType } from '../../src/store/types/module-value.ts';
import { test } from '../support/server.ts';

const BASE = [
  'SET s v',
  'RPUSH l a b',
  'HSET h a 1 b 2',
  'SADD t 1 2',
  'ZADD z 1 a 2 b',
  'XADD x 1-1 f v',
  'XGROUP CREATE x g 0',
];

test('the digest is zero for no data, and depends on neither order nor encoding', async ({ start }) => {
  const limits = [
    'hash-max-listpack-entries',
    'set-max-intset-entries',
    'zset-max-listpack-entries',
    'list-max-listpack-size',
  ];
  const packed = await (await start()).connect();
  const boxed = await (await start({ flags: limits.flatMap((limit) => [`--${limit}`, 0]) })).connect();
  expect(await packed.call('DEBUG DIGEST')).toBe('0'.repeat(40));
  for (const command of BASE.slice(1, 5)) await packed.call(command);
  for (const command of ['ZADD z 2 b 1 a', 'SADD t 2 1', 'HSET h b 2 a 1', 'LPUSH l b a'])
    await boxed.call(command);
  for (const key of 'lhtz') {
    expect(await boxed.call('OBJECT', 'ENCODING', key)).not.toBe(
      await packed.call('OBJECT', 'ENCODING', key),
    );
  }
  expect(await boxed.call('DEBUG DIGEST')).toBe(await packed.call('DEBUG DIGEST'));
});

test('every kind of change gives a new digest', async ({ client, server }) => {
  const changes = [
    ...BASE,
    ...['APPEND s w', 'RENAME s r', 'EXPIRE r 100', 'EXPIRE r 200', 'MOVE r 1', 'LMOVE l l LEFT RIGHT'],
    ...[
      'HSET h a 2 b 1',
      'HEXPIRE h 100 FIELDS 1 a',
      'HEXPIRE h 200 FIELDS 1 a',
      'SREM t 1',
      'ZINCRBY z 0.5 a',
    ],
    ...[
      'XGROUP CREATECONSUMER x g c',
      'XREADGROUP GROUP g c STREAMS x >',
      'XCLAIM x g c 0 1-1',
      'XACK x g 1-1',
    ],
    'XSETID x 5-5',
  ];
  const [db] = server.parts.core.keyspace.databases;
  const type = {
    name: 'counter-1',
    measure: () => 8,
    free() {},
    digest: (value) => [{ kind: 'signed', value }],
  };
  const store = (value) => () => {
    db.replace('m', moduleValueType).stored = new ModuleValue(type, value);
  };
  const digests = new Set();
  for (const change of [
    ...changes,
    store(1),
    store(2),
    () => db.metadata.replace('m', new Map([['a', 'b']])),
  ]) {
    await (typeof change === 'string' ? client.call(change) : change());
    const digest = await client.call('DEBUG DIGEST');
    expect(digests, String(change)).not.toContain(digest);
    digests.add(digest);
  }
});

test("a value's digest leaves out the name of its key", async ({ client }) => {
  for (const command of BASE) await client.call(command);
  for (const key of 'slhtzx') {
    await client.call('COPY', key, 'copy', 'REPLACE');
    const [original, copy, missing] = await client.call('DEBUG', 'DIGEST-VALUE', key, 'copy', 'missing');
    expect(copy).toBe(original);
    expect(missing).not.toBe(original);
  }
});
