import { once } from 'node:events';
import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { describe, expect, onTestFinished } from 'vitest';
import { Authority } from '../support/certificates.ts';
import { test } from '../support/server.ts';

const USER = { username: 'app', password: 'pw' };
const USER_FLAGS = ['--user', 'app', 'on', '>pw', '~*', '&*', '+@all', '--user', 'default', 'off'];

describe.for([2, 3] as const)('over RESP%i', (protocol) => {
  async function ioredis(port: number, tls?: object) {
    const client = new Redis({ host: '127.0.0.1', port, ...USER, protocol, tls, lazyConnect: true });
    onTestFinished(() => client.disconnect());
    await client.connect();
    return client;
  }

  async function nodeRedis(port: number, socket = {}, options = {}) {
    const client = createClient({
      socket: { host: '127.0.0.1', port, ...socket },
      ...USER,
      RESP: protocol,
      ...options,
    });
    // The server stops before the client does.
    client.on('error', () => {});
    onTestFinished(() => client.destroy());
    return client.connect();
  }

  test('ioredis runs pipelines, transactions and pub/sub', async ({ start }) => {
    const { port } = await start({ flags: USER_FLAGS });
    const [client, other] = [await ioredis(port), await ioredis(port)];
    expect(await client.client('INFO')).toContain(` user=app redir=-1 resp=${protocol} lib-name=ioredis`);
    const piped = await client.pipeline().set('n', 1).incr('n').hset('h', { a: 'é' }).hgetall('h').exec();
    expect(piped.map(([, reply]) => reply)).toEqual(['OK', 2, 1, { a: 'é' }]);
    expect(await client.multi().incr('n').get('n').exec()).toEqual([
      [null, 3],
      [null, '3'],
    ]);
    await client.watch('n');
    await other.incr('n');
    expect(await client.multi().incr('n').exec()).toBeNull();
    await other.subscribe('news');
    const [message] = await Promise.all([once(other, 'message'), client.publish('news', 'hello')]);
    expect(message).toEqual(['news', 'hello']);
  });

  test('node-redis runs pipelines, transactions and pub/sub', async ({ start }) => {
    const { port } = await start({ flags: USER_FLAGS });
    const [client, other] = [await nodeRedis(port), await nodeRedis(port)];
    expect(await client.clientInfo()).toMatchObject({ user: 'app', resp: protocol, db: 0 });
    expect(await client.aclGetUser('app')).toMatchObject({ commands: '+@all', keys: '~*', selectors: [] });
    const piped = client.multi().set('n', 1).incr('n').zAdd('z', { value: 'a', score: 1.5 }).zScore('z', 'a');
    expect(await piped.execAsPipeline()).toEqual(['OK', 2, 1, 1.5]);
    expect(await client.multi().incr('n').get('n').exec()).toEqual([3, '3']);
    const messages: string[] = [];
    await other.pSubscribe('n*', (message) => messages.push(message));
    await client.publish('news', 'hello');
    await expect.poll(() => messages).toEqual(['hello']);
  });

  test('both connect through TLS with a client certificate', async ({ start, scratch, skip }) => {
    const authority = new Authority(scratch(), skip);
    const { port, flags } = await authority.serverFlags();
    await start({ flags: [...flags, ...USER_FLAGS] });
    const { options } = authority.issue('app');
    await (await ioredis(port, options)).set('k', 'v');
    expect(await (await nodeRedis(port, { tls: true, ...options })).get('k')).toBe('v');
  });

  test.runIf(protocol === 3)("node-redis's client-side cache drops a key that changes", async ({ start }) => {
    const { port } = await start({ flags: USER_FLAGS });
    const [cached, writer] = [await nodeRedis(port, {}, { clientSideCache: {} }), await nodeRedis(port)];
    await writer.set('k', 'old');
    expect([await cached.get('k'), await cached.get('k')]).toEqual(['old', 'old']);
    expect(await writer.info('commandstats')).toContain('cmdstat_get:calls=1,');
    await writer.set('k', 'new');
    await expect.poll(() => cached.get('k')).toBe('new');
  });
});
