import { expect } from 'vitest';
import { EVENT_CLASSES } from '../../src/config/event-classes.ts';
import { test } from '../support/server.ts';
import { expectReplies, recordEvents, repliesTo } from '../support/transcripts.ts';

const range = (count: number) => Array.from({ length: count }, (_, i) => i);

test('an expiry is set under its conditions, and replicates as an absolute time', async ({
  client,
  server,
  clock,
}) => {
  await client.call('SET k v');
  const effects = server.recordEffects();
  await expectReplies(client, [
    ['EXPIRE k 10 GT', 0],
    ['EXPIRE k 10 NX', 1],
    ['EXPIRE k 20 LT', 0],
    ['PTTL k', 10_000],
    ['EXPIRE k 9223372036854775807', /invalid expire time/],
    ['EXPIRE k -1', 1],
    ['TTL k', -2],
  ]);
  expect(effects.flat()).toEqual([`PEXPIREAT k ${clock.now() + 10_000}`, 'UNLINK k']);
});

test.for(['EXPIRE k 0', 'PEXPIREAT k 1', 'GETEX k EXAT 1', 'SET k v PXAT 1'])(
  '%s deletes the key, since its time has passed',
  async (line, { client, server }) => {
    await client.call('SET k v');
    const [effects, events] = [server.recordEffects(), recordEvents(server)];
    await client.call(line);
    expect([events, effects, await client.info('expired_keys')]).toEqual([['del k'], [['UNLINK k']], '0']);
  },
);

test('a key that replaces another is new, and a miss is an event for readers alone', async ({
  client,
  server,
}) => {
  await client.call('MSET a 1 b 2 c 3 d 4');
  const events: string[] = [];
  server.parts.core.notifications.listeners.add({
    classes: EVENT_CLASSES.new | EVENT_CLASSES['key-miss'],
    receive: (_, event, key) => events.push(`${event} ${key}`),
  });
  await client.call('RESTORE', 'd', 0, await client.call('DUMP a'), 'REPLACE');
  await repliesTo(client, ['SET a 5', 'RENAME a b', 'COPY b c REPLACE', 'COPY b c', 'OBJECT ENCODING none']);
  await repliesTo(client, ['XACK w g 1', 'XCLAIM x g ann 0 1', 'XREADGROUP GROUP g ann STREAMS y >']);
  expect(events).toEqual(['new d', 'new b', 'new c', 'keymiss w', 'keymiss x', 'keymiss y']);
  expect(await client.info('keyspace_misses')).toBe('4');
});

test('a key expires when it is read, or else in the background', async ({ client, server, clock }) => {
  await expectReplies(client, [['DEBUG SET-ACTIVE-EXPIRE 0'], ['MSETEX 2 read 1 unread 1 PX 100']]);
  const [effects, events] = [server.recordEffects(), recordEvents(server)];
  clock.advance(500);
  await expectReplies(client, [
    ['KEYS *', []],
    ['INCR read', 1],
    ['DBSIZE', 2],
    ['CONFIG SET lazyfree-lazy-expire no'],
    ['DEBUG SET-ACTIVE-EXPIRE 1'],
  ]);
  clock.advance(500);
  await expect.poll(() => events).toEqual(['expired read', 'incrby read', 'expired unread']);
  expect(effects).toEqual([['UNLINK read', 'INCR read'], ['DEL unread']]);
});

test.for([
  ['RPUSH', 'list', 'quicklist'],
  ['SADD', 'set', 'hashtable'],
  ['HSET', 'hash', 'hashtable'],
  ['ZADD', 'zset', 'skiplist'],
])(
  'what %s built is renamed, moved and copied whole, with its expiry',
  async ([add, type, encoding], { client }) => {
    await client.call(add, 'k', ...range(4000));
    await client.call('EXPIRE k 100');
    const digest = await client.call('DEBUG DIGEST-VALUE k');
    await expectReplies(client, [
      ['RENAME k renamed'],
      ['MOVE renamed 1', 1],
      ['DBSIZE', 0],
      ['SELECT 1'],
      ['COPY renamed copy', 1],
      ['COPY renamed copy', 0],
      ['RENAMENX renamed copy', 0],
      [`${add} renamed -1 -1`],
      ['DEBUG DIGEST-VALUE copy', digest],
      ['TYPE copy', type],
      ['OBJECT ENCODING copy', encoding],
    ]);
  },
);

test('a scan returns each key that stays, however the table grows', async ({ client }) => {
  await expectReplies(client, [['DEBUG POPULATE 500 old'], ['RPUSH old:list a']]);
  const seen: string[] = [];
  let cursor = '0';
  do {
    const page = await client.call(`SCAN ${cursor} COUNT 200 MATCH old:* TYPE string`);
    if (cursor === '0') await client.call('DEBUG POPULATE 10000 new');
    cursor = page[0];
    seen.push(...page[1]);
  } while (cursor !== '0');
  expect(seen.sort()).toEqual(
    range(500)
      .map((i) => `old:${i}`)
      .sort(),
  );
});

test("a scan's arguments are checked in the order that they come", async ({ client }) => {
  await expectReplies(client, [
    ['SCAN +0', ['0', []]],
    ['SCAN -1 TYPE nothing', '-ERR invalid cursor'],
    ['SCAN 0 TYPE nothing COUNT 0', "-ERR unknown type name 'nothing'"],
    ['SCAN 0 TYPE module', "-ERR unknown type name 'module'"],
  ]);
});

test('a pathological glob is answered', async ({ client }) => {
  await client.call('SET', 'a'.repeat(1_000_000), 'v');
  for (const pattern of [`${'a*'.repeat(50)}b`, '*?'.repeat(50_000), `*${'a'.repeat(500_000)}b`]) {
    expect(await client.call('KEYS', pattern)).toEqual([]);
  }
  expect(await client.call('KEYS', `${'*'.repeat(5000)}a*a`)).toHaveLength(1);
});
