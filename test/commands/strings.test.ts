import { expect } from 'vitest';
import { test } from '../support/server.ts';
import { expectReplies, recordEvents } from '../support/transcripts.ts';

test('any bytes are stored as they came', async ({ client }) => {
  const bytes = String.fromCharCode(...Array.from({ length: 256 }, (_, i) => i));
  await client.call('SET', bytes, bytes);
  expect([await client.call('GET', bytes), await client.call('KEYS *')]).toEqual([bytes, [bytes]]);
});

test.for(['APPEND k 2', 'SETRANGE k 0 2', 'SETBIT k 6 1', 'BITFIELD k SET u1 6 1', 'BITOP OR k k'])(
  'a string is raw after %s, until it is set whole',
  async (edit, { client }) => {
    await expectReplies(client, [
      ['APPEND k 1'],
      ['OBJECT ENCODING k', 'int'],
      [edit],
      ['EXPIRE k 100'],
      ['COPY k copy'],
      ['OBJECT ENCODING copy', 'raw'],
      ['SET copy a'],
      ['OBJECT ENCODING copy', 'embstr'],
      ['OBJECT ENCODING k', 'raw'],
      ['INCR k'],
      ['OBJECT ENCODING k', 'int'],
    ]);
  },
);

test('conditions decide whether a string is stored or deleted', async ({ client }) => {
  await expectReplies(client, [
    ['SET k a XX', null],
    ['SET k a IFEQ a', null],
    ['SET k a NX GET', null],
    ['SET k b IFEQ other GET', 'a'],
    ['SET k b IFEQ a', 'OK'],
    ['SET k c NX XX', /syntax error/],
    ['SET k c EX 0', /invalid expire time in 'set'/],
    ['MSETNX new 1 k 1', 0],
    ['MSETEX 2 new 1 k 1 XX EX 10', 0],
    ['DELIFEQ k a', 0],
    ['DELIFEQ k b', 1],
    ['RPUSH k a'],
    ['SET k v GET', /^WRONGTYPE/],
    ['KEYS *', ['k']],
  ]);
});

test('effects have no conditions or relative times, and are commands that Redis has', async ({
  client,
  server,
  clock,
}) => {
  const effects = server.recordEffects();
  const time = clock.now() + 5000;
  const expected = {
    'SETEX k 5 a': [`SET k a PXAT ${time}`],
    'SET k 1 IFEQ a KEEPTTL GET': ['SET k 1 KEEPTTL'],
    'INCRBYFLOAT k 0.5': ['SET k 1.5 KEEPTTL'],
    'GETEX k PERSIST': ['PERSIST k'],
    'GETEX k EX 5': [`PEXPIREAT k ${time}`],
    'SET k b NX': [],
    'DELIFEQ k 1.5': ['DEL k'],
    'MSETEX 2 a 1 b 2 NX EX 5': [`SET a 1 PXAT ${time}`, `SET b 2 PXAT ${time}`],
    'GETDEL a': ['DEL a'],
    'SET b 3 PXAT 1': ['UNLINK b'],
  };
  for (const [command, effect] of Object.entries(expected)) {
    await client.call(command);
    expect(effects.splice(0).flat(), command).toEqual(effect);
  }
});

test('integers are exact over 64 bits, and floats print as Valkey prints them', async ({ client }) => {
  await expectReplies(client, [
    ['SET n 9007199254740992'],
    ['INCR n', 2n ** 53n + 1n],
    ['SET n -9223372036854775807'],
    ['DECR n', -(2n ** 63n)],
    ['DECR n', /would overflow/],
    ['DECRBY m -9223372036854775808', /would overflow/],
    ['INCRBYFLOAT m inf', /NaN or Infinity/],
    ['EXISTS m', 0],
    ['INCRBYFLOAT f 0.1'],
    ['INCRBYFLOAT f 0.2', '0.3'],
    ['INCRBYFLOAT big 1e18', '1000000000000000000'],
    ['SET n 01'],
    ['INCR n', /not an integer/],
  ]);
});

test('a string is changed in part, up to its limit', async ({ client, server }) => {
  const events = recordEvents(server);
  await expectReplies(client, [
    ['SETRANGE k 536870912 a', /maximum allowed size/],
    ['EXISTS k', 0],
    ['SETRANGE k 2 ab', 4],
    ['APPEND k c', 5],
    ['GETRANGE k 1 -2', '\0ab'],
    ['GETRANGE k -1 -5', ''],
  ]);
  expect(events).toEqual(['setrange k', 'append k']);
});

test('LCS gives the subsequence, its length or its places, within a limit on memory', async ({ client }) => {
  await expectReplies(client, [
    ['MSET a ohmytext b mynewtext'],
    ['LCS a b', 'mytext'],
    ['LCS a missing LEN', 0],
    ['LCS a b IDX MINMATCHLEN 4 WITHMATCHLEN', ['matches', [[[4, 7], [5, 8], 4]], 'len', 6]],
    ['LCS a b IDX LEN', /please just use IDX/],
    ['SETRANGE long 100000 x'],
    ['LCS long long', /Insufficient memory/],
  ]);
});
