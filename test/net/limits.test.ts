import { expect, vi } from 'vitest';
import { TestClient } from '../support/client.ts';
import { spawnGraftkvUnder } from '../support/processes.ts';
import { type TestServer, test } from '../support/server.ts';

const MEGABYTE = 'x'.repeat(2 ** 20);

/** A loopback connection that the server takes for one from another machine. */
function connectFromAfar(server: TestServer) {
  const { network } = server.parts;
  vi.spyOn(network, 'accept').mockImplementationOnce((socket) =>
    network.accept(Object.defineProperty(socket, 'remoteAddress', { value: '192.0.2.1' })),
  );
  return server.connect();
}

async function refusalOf(client: TestClient) {
  await client.closed;
  return client.pushes[0].message;
}

/** A subscriber that reads nothing, with more unread than the kernel holds. */
async function stalledSubscriber(server: TestServer, client: TestClient) {
  const subscriber = await server.connect();
  await subscriber.call('SUBSCRIBE c');
  subscriber.socket.pause();
  while (Number(await client.info('client_recent_max_output_buffer')) < 2 * MEGABYTE.length) {
    await client.call('PUBLISH', 'c', MEGABYTE);
  }
}

test('protected mode turns other machines away until there is a password', async ({ server, client }) => {
  expect(await refusalOf(await connectFromAfar(server))).toMatch(/^DENIED .*protected mode.*requirepass/);
  await client.call('CONFIG SET requirepass pw');
  const remote = await connectFromAfar(server);
  await remote.call('AUTH pw');
  await expect(remote.call('DEBUG SLEEP 0')).rejects.toThrow('DEBUG command not allowed');
  await client.call('CONFIG', 'SET', 'requirepass', '', 'protected-mode', 'no');
  expect(await (await connectFromAfar(server)).call('PING')).toBe('PONG');
});

test('a client past maxclients is told so', async ({ server, client }) => {
  await client.call('CONFIG SET maxclients 1');
  expect(await refusalOf(await server.connect())).toBe('ERR max number of clients reached');
  expect([await client.info('rejected_connections'), await client.info('connected_clients')]).toEqual([
    '1',
    '1',
  ]);
});

test('timeout closes an idle client, but none that waits for the server', async ({
  server,
  client,
  clock,
}) => {
  const [idle, blocked, subscribed] = [
    await server.connect(),
    await server.connect(),
    await server.connect(),
  ];
  const popped = blocked.call('BLPOP k 0');
  await Promise.all([
    server.untilBlocked(1),
    subscribed.call('SUBSCRIBE c'),
    idle.call('CONFIG SET timeout 5'),
  ]);
  clock.advance(4000);
  expect(await client.info('connected_clients')).toBe('4');
  clock.advance(2000);
  await idle.closed;
  await client.call('RPUSH k v');
  await popped;
  clock.advance(1000);
  expect(await client.info('connected_clients')).toBe('3');
});

test('input past client-query-buffer-limit closes the client, queued commands included', async ({
  server,
  client,
}) => {
  await client.call('CONFIG SET client-query-buffer-limit 1mb');
  const [large, queueing] = [await server.connect(), await server.connect()];
  await expect(large.call('SET', 'k', MEGABYTE)).rejects.toThrow('connection closed');
  await Promise.all([queueing.call('MULTI'), queueing.call('SET', 'k', 'x'.repeat(900_000))]);
  await expect(queueing.call('SET', 'k', 'x'.repeat(900_000))).rejects.toThrow('connection closed');
  expect(await client.info('client_query_buffer_limit_disconnections')).toBe('2');
});

test('a subscriber is closed at the hard output limit', async ({ server, client }) => {
  await stalledSubscriber(server, client);
  await client.call('CONFIG', 'SET', 'client-output-buffer-limit', 'pubsub 1mb 0 0');
  await client.call('PUBLISH c m');
  expect(await client.call('PUBLISH c m')).toBe(0);
  expect(await client.info('client_output_buffer_limit_disconnections')).toBe('1');
});

test('a subscriber is closed once it has been past the soft limit for long enough', async ({
  server,
  client,
  clock,
}) => {
  await stalledSubscriber(server, client);
  await client.call('CONFIG', 'SET', 'client-output-buffer-limit', 'pubsub 0 1kb 10');
  clock.advance(9000);
  expect(await client.call('PUBLISH c m')).toBe(1);
  clock.advance(2000);
  expect(await client.call('PUBLISH c m')).toBe(0);
});

test('the hard limit closes a client in the middle of a reply, and a transaction still runs whole', async ({
  server,
  client,
}) => {
  await Promise.all([client.call('SADD set member'), client.call('SET', 'large', MEGABYTE)]);
  await client.call('CONFIG', 'SET', 'client-output-buffer-limit', 'normal 100kb 0 0');
  await expect((await server.connect()).call('SRANDMEMBER set -100000')).rejects.toThrow('connection closed');
  const other = await server.connect();
  await Promise.all(['MULTI', 'GET large', 'GET large', 'INCR n'].map((line) => other.call(line)));
  await expect(other.call('EXEC')).rejects.toThrow('connection closed');
  expect(await client.call('GET n')).toBe('1');
});

test('maxmemory-clients closes the largest client that has not asked to be spared', async ({
  server,
  client,
  clock,
}) => {
  const [spared, large, small] = [await server.connect(), await server.connect(), await server.connect()];
  await spared.call('CLIENT NO-EVICT ON');
  for (const [each, size] of [
    [spared, 900_000],
    [large, 400_000],
    [small, 200_000],
  ] as const) {
    await Promise.all([each.call('MULTI'), each.call('SET', 'k', 'x'.repeat(size))]);
  }
  await client.call('CONFIG SET maxmemory-clients 500kb');
  clock.advance(100);
  await large.closed;
  expect([await client.info('evicted_clients'), await client.info('connected_clients')]).toEqual(['1', '3']);
});

test('an HTTP request is closed before the commands in its body run', async ({ server, client }) => {
  await expect((await server.connect()).raw('POST / HTTP/1.1\r\n\r\nSET k v\r\n')).rejects.toThrow(
    'connection closed',
  );
  expect(await client.call('EXISTS k')).toBe(0);
});

test.for([
  ['one long argument', '*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$9000000\r\n', 'x'.repeat(8_000_000)],
  ['tiny arguments', '*9000000\r\n', '$2\r\nxy\r\n'.repeat(200_000)],
  ['a transaction', 'MULTI\r\n', `SET k ${'x'.repeat(60_000)}\r\n`.repeat(120)],
])(
  "clients that would fill Node's heap between them with %s are closed",
  async ([, start, rest], { scratch }) => {
    const { client } = await spawnGraftkvUnder('--max-old-space-size=64', scratch());
    await client.call('SET kept 1');
    const senders = await Promise.all(
      Array.from({ length: 16 }, () => TestClient.connect(client.socket.remotePort)),
    );
    for (const { socket } of senders) socket.write(start + rest);
    const closed = async () => Number(await client.info('client_query_buffer_limit_disconnections'));
    await expect.poll(closed, { timeout: 20_000 }).toBeGreaterThanOrEqual(10);
    expect(await client.call('GET kept')).toBe('1');
    for (const sender of senders) sender.close();
  },
);
