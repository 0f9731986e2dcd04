import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { expect } from 'vitest';
import { Authority } from '../support/certificates.ts';
import {
  digestOf,
  fillEveryType,
  logOf,
  replicaOf,
  restart,
  SYNC_AT_ONCE,
  startReplica,
  startWithClient,
  untilCaughtUp,
  untilIdle,
  untilInfo,
} from '../support/durability.ts';
import { freePort } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { expectReplies, repliesTo } from '../support/transcripts.ts';
import { Wire } from '../support/wire.ts';

const syncCounts = async (client) =>
  [await client.info('sync_full'), await client.info('sync_partial_ok')].map(Number);

test.for([
  ['yes', 'disabled', ['dump.rdb']],
  ['no', 'disabled', ['dump.rdb']],
  ['yes', 'on-empty-db', []],
  ['no', 'swapdb', []],
])(
  'a replica gets the data and what follows (diskless sync %s, diskless load %s)',
  async ([sync, load, files], { start }) => {
    const { server, client } = await startWithClient(start, {
      flags: [...SYNC_AT_ONCE, '--repl-diskless-sync', sync],
    });
    await fillEveryType(client);
    await client.call('CONFIG SET rdb-key-save-delay 60000000');
    const replica = await startWithClient(start, {
      flags: [...replicaOf(server.port), '--repl-diskless-load', load],
    });
    await untilInfo(client, 'rdb_bgsave_in_progress', '1');
    await repliesTo(client, [
      'LPOP list:large',
      'SELECT 3',
      'APPEND elsewhere !',
      'CONFIG SET rdb-key-save-delay 0',
    ]);
    await untilInfo(replica.client, 'master_link_status', 'up');
    await expectReplies(client, [['APPEND elsewhere ?'], ['WAIT 1 0', 1]]);
    await expectReplies(replica.client, [
      ['DEBUG DIGEST', await digestOf(client)],
      ['SET key value', /^READONLY/],
    ]);
    expect(await replica.client.call('FUNCTION LIST')).toHaveLength(1);
    await expect.poll(() => [readdirSync(server.dir), readdirSync(replica.server.dir)]).toEqual([[], files]);
    expect(await client.info('unsupported_by_replicas')).toBeUndefined();
  },
);

test('SYNC gives a snapshot of known length, and then the effects', async ({ server, client }) => {
  const socket = connect(server.port, '127.0.0.1').setEncoding('latin1');
  let received = '';
  socket.on('data', (text) => {
    received += text;
  });
  socket.write('SYNC\r\nPING\r\n');
  await untilInfo(client, 'slave0', /online/);
  await repliesTo(client, ['SADD set only', 'SPOP set']);
  await expect.poll(() => received).toMatch(/only.*only\r\n$/s);
  const [header, length] = /^\$(\d+)\r\n(?=REDIS)/.exec(received) ?? [''];
  expect(received.slice(header.length + Number(length)).match(/[A-Z]{3,}/g)).toEqual([
    'SELECT',
    'SADD',
    'SREM',
  ]);
  await once(socket.end(), 'close');
  await untilInfo(client, 'connected_slaves', '0');
});

test('replicas that come within the delay share one snapshot', async ({ start, server, client, clock }) => {
  const replicas = await Promise.all(
    [1, 2].map(() => startWithClient(start, { flags: replicaOf(server.port) })),
  );
  await untilInfo(client, 'slave1', /wait_bgsave/);
  clock.advance(5000);
  for (const replica of replicas) await untilInfo(replica.client, 'master_link_status', 'up');
  expect(logOf(server).match(/started a full sync/g)).toHaveLength(1);
});

test('a replica that was away catches up from the backlog, or by a snapshot if that is too short', async ({
  start,
}) => {
  const { server, client } = await startWithClient(start, {
    flags: [...SYNC_AT_ONCE, '--repl-backlog-size', '16kb'],
  });
  const wire = await Wire.to(server.port);
  const replica = await startReplica(start, wire.port);
  await repliesTo(client, ['SELECT 5', 'INCR n', 'WAIT 1 0']);
  for (const [missed, counts] of [
    ['INCR n', [1, 1]],
    ['SETRANGE text 0 '.padEnd(50_000, 'x'), [2, 1]],
  ] as const) {
    wire.stall();
    await client.call(missed);
    wire.cut();
    await untilCaughtUp(client, replica.client);
    expect([await syncCounts(client), await digestOf(replica.client)]).toEqual([
      counts,
      await digestOf(client),
    ]);
  }
});

test('a replica, and then its primary, go on from their snapshots after a restart', async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: SYNC_AT_ONCE });
  const first = await startReplica(start, server.port);
  await repliesTo(client, ['SELECT 2', 'INCR n', 'WAIT 1 0']);
  await first.client.call('SAVE');
  await first.server.close();
  await client.call('INCR n');
  const replica = await restart(start, first.server, replicaOf(server.port));
  await untilCaughtUp(client, replica.client);
  expect(await syncCounts(client)).toEqual([1, 1]);
  const flags = ['--port', server.port];
  await client.call('SHUTDOWN SAVE').catch(() => {});
  const primary = await restart(start, server, flags);
  await repliesTo(primary.client, ['SELECT 2', 'INCR n', 'WAIT 1 0']);
  expect(await syncCounts(primary.client)).toEqual([0, 1]);
  await expectReplies(replica.client, [['SELECT 2'], ['GET n', '3']]);
});

test("a chain agrees on offsets, keeps the stream's database, and passes on no local write", async ({
  start,
}) => {
  const { server, client } = await startWithClient(start, { flags: SYNC_AT_ONCE });
  const middle = await startReplica(start, server.port, ['--replica-read-only', 'no']);
  await repliesTo(client, ['SELECT 7', 'INCR n', 'WAIT 1 0']);
  const last = await startReplica(start, middle.server.port);
  await middle.client.call('SET local 1');
  await repliesTo(client, ['MULTI', 'INCR n', 'INCR n', 'EXEC']);
  await untilCaughtUp(client, last.client);
  expect(await digestOf(last.client)).toBe(await digestOf(client));
});

test("a full sync replaces a replica's data, and its AOF", async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: SYNC_AT_ONCE });
  const flags = ['--appendonly', 'yes'];
  const replica = await startWithClient(start, { flags });
  await client.call('SET theirs 1');
  await repliesTo(replica.client, ['SET own 1', `REPLICAOF 127.0.0.1 ${server.port}`]);
  await untilInfo(replica.client, 'master_link_status', 'up');
  await expectReplies(client, [['INCR theirs'], ['WAITAOF 0 1 0', [0, 1]]]);
  await untilIdle(replica.client);
  expect(await (await restart(start, replica.server, flags)).client.call('MGET own theirs')).toEqual([
    null,
    '2',
  ]);
});

test('a replica signs in with primaryuser and primaryauth, and says when that fails', async ({ start }) => {
  const { server, client } = await startWithClient(start, {
    flags: [...SYNC_AT_ONCE, '--requirepass', 'secret'],
  });
  await expectReplies(client, [
    ['AUTH secret'],
    ['ACL SETUSER follower on >pass +psync +replconf +ping'],
    ['SET key value'],
  ]);
  const replica = await startWithClient(start, {
    flags: [...replicaOf(server.port), '--requirepass', 'other'],
  });
  await replica.client.call('AUTH other');
  await untilInfo(replica.client, 'master_link_error', /NOAUTH.*set primaryauth/);
  await replica.client.call('CONFIG SET masteruser follower masterauth pass');
  await expectReplies(client, [['APPEND key !'], ['WAIT 1 0', 1], ['APPEND key !'], ['WAIT 1 0', 1]]);
  expect(await replica.client.call('GET key')).toBe('value!!');
});

test('a replica follows through TLS', async ({ start, scratch, skip }) => {
  const authority = new Authority(scratch(), skip);
  const { port, flags } = await authority.serverFlags();
  const { client } = await startWithClient(start, {
    flags: [...SYNC_AT_ONCE, ...flags, '--port', await freePort()],
  });
  await client.call('DEBUG POPULATE 20000');
  const replica = await startReplica(start, port, [...flags.slice(2), '--tls-replication', 'yes']);
  await expectReplies(client, [['SET key value'], ['WAIT 1 0', 1]]);
  expect(await replica.client.call('DBSIZE')).toBe(20_001);
});

test("a primary that crashed rejoins from its snapshot, in the stream's database", async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: SYNC_AT_ONCE });
  const successor = await startReplica(start, server.port);
  await repliesTo(client, ['SELECT 3', 'INCR n', 'SAVE', 'INCR n', 'WAIT 1 0']);
  await server.close();
  await successor.client.call('REPLICAOF NO ONE');
  const rejoined = await restart(start, server, replicaOf(successor.server.port));
  await untilCaughtUp(successor.client, rejoined.client);
  expect(await syncCounts(successor.client)).toEqual([0, 1]);
  await expectReplies(rejoined.client, [['DBSIZE', 0], ['SELECT 3'], ['GET n', '2']]);
});

test('a primary that restarts deletes on its replica what expired meanwhile', async ({ start, clock }) => {
  const { server, client } = await startWithClient(start, { clock, flags: SYNC_AT_ONCE });
  const replica = await startReplica(start, server.port);
  await repliesTo(client, ['SELECT 2', 'SET brief 1 PX 100', 'SET lasting 1', 'WAIT 1 0']);
  const flags = ['--port', server.port];
  await client.call('SHUTDOWN SAVE').catch(() => {});
  await server.close();
  clock.advance(200);
  const primary = await startWithClient(start, { clock, dir: server.dir, flags });
  await untilCaughtUp(primary.client, replica.client);
  expect(await syncCounts(primary.client)).toEqual([0, 1]);
  await expectReplies(replica.client, [['SELECT 2'], ['DBSIZE', 1]]);
});

test('what a replica missed does not count against its output limit', async ({ start }) => {
  const limits = ['--repl-backlog-size', '64mb', '--client-output-buffer-limit', 'replica 2mb 0 0'];
  const { server, client } = await startWithClient(start, { flags: [...SYNC_AT_ONCE, ...limits] });
  await (await startReplica(start, server.port)).server.close();
  await untilInfo(client, 'connected_slaves', '0');
  for (let i = 0; i < 30; i++) await client.call('SET', 'key', 'x'.repeat(1e6));
  const id = await client.info('master_replid');
  const socket = connect(server.port, '127.0.0.1').pause();
  socket.write(`PSYNC ${id} 1\r\n`);
  await untilInfo(client, 'sync_partial_ok', '1');
  await client.call('SET last word');
  let tail = '';
  socket.resume().on('data', (chunk) => {
    tail = (tail + chunk.toString('latin1')).slice(-100);
  });
  await expect.poll(() => tail).toMatch('word');
  socket.destroy();
});

test('the stream waits behind an end mark for an acknowledgement, after SYNC too', async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: SYNC_AT_ONCE });
  await repliesTo(client, ['SET first 1', 'CONFIG SET rdb-key-save-delay 60000000']);
  const socket = connect(server.port, '127.0.0.1').setEncoding('latin1');
  let received = '';
  socket.on('data', (text) => {
    received += text;
  });
  socket.write('REPLCONF capa eof\r\n');
  await expect.poll(() => received).toMatch('OK');
  socket.write('SYNC\r\n');
  await untilInfo(client, 'rdb_bgsave_in_progress', '1');
  await repliesTo(client, ['SET second 2', 'CONFIG SET rdb-key-save-delay 0']);
  await untilIdle(client);
  await expect.poll(() => received).toMatch(/\$EOF:(\w{40})\r\n.*\1$/s);
  socket.write('REPLCONF ACK 0\r\n');
  await expect.poll(() => received).toMatch('second');
  socket.destroy();
});
