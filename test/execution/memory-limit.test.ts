import { expect } from 'vitest';
import { TestClient } from '../support/client.ts';
import { freePort, GRAFTKV, Running } from '../support/processes.ts';
import { test, testFlags } from '../support/server.ts';

const VALUE = 'x'.repeat(1000);
const names = (prefix: string) => Array.from({ length: 100 }, (_, i) => `${prefix}${i}`);
const fill = (client: TestClient, prefix: string, ...options: (string | number)[]) =>
  Promise.all(names(prefix).map((key) => client.call('SET', key, VALUE, ...options)));
const count = (client: TestClient, prefix: string) => client.call('EXISTS', ...names(prefix));

/** Lowers `maxmemory` by about that many of the values, and has it reached in one go. */
async function squeeze(client: TestClient, values: number) {
  const limit = Number(await client.info('used_memory')) - values * VALUE.length;
  await client.call('CONFIG', 'SET', 'maxmemory-eviction-tenacity', 100, 'maxmemory', limit);
  return limit;
}

test('with noeviction, what needs memory is refused until some is freed', async ({ client }) => {
  await fill(client, 'k');
  await squeeze(client, 1);
  await expect(client.call('SET more v')).rejects.toThrow(
    "OOM command not allowed when used memory > 'maxmemory'.",
  );
  expect(await client.call('GET k0')).toBe(VALUE);
  await client.call('DEL k0 k1 k2');
  expect(await client.call('SET more v')).toBe('OK');
  await Promise.all([client.call('CONFIG SET maxmemory 1'), client.call('CONFIG SET maxmemory 0')]);
  expect(await client.call('SET more v')).toBe('OK');
});

for (const policy of ['allkeys-lru', 'allkeys-lfu', 'volatile-lru', 'volatile-lfu']) {
  test(`${policy} evicts the cold keys`, async ({ client, clock }) => {
    await client.call(`CONFIG SET maxmemory-policy ${policy} maxmemory-samples 64`);
    await Promise.all([fill(client, 'hot', 'EX', 1000), fill(client, 'cold', 'EX', 1000)]);
    clock.advance(5000);
    await client.call('MGET', ...names('hot'));
    const limit = await squeeze(client, 50);
    expect(Number(await client.info('used_memory'))).toBeLessThanOrEqual(limit);
    expect(await count(client, 'hot')).toBe(100);
    expect(await count(client, 'cold')).toBeGreaterThan(40);
  });
}

for (const policy of ['volatile-lru', 'volatile-lfu', 'volatile-random', 'volatile-ttl']) {
  test(`${policy} takes only keys with an expiry, and then refuses`, async ({ client }) => {
    await client.call(`CONFIG SET maxmemory-policy ${policy}`);
    await Promise.all([fill(client, 'kept'), fill(client, 'volatile', 'EX', 1000)]);
    await squeeze(client, 150);
    await expect(client.call('SET more v')).rejects.toThrow('OOM');
    expect([await count(client, 'kept'), await count(client, 'volatile')]).toEqual([100, 0]);
  });
}

test('volatile-ttl evicts the soonest to expire, in whichever database', async ({ client }) => {
  await client.call('CONFIG SET maxmemory-policy volatile-ttl');
  await Promise.all([
    fill(client, 'late', 'EX', 2000),
    client.call('SELECT 1'),
    fill(client, 'soon', 'EX', 1000),
  ]);
  await squeeze(client, 50);
  expect(await count(client, 'soon')).toBeLessThan(60);
  await client.call('SELECT 0');
  expect(await count(client, 'late')).toBe(100);
});

test('each eviction is an event, and a DEL in a unit of its own', async ({ server, client }) => {
  const listener = await server.connect();
  await listener.call('SUBSCRIBE __keyevent@0__:evicted');
  await client.call('CONFIG SET maxmemory-policy allkeys-random notify-keyspace-events Ee');
  await fill(client, 'k');
  const effects = server.recordEffects();
  await squeeze(client, 10);
  const evicted = 100 - (await count(client, 'k'));
  expect(evicted).toBeGreaterThan(5);
  expect(await client.info('evicted_keys')).toBe(String(evicted));
  await expect.poll(() => listener.pushes.map(([, , key]) => [`DEL ${key}`])).toEqual(effects);
  expect(effects).toHaveLength(evicted);
});

test('a long eviction carries on by itself, between commands', async ({ server, client }) => {
  await fill(client, 'k');
  await client.call('CONFIG SET maxmemory-policy allkeys-lru maxmemory-eviction-tenacity 0 maxmemory 1');
  expect(await client.call('DBSIZE')).toBeGreaterThan(0);
  await expect.poll(() => server.parts.core.keyspace.databases[0].size).toBe(0);
});

test('neither a replica nor a paused server evicts', async ({ server, client }) => {
  const { conditions } = server.parts.core;
  await fill(client, 'k');
  await client.call('CONFIG SET maxmemory-policy allkeys-lru');
  conditions.isReplica = true;
  await squeeze(client, 50);
  await client.call('CLIENT PAUSE 1000 WRITE');
  conditions.isReplica = false;
  expect(await count(client, 'k')).toBe(100);
  await client.call('CLIENT UNPAUSE');
  expect(await count(client, 'k')).toBeLessThan(60);
});

test("data that fills Node's heap gets -OOM with the cure, until it is deleted", async ({ scratch }) => {
  const port = await freePort();
  const flags = [...testFlags(scratch(), port), '--hz', 100];
  const server = new Running(process.execPath, ['--max-old-space-size=192', GRAFTKV, ...flags]);
  await expect.poll(() => server.output).toContain('Ready to accept');
  const client = await TestClient.connect(port);
  await client.call('XGROUP CREATE stream group $ MKSTREAM');
  // A consumer's name lives on the heap.
  const addConsumers = async () => {
    for (let i = 0; i < 10_000; i++)
      await client.call('XGROUP', 'CREATECONSUMER', 'stream', 'group', `${i}`.padEnd(50_000));
  };
  await expect(addConsumers()).rejects.toThrow(/^OOM .*heap is near its cap.*--max-old-space-size=\d+/);
  await expect(client.call('EVAL', 'return 1', 0)).rejects.toThrow(/^OOM/);
  await client.call('DEL stream');
  await expect.poll(async () => (await client.exact('SET k v')).value).toBe('OK');
  client.close();
});
