import { expect } from 'vitest';
import { type TestServer, test } from '../support/server.ts';
import { expectReplies } from '../support/transcripts.ts';

/** A new client that has sent `command` and is waiting. */
async function block(server: TestServer, command: string) {
  const waiting = server.parts.core.blockedKeys.waiters.size;
  const client = await server.connect();
  const reply = client.call(command).catch((error) => error);
  await server.untilBlocked(waiting + 1);
  return { client, reply };
}

test('waiters are served in the order they came, each in its own unit', async ({ client, server }) => {
  const waiters = [await block(server, 'BLPOP l 0'), await block(server, 'BRPOP other l 0')];
  await block(server, 'BLPOP l 0');
  const effects = server.recordEffects();
  await expectReplies(client, [
    ['RPUSH l a b', 2],
    ['EXISTS l', 0],
  ]);
  expect(await Promise.all(waiters.map(({ reply }) => reply))).toEqual([
    ['l', 'a'],
    ['l', 'b'],
  ]);
  expect(effects).toEqual([['RPUSH l a b'], ['LPOP l'], ['RPOP l']]);
  await server.untilBlocked(1);
});

test('a woken client that finds nothing keeps its first deadline', async ({ client, server, clock }) => {
  await client.call('XGROUP CREATE s g $ MKSTREAM');
  await block(server, 'XREADGROUP GROUP g first BLOCK 0 STREAMS s >');
  const waiters = [
    await block(server, 'XREADGROUP GROUP g second BLOCK 1000 STREAMS s >'),
    await block(server, 'BLPOP l 1'),
  ];
  clock.advance(600);
  await expectReplies(client, [['XADD s * f v'], ['MULTI'], ['RPUSH l a'], ['DEL l'], ['EXEC']]);
  clock.advance(399);
  await server.untilBlocked(2);
  clock.advance(1);
  expect(await Promise.all(waiters.map(({ reply }) => reply))).toEqual([null, null]);
});

test('a list that is past its time wakes nobody', async ({ client, server, clock }) => {
  await expectReplies(client, [['DEBUG SET-ACTIVE-EXPIRE 0'], ['SELECT 1'], ['RPUSH l a'], ['PEXPIRE l 10']]);
  await block(server, 'BLPOP l 0');
  clock.advance(20);
  const effects = server.recordEffects();
  await client.call('SWAPDB 0 1');
  await server.untilBlocked(1);
  expect(effects).toEqual([['SWAPDB 0 1']]);
});

test('a client that disconnects while blocked pops nothing', async ({ client, server }) => {
  (await block(server, 'BLMOVE l m LEFT LEFT 0')).client.close();
  await server.untilBlocked(0);
  await expectReplies(client, [['RPUSH l a'], ['LLEN l', 1], ['EXISTS m', 0]]);
});

test('a blocked XREADGROUP gets an error when its key is deleted', async ({ client, server }) => {
  await client.call('XGROUP CREATE s g $ MKSTREAM');
  const { reply } = await block(server, 'XREADGROUP GROUP g c BLOCK 0 STREAMS s >');
  await client.call('DEL s');
  expect((await reply).message).toMatch(/^(UNBLOCKED|NOGROUP)/);
});

test('a key of another type wakes nobody, and a list that arrives whole does', async ({ client, server }) => {
  const arrivals = [
    ['RPUSH source a', 'RENAME source l'],
    ['RPUSH source a', 'SORT source ALPHA STORE l'],
    ['DEL l', 'SELECT 1', 'RPUSH l a', 'SWAPDB 0 1'],
  ];
  for (const commands of arrivals) {
    const { reply } = await block(server, 'BLPOP l 0');
    await client.call('SET l v');
    for (const command of commands) await client.call(command);
    expect(await reply).toEqual(['l', 'a']);
  }
});

test('an item passes down a chain of blocked moves', async ({ client, server }) => {
  const last = await block(server, 'BLPOP c 0');
  await block(server, 'BRPOPLPUSH b c 0');
  await block(server, 'BRPOPLPUSH a b 0');
  await expectReplies(client, [['RPUSH a item'], ['DBSIZE', 0]]);
  expect(await last.reply).toEqual(['c', 'item']);
});

test('a woken move whose destination has another type fails, and leaves the item', async ({
  client,
  server,
}) => {
  const { reply } = await block(server, 'BRPOPLPUSH a b 0');
  await expectReplies(client, [['SET b v'], ['RPUSH a item'], ['LLEN a', 1]]);
  expect((await reply).message).toMatch(/^WRONGTYPE/);
});

test('commands sent after a blocked one wait for it', async ({ client, server }) => {
  const waiter = await block(server, 'BLPOP l 0');
  const length = waiter.client.call('LLEN l');
  await client.call('RPUSH l a b');
  expect(await length).toBe(1);
});

test('nothing blocks inside a transaction, or with a bad timeout', async ({ client }) => {
  await expectReplies(client, [
    ['BLPOP l -1', /timeout is negative/],
    ['BLPOP l soon', /timeout is not a float/],
    ['BLPOP l 1e300', /timeout is out of range/],
    ['MULTI'],
    ['BLPOP l 0'],
    ['BLMOVE l m LEFT LEFT 0'],
    ['EXEC', [null, null]],
  ]);
});
