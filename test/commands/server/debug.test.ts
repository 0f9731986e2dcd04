import { expect } from 'vitest';
import { test } from '../../support/server.ts';
import { expectReplies } from '../../support/transcripts.ts';

test('POPULATE fills in the keys that are missing', async ({ client }) => {
  await expectReplies(client, [
    ['SET k:1 mine'],
    ['DEBUG POPULATE 3 k 8'],
    ['MGET k:0 k:1 k:3', ['value:0\0', 'mine', null]],
    ['DEBUG POPULATE 1 huge 9999999999', /maximum allowed size/],
    ['DEBUG POPULATE', /wrong number of arguments/],
  ]);
});

test('with the cron paused, OBJECT shows a key that is past its time', async ({ client, clock }) => {
  await expectReplies(client, [['DEBUG PAUSE-CRON 1'], ['SET k 1 PX 10']]);
  clock.advance(5000);
  expect(await client.call('DEBUG OBJECT k')).toMatch(
    /^Value at:\S+ .*encoding:int serializedlength:2 .*lru_seconds_idle:5/,
  );
  await client.call('DEBUG PAUSE-CRON 0');
  clock.advance(200);
  await expectReplies(client, [
    ['DBSIZE', 0],
    ['DEBUG OBJECT k', /no such key/],
  ]);
});

test('PROTOCOL sends each type in the form that the protocol has for it', async ({ client }) => {
  await expectReplies(client, [
    ['DEBUG PROTOCOL map', [0, 0, 1, 1, 2, 0]],
    ['DEBUG PROTOCOL push', /RESP2 is not supported/],
    ['DEBUG PROTOCOL constructor', /Wrong protocol type name/],
    ['HELLO 3'],
    ['DEBUG PROTOCOL map', { 0: false, 1: true, 2: false }],
    ['DEBUG PROTOCOL push', 'Some real reply following the push reply'],
  ]);
  expect(client.pushes).toEqual([['server-cpu-usage', 42]]);
});

test('scripts can be allowed the commands that are denied to them', async ({ client }) => {
  const run = () => client.call('EVAL', "return redis.call('DEBUG', 'PROTOCOL', 'integer')", 0);
  await expect(run()).rejects.toThrow(/not allowed from script/);
  await client.call('DEBUG SET-DISABLE-DENY-SCRIPTS 1');
  expect(await run()).toBe(12345);
});
