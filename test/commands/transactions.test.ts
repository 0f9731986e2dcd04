import { expect } from 'vitest';
import { test } from '../support/server.ts';
import { expectReplies } from '../support/transcripts.ts';

test('a transaction is one unit, and goes on past a command that fails', async ({ client, server }) => {
  const effects = server.recordEffects();
  await expectReplies(client, [
    ['MULTI'],
    ['SET k v', 'QUEUED'],
    ['INCR k'],
    ['RPUSH l a'],
    ['EXEC', ['OK', new Error('ERR value is not an integer or out of range'), 1]],
  ]);
  expect(effects).toEqual([['SET k v', 'RPUSH l a']]);
});

test('a command that cannot be queued dooms the transaction, and DISCARD drops one', async ({ client }) => {
  await expectReplies(client, [
    ['EXEC', /EXEC without MULTI/],
    ['MULTI'],
    ['SET k v'],
    ['GET', /wrong number of arguments/],
    ['EXEC', /^EXECABORT/],
    ['MULTI'],
    ['SET k v'],
    ['DISCARD'],
    ['EXISTS k', 0],
  ]);
});

test.for([
  ['HSET k f 2', null],
  ['HEXPIRE k 100 FIELDS 1 f', null],
  ['EXPIRE k 100', null],
  ['RENAME k other', null],
  ['FLUSHALL', null],
  ['SWAPDB 0 1', null],
  ['HGETALL k', []],
  ['HSETNX k f 2', []],
  ['HDEL k missing', []],
])(
  'after %s by another client, an EXEC that watched gives %j',
  async ([command, reply], { client, server }) => {
    await expectReplies(client, [['HSET k f 1'], ['WATCH k']]);
    await (await server.connect()).call(command);
    await expectReplies(client, [['MULTI'], ['EXEC', reply], ['MULTI'], ['EXEC', []]]);
  },
);

test('a watched key that expires aborts EXEC, unless it had expired already', async ({ client, clock }) => {
  await expectReplies(client, [['DEBUG SET-ACTIVE-EXPIRE 0'], ['MSETEX 2 a 1 b 1 PX 10'], ['WATCH a']]);
  clock.advance(20);
  await expectReplies(client, [['MULTI'], ['EXEC', null], ['WATCH b'], ['MULTI'], ['EXEC', []]]);
});

test('time stands still in a transaction', async ({ start }) => {
  const client = await (await start()).connect();
  await expectReplies(client, [
    ['MULTI'],
    ['SET k v PX 1'],
    ['DEBUG SLEEP 0.01'],
    ['GET k'],
    ['EXEC', ['OK', 'OK', 'v']],
  ]);
});
