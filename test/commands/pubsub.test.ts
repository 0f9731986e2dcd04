import { expect } from 'vitest';
import { test } from '../support/server.ts';
import { expectReplies } from '../support/transcripts.ts';

test('a message reaches channels and patterns, and shard channels stand apart', async ({
  client,
  server,
}) => {
  const listener = await server.connect();
  await expectReplies(listener, [
    ['SUBSCRIBE news', ['subscribe', 'news', 1]],
    ['PSUBSCRIBE n*', ['psubscribe', 'n*', 2]],
    ['SSUBSCRIBE news', ['ssubscribe', 'news', 1]],
  ]);
  await expectReplies(client, [
    ['PUBLISH news a', 2],
    ['SPUBLISH news b', 1],
    ['PUBSUB NUMSUB news other', ['news', 1, 'other', 0]],
    ['PUBSUB CHANNELS n*', ['news']],
    ['PUBSUB NUMPAT', 1],
  ]);
  await expect
    .poll(() => listener.pushes)
    .toEqual([
      ['message', 'news', 'a'],
      ['pmessage', 'n*', 'news', 'a'],
      ['smessage', 'news', 'b'],
    ]);
  listener.close();
  await expect.poll(() => client.call('PUBLISH news c')).toBe(0);
});

test('under RESP2 a subscriber may do little else until it unsubscribes', async ({ client }) => {
  await expectReplies(client, [
    ['SUBSCRIBE news'],
    ['GET k', /only \(P\|S\)SUBSCRIBE/],
    ['PING', ['pong', '']],
    ['UNSUBSCRIBE', ['unsubscribe', 'news', 0]],
    ['GET k', null],
    ['UNSUBSCRIBE', ['unsubscribe', null, 0]],
  ]);
});

test('a push message never lands inside an EXEC reply', async ({ client }) => {
  await expectReplies(client, [
    ['HELLO 3'],
    ['SUBSCRIBE news'],
    ['MULTI'],
    ['PUBLISH news a'],
    ['ECHO after'],
    ['EXEC', [1, 'after']],
  ]);
  await expect.poll(() => client.pushes).toEqual([['message', 'news', 'a']]);
});

test('keyspace events are published for the classes that are turned on', async ({ client, clock }) => {
  await expectReplies(client, [
    ['HELLO 3'],
    ['CONFIG SET notify-keyspace-events KElx'],
    ['PSUBSCRIBE __key*'],
    ['HSETEX h PX 1 FIELDS 1 f v'],
    ['RPUSH l a'],
  ]);
  clock.advance(200);
  await expect
    .poll(() => client.pushes.map(([, , channel, message]) => `${channel} ${message}`))
    .toEqual([
      '__keyspace@0__:l rpush',
      '__keyevent@0__:rpush l',
      '__keyspace@0__:h hexpired',
      '__keyevent@0__:hexpired h',
    ]);
});
