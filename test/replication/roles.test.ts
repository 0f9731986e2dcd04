import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { FakeClock } from '../../src/testing/fake-clock.ts';
import {
  digestOf,
  JS_LIBRARY,
  logOf,
  replicaOf,
  type Start,
  SYNC_AT_ONCE,
  startReplica,
  startWithClient,
  TALLY,
  untilCaughtUp,
  untilInfo,
} from '../support/durability.ts';
import { type StartOptions, test } from '../support/server.ts';
import { expectReplies, repliesTo } from '../support/transcripts.ts';
import { Wire } from '../support/wire.ts';

/** A primary, and a replica that reaches it through a wire. */
async function startPair(start: Start, { clock, flags = [] }: StartOptions = {}) {
  const { server, client } = await startWithClient(start, { clock, flags: [...SYNC_AT_ONCE, ...flags] });
  const wire = await Wire.to(server.port);
  const replica = await startReplica(start, wire.port, flags);
  await untilInfo(client, 'slave0', /online/);
  await repliesTo(client, ['SET first 1', 'WAIT 1 0']);
  return { server, client, wire, replica };
}

test('ROLE, INFO and CLIENT LIST describe both sides', async ({ start }) => {
  const { client, wire, replica } = await startPair(start);
  const { port } = replica.server;
  expect(await client.call('ROLE')).toEqual([
    'master',
    expect.any(Number),
    [['127.0.0.1', String(port), expect.any(String)]],
  ]);
  expect(await replica.client.call('ROLE')).toEqual([
    'slave',
    '127.0.0.1',
    wire.port,
    'connected',
    expect.any(Number),
  ]);
  expect(await client.info('slave0')).toMatch(`ip=127.0.0.1,port=${port},state=online,offset=`);
  expect(await replica.client.call('CLIENT LIST TYPE master')).toMatch(/flags=M /);
  await expectReplies(replica.client, [
    [`REPLICAOF 127.0.0.1 ${wire.port}`, 'OK Already connected to specified master'],
    ['WAIT 1 0', /cannot be used with replica instances/],
    ['CLIENT KILL TYPE master', 1],
  ]);
  await untilInfo(client, 'sync_partial_ok', '1');
});

test('a replica hides an expired key, and leaves deleting it to its primary', async ({ start }) => {
  const clock = new FakeClock(Date.now() - 60_000);
  const { client, replica } = await startPair(start, { clock });
  await repliesTo(client, ['FLUSHALL', 'SET key 1 EX 5', 'INCR key', 'WAIT 1 0']);
  await expectReplies(replica.client, [
    ['GET key', null],
    ['DBSIZE', 1],
  ]);
  await repliesTo(client, ['PERSIST key', 'WAIT 1 0']);
  expect(await replica.client.call('GET key')).toBe('2');
});

test('with its link down, a replica serves stale data or not, and comes back by itself', async ({
  start,
}) => {
  const { wire, replica } = await startPair(start);
  wire.unplug();
  await untilInfo(replica.client, 'master_link_status', 'down');
  await expectReplies(replica.client, [
    ['GET first', '1'],
    ['PSYNC ? -1', /^NOMASTERLINK/],
    ['CONFIG SET replica-serve-stale-data no'],
    ['GET first', /^MASTERDOWN/],
  ]);
  wire.isPlugged = true;
  await untilInfo(replica.client, 'master_link_status', 'up');
});

test('WAIT times out with the count so far, and min-replicas-to-write counts only replicas that answer', async ({
  start,
  clock,
}) => {
  const { server, client, wire } = await startPair(start, { clock });
  await expectReplies(client, [
    ['CONFIG SET min-replicas-to-write 2'],
    ['INCR n', /^NOREPLICAS/],
    ['CONFIG SET min-replicas-to-write 1'],
  ]);
  wire.stall();
  await expectReplies(client, [['INCR n', 1], ['MULTI'], ['WAIT 1 0'], ['EXEC', [0]]]);
  const waited = client.call('WAIT 1 500');
  await server.untilBlocked(1);
  clock.advance(12_000);
  expect([await waited, server.parts.core.conditions.tooFewReplicas]).toEqual([0, true]);
  wire.resume();
  await expectReplies(client, [
    ['WAIT 1 0', 1],
    ['INCR n', 2],
  ]);
});

test('after a promotion, the other replica and the old primary catch up without a snapshot', async ({
  start,
}) => {
  const { server, client, replica } = await startPair(start);
  const other = await startReplica(start, server.port);
  for (const each of [replica, other]) await untilCaughtUp(client, each.client);
  const blocked = (await server.connect()).exact('BLPOP list 0');
  await server.untilBlocked(1);
  await repliesTo(replica.client, ['REPLICAOF NO ONE', 'SET promoted 1']);
  for (const each of [other.client, client]) await each.call(`REPLICAOF 127.0.0.1 ${replica.server.port}`);
  expect([(await blocked).value, await replica.client.call('WAIT 2 0')]).toEqual([
    expect.stringMatching(/^UNBLOCKED/),
    2,
  ]);
  expect([await replica.client.info('sync_full'), await client.call('GET promoted')]).toEqual(['0', '1']);
});

test('an old primary with writes of its own gets a snapshot', async ({ start }) => {
  const { client, replica } = await startPair(start);
  await replica.client.call('REPLICAOF NO ONE');
  await repliesTo(client, ['MULTI', 'SET lost 1', `REPLICAOF 127.0.0.1 ${replica.server.port}`, 'EXEC']);
  await untilCaughtUp(replica.client, client);
  expect(await digestOf(client)).toBe(await digestOf(replica.client));
});

test('FAILOVER holds writes until the replica has them all, and then changes places', async ({ start }) => {
  const { server, client, wire, replica } = await startPair(start);
  wire.stall();
  await expectReplies(client, [
    ['INCR n'],
    [`FAILOVER TO 127.0.0.1 ${replica.server.port}`],
    ['FAILOVER', /already in progress/],
    ['REPLICAOF NO ONE', /while failing over/],
  ]);
  const held = (await server.connect()).exact('INCR n');
  expect(await client.info('master_failover_state')).toBe('waiting-for-sync');
  wire.resume();
  expect((await held).value).toMatch(/^READONLY/);
  await expectReplies(replica.client, [
    ['INCR n', 2],
    ['WAIT 1 0', 1],
  ]);
  expect([await client.call('GET n'), await replica.client.info('sync_full')]).toEqual(['2', '0']);
});

test('FAILOVER gives up at its timeout or on ABORT, and with FORCE goes ahead', async ({ start, clock }) => {
  const { client, wire, replica } = await startPair(start, { clock });
  const target = `TO 127.0.0.1 ${replica.server.port}`;
  wire.stall();
  await expectReplies(client, [
    ['INCR n'],
    ['FAILOVER ABORT', /No failover in progress/],
    ['FAILOVER FORCE', /requires both a timeout and target/],
    [`FAILOVER TO 127.0.0.1 ${wire.port}`, /is not a replica/],
    ['FAILOVER'],
    ['FAILOVER ABORT'],
    ['FAILOVER TIMEOUT 100'],
  ]);
  clock.advance(100);
  await expectReplies(client, [['INCR n', 2], [`FAILOVER ${target} TIMEOUT 100 FORCE`]]);
  clock.advance(100);
  await untilInfo(client, 'master_link_status', 'up');
  await expectReplies(replica.client, [
    ['FAILOVER TO x', /syntax error/],
    ['INCR n', 1],
  ]);
});

test('a failover that the replica refuses leaves the primary in place', async ({ start }) => {
  const { server, client, replica } = await startPair(start);
  await replica.client.call('ACL SETUSER default -psync');
  await expectReplies(client, [['FAILOVER'], ['INCR n', 1]]);
  expect(logOf(server)).toMatch(/the failover was given up.*NOPERM/);
});

test('modules see the stream on a replica, run no job there, and go on after a failover', async ({
  start,
}) => {
  const { client, replica } = await startPair(start, { flags: TALLY });
  await client.call('FUNCTION', 'LOAD', JS_LIBRARY);
  await repliesTo(client, [
    'SET watched:a 1',
    'INCR audited:a',
    'TALLY.ADD sum 2',
    'TALLY.TAG sum red',
    'WAIT 1 0',
  ]);
  await expectReplies(replica.client, [
    ['REPLICAOF NO ONE'],
    [
      'TALLY.HEARD',
      [
        'loading start primary',
        'loading end primary',
        'link up',
        'set watched:a',
        'link down',
        'role primary',
      ],
    ],
    ['INCR audited:a'],
    ['HGET audit audited:a', '2'],
    ['TALLY.ADD sum 1', 3],
    ['TALLY.TAGOF sum', 'red'],
    ['FCALL js_two 0', 2],
  ]);
  await untilInfo(client, 'connected_slaves', '0');
  expect(await client.call('TALLY.HEARD')).toEqual(['replica online', 'set watched:a', 'replica offline']);
});

test('CONFIG REWRITE records the role', async ({ start, scratch, server }) => {
  const configFile = join(scratch(), 'server.conf');
  writeFileSync(configFile, '');
  const { client } = await startWithClient(start, { configFile });
  await expectReplies(client, [[`SLAVEOF 127.0.0.1 ${server.port}`], ['CONFIG REWRITE']]);
  expect(readFileSync(configFile, 'utf8')).toMatch(`replicaof 127.0.0.1 ${server.port}\n`);
  await expectReplies(client, [['SLAVEOF no one'], ['CONFIG REWRITE']]);
  expect(readFileSync(configFile, 'utf8')).not.toMatch('replicaof');
});

test('a primary with no replica drops its backlog in time', async ({ start, clock }) => {
  const { client, replica } = await startPair(start, { clock, flags: ['--repl-backlog-ttl', 5] });
  await replica.server.close();
  await untilInfo(client, 'connected_slaves', '0');
  expect(await client.info('repl_backlog_active')).toBe('1');
  clock.advance(7000);
  expect(await client.info('repl_backlog_active')).toBe('0');
});

test('WAITAOF counts no replica that has no AOF, even with nothing in the stream', async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: SYNC_AT_ONCE });
  await client.call('SET before 1');
  await startReplica(start, server.port);
  await expectReplies(client, [
    ['WAIT 1 0', 1],
    ['WAITAOF 0 0 0', [0, 0]],
  ]);
});

test('a writable replica expires the keys that its own clients wrote last, and no others', async ({
  start,
}) => {
  const clock = new FakeClock(Date.now());
  const primary = await startWithClient(start, { flags: SYNC_AT_ONCE });
  const flags = [...replicaOf(primary.server.port), '--replica-read-only', 'no'];
  const { client } = await startWithClient(start, { clock, flags });
  await untilInfo(client, 'master_link_status', 'up');
  await repliesTo(client, ['SET own 1 EX 30', 'RPUSH list a', 'EXPIRE list 30', 'SET taken 1 EX 30']);
  await repliesTo(client, ['SET renamed 1 EX 30', 'RENAME renamed moved', 'MOVE moved 1', 'SWAPDB 1 2']);
  await repliesTo(client, ['SET spared 1 EX 30', 'PERSIST spared']);
  await repliesTo(primary.client, ['SET theirs 1 EX 30', 'SET taken 2 EX 30', 'WAIT 1 0']);
  expect(await client.info('slave_expires_tracked_keys')).toBe('3');
  clock.advance(50_000);
  expect(await client.call('INFO keyspace')).toMatch(/\ndb0:keys=3,expires=2,[^\n]*\n$/);
  expect(await client.info('expired_keys')).toBe('3');
});

test.for(['yes', 'no'])(
  'a module hears once of each replica that comes online or goes, and of no backup (diskless: %s)',
  async (diskless, { start }) => {
    const flags = [...SYNC_AT_ONCE, ...TALLY, '--repl-diskless-sync', diskless];
    const { server, client } = await startWithClient(start, { flags });
    const heardOnceOnline = async () => {
      await untilInfo(client, 'slave0', /state=online/);
      return client.call('TALLY.HEARD');
    };
    const backup = await server.connect();
    await backup.call('REPLCONF rdb-only 1');
    backup.socket.removeAllListeners('data').resume().write('SYNC\r\n');
    await backup.closed;
    await startReplica(start, server.port);
    expect(await heardOnceOnline()).toEqual(['replica online']);
    await client.call('CLIENT KILL TYPE replica');
    expect(await heardOnceOnline()).toEqual(['replica offline', 'replica online']);
    expect(await client.info('sync_partial_ok')).toBe('1');
  },
);
