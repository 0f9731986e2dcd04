import { expect } from 'vitest';
import type { TestClient } from '../support/client.ts';
import { type TestServer, test } from '../support/server.ts';

async function tracker(server: TestServer, options = '') {
  const client = await server.connect();
  await client.call('HELLO 3');
  await client.call(`CLIENT TRACKING ON ${options}`.trim());
  return client;
}

/** The keys of each message since the last look. */
async function invalidated(client: TestClient) {
  await client.call('PING');
  return client.pushes.splice(0).map((push) => push.at(-1));
}

test('a key that was read is invalidated once, by a write, an expiry or a flush', async ({
  server,
  client,
  clock,
}) => {
  const cache = await tracker(server);
  await client.call('SET dying v PX 50');
  await cache.call('MGET a dying');
  await Promise.all([client.call('MSET a 1 unread 1'), client.call('SET a 2')]);
  clock.advance(200);
  await client.call('FLUSHALL');
  expect(await invalidated(cache)).toEqual([['a'], ['dying'], null]);
});

test("a client's own invalidation follows its whole reply, unless it asked for none", async ({ server }) => {
  for (const [options, expected] of [
    ['', [['a']]],
    ['NOLOOP', []],
  ] as const) {
    const cache = await tracker(server, options);
    await Promise.all(['DEL a', 'GET a', 'MULTI', 'INCR a', 'ECHO x'].map((line) => cache.call(line)));
    expect(await cache.call('EXEC')).toEqual([1, 'x']);
    expect(await invalidated(cache)).toEqual(expected);
  }
});

test('CLIENT CACHING opts the next command in, or out', async ({ server, client }) => {
  const [optIn, optOut] = [await tracker(server, 'OPTIN'), await tracker(server, 'OPTOUT')];
  for (const [cache, answer] of [
    [optIn, 'YES'],
    [optOut, 'NO'],
  ] as const) {
    await Promise.all([`CLIENT CACHING ${answer}`, 'GET a', 'GET b'].map((line) => cache.call(line)));
  }
  await client.call('MSET a 1 b 1');
  expect([await invalidated(optIn), await invalidated(optOut)]).toEqual([[['a']], [['b']]]);
  await expect(optIn.call('CLIENT CACHING NO')).rejects.toThrow(
    'only valid when tracking is enabled in OPTOUT',
  );
});

test('broadcasting sends one message a prefix, for keys that were never read', async ({ server, client }) => {
  const cache = await tracker(server, 'BCAST PREFIX a: PREFIX b: NOLOOP');
  await client.call('MSET a:1 x b:1 x c:1 x a:2 x');
  await cache.call('SET a:own x');
  expect(await invalidated(cache)).toEqual([['a:1', 'a:2'], ['b:1']]);
  expect(await cache.call('CLIENT TRACKINGINFO')).toEqual({
    flags: ['on', 'bcast', 'noloop'],
    redirect: 0,
    prefixes: ['a:', 'b:'],
  });
  await expect(cache.call('CLIENT TRACKING ON BCAST PREFIX a')).rejects.toThrow(
    "overlaps with an existing prefix 'a:'",
  );
});

test('messages may go to a RESP2 subscriber, and the client hears when that has gone', async ({
  server,
  client,
}) => {
  const listener = await server.connect();
  const id = await listener.call('CLIENT ID');
  await listener.call('SUBSCRIBE __redis__:invalidate');
  const cache = await tracker(server, `REDIRECT ${id}`);
  await cache.call('MGET a b');
  await client.call('SET a 1');
  await expect.poll(() => listener.pushes).toEqual([['message', '__redis__:invalidate', ['a']]]);
  await Promise.all([client.call(`CLIENT KILL ID ${id}`), client.call('SET b 1')]);
  await expect.poll(() => cache.pushes).toEqual([['tracking-redir-broken', id]]);
});

test('the table keeps to its limit, and nothing of it stays after the last client', async ({
  server,
  client,
}) => {
  await client.call('CONFIG SET tracking-table-max-keys 2');
  const cache = await tracker(server);
  await cache.call('MGET a b c');
  expect([await invalidated(cache), await client.info('tracking_total_keys')]).toEqual([[['a']], '2']);
  await cache.call('CLIENT TRACKING OFF');
  expect(await client.info('tracking_total_keys')).toBe('0');
  expect(server.parts.core.executor.observers.isEmpty).toBe(true);
});
