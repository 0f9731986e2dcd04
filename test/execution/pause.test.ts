import { expect } from 'vitest';
import { test } from '../support/server.ts';

test('a write pause holds writes and expiry back, and then lets them through in order', async ({
  server,
  client,
  clock,
}) => {
  const [first, second] = [await server.connect(), await server.connect()];
  await client.call('SET dying v PX 100');
  await client.call('CLIENT PAUSE 1000 WRITE');
  const replies = [first.call('RPUSH list a'), first.call('LLEN list')];
  await expect.poll(() => client.info('blocked_clients')).toBe('1');
  replies.push(second.call('RPUSH list b'));
  await expect.poll(() => client.info('blocked_clients')).toBe('2');
  clock.advance(999);
  expect(await Promise.all(['GET dying', 'DBSIZE', 'LLEN list'].map((line) => client.call(line)))).toEqual([
    null,
    1,
    0,
  ]);
  clock.advance(1);
  expect(await Promise.all(replies)).toEqual([1, 1, 2]);
});

test('a second pause neither narrows nor shortens the first', async ({ server, client, clock }) => {
  const { conditions, pause } = server.parts.core;
  await client.call('CLIENT PAUSE 1000 ALL');
  pause.hold('client', 'write', 10);
  clock.advance(999);
  expect(conditions.pause).toBe('all');
  clock.advance(1);
  expect(await client.call('PING')).toBe('PONG');
});

test('a pause lasts until each of its reasons is gone', async ({ server, client }) => {
  const writer = await server.connect();
  server.parts.core.pause.hold('failover', 'write');
  await client.call('CLIENT PAUSE 1000 WRITE');
  const written = writer.call('SET k v');
  await expect.poll(() => client.info('blocked_clients')).toBe('1');
  await client.call('CLIENT UNPAUSE');
  expect([await client.call('GET k'), await client.info('paused_reason')]).toEqual([
    null,
    'failover_in_progress',
  ]);
  server.parts.core.pause.release('failover');
  expect(await written).toBe('OK');
});

test('a client that leaves during a pause takes its command with it', async ({ server, client }) => {
  const writer = await server.connect();
  await client.call('CLIENT PAUSE 1000 WRITE');
  writer.socket.end('SET k v\r\n');
  await writer.closed;
  await client.call('CLIENT UNPAUSE');
  expect([await client.call('GET k'), await client.info('blocked_clients')]).toEqual([null, '0']);
});
