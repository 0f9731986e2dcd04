import { expect } from 'vitest';
import {
  digestOf,
  fillEveryType,
  JS_LIBRARY,
  LUA_LIBRARY,
  startWithClient,
  TALLY,
} from '../../support/durability.ts';
import { payloadOf } from '../../support/payloads.ts';
import { test } from '../../support/server.ts';
import { expectReplies, recordEvents } from '../../support/transcripts.ts';

const HELLO = payloadOf('\0\x05hello');

test('a value of every type comes back from its payload', async ({ client }) => {
  await fillEveryType(client);
  await client.call('HPEXPIREAT hash:small 4102444800000 FIELDS 1 f');
  const before = await digestOf(client);
  for (const key of await client.call('KEYS *')) {
    const [payload, expiry] = [await client.call('DUMP', key), await client.call('PEXPIRETIME', key)];
    await client.call('DEL', key);
    await client.call('RESTORE', key, Math.max(expiry, 0), payload, 'ABSTTL');
  }
  expect(await digestOf(client)).toBe(before);
  expect(await client.call('DUMP missing')).toBeNull();
});

test("a payload is Redis 7.0's, unless a field has an expiry", async ({ client }) => {
  await expectReplies(client, [['SET key hello'], ['DUMP key', HELLO], ['HSETEX hash EX 100 FIELDS 1 f v']]);
  expect((await client.call('DUMP hash')).at(-10)).toBe(String.fromCharCode(80));
});

test('a restored field expires by itself', async ({ client, clock }) => {
  await client.call('HSETEX hash EX 1 FIELDS 1 f v');
  await client.call('RESTORE', 'copy', 0, await client.call('DUMP hash'));
  clock.advance(2000);
  expect(await client.call('DBSIZE')).toBe(0);
});

test('RESTORE replicates with an absolute time, and as a deletion when that has passed', async ({
  server,
  client,
  clock,
}) => {
  const [units, events] = [server.recordEffects(), recordEvents(server)];
  await client.call('CONFIG SET lazyfree-lazy-server-del no lazyfree-lazy-expire yes');
  await client.call('RESTORE', 'key', 5000, HELLO);
  await client.call('RESTORE', 'key', 1, HELLO, 'REPLACE', 'ABSTTL');
  expect(units).toEqual([[`RESTORE key ${clock.now() + 5000} ${HELLO} ABSTTL`], ['DEL key']]);
  expect(events).toEqual(['restore key', 'del key']);
});

test('RESTORE sets the idle time or the frequency, whichever the policy keeps', async ({ client }) => {
  await client.call('RESTORE', 'idle', 0, HELLO, 'IDLETIME', 1000);
  await expectReplies(client, [['OBJECT IDLETIME idle', 1000], ['CONFIG SET maxmemory-policy allkeys-lfu']]);
  await client.call('RESTORE', 'used', 0, HELLO, 'FREQ', 100);
  expect(await client.call('OBJECT FREQ used')).toBe(100);
});

test.for<[string, (string | number)[]]>([
  ['BUSYKEY', [0, HELLO]],
  ['ERR Invalid TTL value', [-1, HELLO, 'REPLACE']],
  ['ERR syntax error', [0, HELLO, 'IDLETIME', 1, 'FREQ', 1]],
  ['ERR Invalid FREQ value', [0, HELLO, 'FREQ', 256]],
  ['ERR DUMP payload version or checksum are wrong', [0, HELLO.replace('hello', 'jello'), 'REPLACE']],
  ['ERR DUMP payload version or checksum are wrong', [0, payloadOf('\0\x01a', 13), 'REPLACE']],
  ['ERR Bad data format', [0, payloadOf('\x02\x02\x01a\x01a'), 'REPLACE']],
  ['ERR Bad data format', [0, payloadOf('\x01\x00'), 'REPLACE']],
  ['ERR Bad data format', [0, payloadOf('\x00\x80\x7f\xff\xff\xff'), 'REPLACE']],
])('RESTORE refuses with %s, and keeps the old value', async ([error, args], { client }) => {
  await client.call('SET key old');
  await expect(client.call('RESTORE', 'key', ...args)).rejects.toThrow(error);
  expect(await client.call('GET key')).toBe('old');
});

test("a module's value needs its module, and its key's metadata outlasts RESTORE", async ({
  start,
  client: bare,
}) => {
  const { client } = await startWithClient(start, { flags: TALLY });
  await expectReplies(client, [['TALLY.ADD key 3'], ['TALLY.TAG key red']]);
  const payload = await client.call('DUMP key');
  await client.call('TALLY.ADD key 1');
  await client.call('RESTORE', 'key', 0, payload, 'REPLACE');
  await expectReplies(client, [
    ['TALLY.GET key', 3],
    ['TALLY.TAGOF key', 'red'],
    ['TALLY.BREAK'],
    ['DUMP key', /out of ink/],
  ]);
  await expect(bare.call('RESTORE', 'key', 0, payload)).rejects.toThrow('needs the module type tally-typ');
});

test('FUNCTION RESTORE brings back libraries of every language, by its policy', async ({ client }) => {
  for (const source of [LUA_LIBRARY, JS_LIBRARY]) await client.call('FUNCTION', 'LOAD', source);
  const payload = await client.call('FUNCTION DUMP');
  await expect(client.call('FUNCTION', 'RESTORE', payload)).rejects.toThrow('Library inlua already exists');
  await expect(client.call('FUNCTION', 'RESTORE', payload, 'MERGE')).rejects.toThrow('Wrong restore policy');
  await expect(client.call('FUNCTION', 'RESTORE', HELLO, 'FLUSH')).rejects.toThrow(
    'given type is not a function',
  );
  await client.call('FUNCTION', 'RESTORE', payload, 'REPLACE');
  await client.call('FUNCTION FLUSH');
  await client.call('FUNCTION', 'RESTORE', payload);
  await expectReplies(client, [
    ['FCALL lua_one 0', 1],
    ['FCALL js_two 0', 2],
  ]);
});

test('a payload that decompresses to more items than a command can carry is refused', async ({ client }) => {
  const word = (value: number) => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
  const matches = 2 ** 18;
  const size = 9 + 264 * matches;
  // A list's listpack of ones: its header and first item, matches of 264 bytes, and its end.
  const header = `${word(size).reverse().toString('latin1')}\xff\xff\x01\x01`;
  const compressed = `\x07${header}${'\xe0\xff\x00'.repeat(matches)}\x00\xff`;
  const lengths = [compressed.length, size].map((length) => `\x80${word(length).toString('latin1')}`);
  const payload = payloadOf(`\x12\x01\x02\xc3${lengths.join('')}${compressed}`);
  await expect(client.call('RESTORE', 'key', 0, payload)).rejects.toThrow('Bad data format');
});
