import { expect } from 'vitest';
import { startWithClient, untilInfo } from '../../support/durability.ts';
import { test } from '../../support/server.ts';
import { expectReplies } from '../../support/transcripts.ts';
import { Wire } from '../../support/wire.ts';

test('MIGRATE moves a key with its expiry, and replicates as a DEL', async ({
  start,
  server,
  client,
  clock,
}) => {
  const target = await startWithClient(start, { clock });
  await client.call('SET key value EX 100');
  const units = server.recordEffects();
  await expectReplies(client, [
    [`MIGRATE 127.0.0.1 ${target.server.port} key 2 1000`, 'OK'],
    [`MIGRATE 127.0.0.1 ${target.server.port} key 2 1000`, 'NOKEY'],
  ]);
  await expectReplies(target.client, [['SELECT 2'], ['GET key', 'value'], ['TTL key', 100]]);
  expect(units).toEqual([['DEL key']]);
  expect(await client.info('migrate_cached_sockets')).toBe('1');
  clock.advance(11_000);
  expect(await client.info('migrate_cached_sockets')).toBe('0');
});

test('of several keys, only those that the target took are deleted', async ({ start, client }) => {
  const target = await startWithClient(start, { flags: ['--requirepass', 'secret'] });
  await expectReplies(target.client, [['AUTH secret'], ['SET b theirs']]);
  const migrate = (...words: string[]) =>
    client.call(
      'MIGRATE',
      '127.0.0.1',
      target.server.port,
      '',
      0,
      1000,
      ...words,
      'KEYS',
      'a',
      'b',
      'missing',
    );
  await client.call('MSET a 1 b 2');
  await expect(migrate('AUTH', 'wrong')).rejects.toThrow('Target instance replied with error: WRONGPASS');
  await expect(migrate('AUTH', 'secret')).rejects.toThrow('Target instance replied with error: BUSYKEY');
  expect(await client.call('KEYS *')).toEqual(['b']);
  await migrate('AUTH2', 'default', 'secret', 'COPY', 'REPLACE');
  expect([await client.call('KEYS *'), await target.client.call('MGET a b')]).toEqual([['b'], ['1', '2']]);
});

test('a key that changes in flight is sent again', async ({ start, server, client }) => {
  const target = await startWithClient(start);
  await target.client.call('CLIENT PAUSE 60000 WRITE');
  await client.call('RPUSH key first');
  const migrated = (await server.connect()).call(`MIGRATE 127.0.0.1 ${target.server.port} key 0 1000`);
  await untilInfo(target.client, 'blocked_clients', '1');
  await client.call('RPUSH key second');
  await target.client.call('CLIENT UNPAUSE');
  expect(await migrated).toBe('OK');
  expect([await client.call('EXISTS key'), await target.client.call('LRANGE key 0 -1')]).toEqual([
    0,
    ['first', 'second'],
  ]);
});

test('a key that two clients migrate at once is not lost', async ({ start, server, client }) => {
  const target = await startWithClient(start);
  await target.client.call('CLIENT PAUSE 60000 WRITE');
  await client.call('SET key value');
  const line = `MIGRATE 127.0.0.1 ${target.server.port} key 0 1000 REPLACE`;
  const answers = Promise.all([1, 2].map(async () => (await server.connect()).call(line)));
  await server.untilBlocked(2);
  await target.client.call('CLIENT UNPAUSE');
  expect((await answers).sort()).toEqual(['NOKEY', 'OK']);
  expect([await client.call('GET key'), await target.client.call('GET key')]).toEqual([null, 'value']);
});

test('a target that is silent or gone leaves the key here', async ({ start, server, client, clock }) => {
  const target = await startWithClient(start);
  const wire = await Wire.to(target.server.port);
  await target.client.call('CLIENT PAUSE 60000 WRITE');
  await client.call('SET key value');
  const migrated = (await server.connect()).exact(`MIGRATE 127.0.0.1 ${wire.port} key 0 500`);
  await untilInfo(target.client, 'blocked_clients', '1');
  clock.advance(500);
  expect((await migrated).value).toMatch(/^IOERR/);
  wire.unplug();
  await expectReplies(client, [
    [`MIGRATE 127.0.0.1 ${wire.port} key 0 500`, /^IOERR/],
    ['GET key', 'value'],
  ]);
});

test('MIGRATE is refused where it cannot wait', async ({ server, client }) => {
  await expectReplies(client, [
    ['SET key value'],
    [`MIGRATE 127.0.0.1 ${server.port} key 0 500 KEYS other`, /must be set to the empty string/],
    ['MULTI'],
    [`MIGRATE 127.0.0.1 ${server.port} key 1 500`],
  ]);
  expect((await client.call('EXEC'))[0].message).toMatch('cannot run in MULTI');
});
