import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { fillDisk } from '../support/disk-faults.ts';
import {
  AOF_ALWAYS,
  lastIncrement,
  logOf,
  restart,
  type Start,
  SYNC_AT_ONCE,
  startReplica,
  startWithClient,
  untilInfo,
} from '../support/durability.ts';
import { spawnGraftkv } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { expectReplies } from '../support/transcripts.ts';
import { Wire } from '../support/wire.ts';

const SAVE_POINTS = ['--save', '3600 1'];

test.for<[string, string[], boolean]>([
  ['SHUTDOWN', SAVE_POINTS, true],
  ['SHUTDOWN', [], false],
  ['SHUTDOWN SAVE', [], true],
  ['SHUTDOWN SAFE', SAVE_POINTS, true],
  ['SHUTDOWN NOSAVE', SAVE_POINTS, false],
])('%s with the flags %j saves: %s', async ([line, flags, saves], { start }) => {
  const { server, client } = await startWithClient(start, { flags });
  await client.call('SET key value');
  await expect(client.call(line)).rejects.toThrow('connection closed');
  expect(await (await restart(start, server)).client.call('EXISTS key')).toBe(Number(saves));
});

test('a server that cannot save goes on, unless it is forced', async ({ client }) => {
  fillDisk();
  await expectReplies(client, [
    ['SHUTDOWN SAVE NOSAVE', /syntax error/],
    ['SHUTDOWN ABORT', /No shutdown in progress/],
    ['SHUTDOWN FAILOVER', /only supported in cluster mode/],
    ['SHUTDOWN SAVE', /Errors trying to SHUTDOWN/],
    ['SET key value', 'OK'],
  ]);
  await expect(client.call('SHUTDOWN SAVE FORCE')).rejects.toThrow('connection closed');
});

test("a shutdown finishes the AOF's first rewrite", async ({ start, server, client }) => {
  await expectReplies(client, [
    ['MSET a 1 b 2'],
    ['CONFIG SET rdb-key-save-delay 60000000 appendonly yes'],
    ['INCR a'],
  ]);
  expect(await (await restart(start, server, AOF_ALWAYS)).client.call('MGET a b')).toEqual(['2', '2']);
});

async function withLaggingReplica(start: Start, clock) {
  const { server, client } = await startWithClient(start, { clock, flags: SYNC_AT_ONCE });
  const wire = await Wire.to(server.port);
  const replica = await startReplica(start, wire.port);
  await untilInfo(client, 'slave0', /online/);
  await client.call('SET key first');
  await client.call('WAIT 1 0');
  wire.stall();
  await client.call('SET key last');
  const stopping = (await server.connect()).exact('SHUTDOWN').catch(() => 'stopped');
  await untilInfo(client, 'paused_reason', 'shutdown_in_progress');
  expect(Number(await client.info('shutdown_in_milliseconds'))).toBeGreaterThan(0);
  return { server, client, wire, replica, stopping };
}

test('a shutdown waits for a replica to get the last write', async ({ start, clock }) => {
  const { wire, replica, stopping } = await withLaggingReplica(start, clock);
  wire.resume();
  expect([await stopping, await replica.client.call('GET key')]).toEqual(['stopped', 'last']);
});

test('it waits for shutdown-timeout at most', async ({ start, clock }) => {
  const { server, stopping } = await withLaggingReplica(start, clock);
  clock.advance(10_000);
  expect(await stopping).toBe('stopped');
  expect(logOf(server)).toMatch('a replica may lack the last writes');
});

test('the wait can be aborted, and the writes that it held then run', async ({ start, clock }) => {
  const { server, client, stopping } = await withLaggingReplica(start, clock);
  const held = (await server.connect()).call('SET key held');
  await client.call('SHUTDOWN ABORT');
  expect([await stopping, await held]).toEqual([
    { type: 'error', value: 'ERR Errors trying to SHUTDOWN. Check logs.' },
    'OK',
  ]);
});

test.for<[NodeJS.Signals, boolean]>([
  ['SIGTERM', true],
  ['SIGINT', false],
])('%s stops the server as its setting says', async ([signal, saves], { scratch }) => {
  const running = await spawnGraftkv(scratch(), [...SAVE_POINTS, '--shutdown-on-sigint', 'nosave now']);
  running.child.kill(signal);
  expect([await running.exited, existsSync(join(running.dir, 'dump.rdb'))]).toEqual([0, saves]);
});

test('SHUTDOWN NOSAVE in the middle of a script stores none of it', async ({ scratch }) => {
  const running = await spawnGraftkv(scratch(), [...AOF_ALWAYS, '--busy-reply-threshold', 10]);
  const { client } = running;
  await client.call('SET before 1');
  (await running.connect()).call('EVAL', "redis.call('SET', 'half', 1) while true do end", 0).catch(() => {});
  await expect.poll(async () => (await client.exact('PING')).value).toMatch(/^BUSY/);
  await expect(client.call('SHUTDOWN')).rejects.toThrow('BUSY');
  await expect(client.call('SHUTDOWN NOSAVE')).rejects.toThrow('connection closed');
  expect(await running.exited).toBe(0);
  expect(readFileSync(lastIncrement(running.dir), 'latin1').match(/before|half/g)).toEqual(['before']);
});

test('SHUTDOWN NOSAVE in the middle of a script does not finish the first rewrite with half of it', async ({
  scratch,
}) => {
  const running = await spawnGraftkv(scratch(), ['--busy-reply-threshold', 10, '--rdb-key-save-delay', 6e7]);
  const { client } = running;
  await client.call('SET before 1');
  await client.call('CONFIG SET appendonly yes');
  (await running.connect()).call('EVAL', "redis.call('SET', 'half', 1) while true do end", 0).catch(() => {});
  await expect.poll(async () => (await client.exact('PING')).value).toMatch(/^BUSY/);
  await expect(client.call('SHUTDOWN NOSAVE')).rejects.toThrow('connection closed');
  expect(await running.exited).toBe(0);
  const restarted = await spawnGraftkv(running.dir, AOF_ALWAYS);
  expect(await restarted.client.call('EXISTS half')).toBe(0);
});

test('a replica that stops while it loads a snapshot leaves no temporary file', async ({
  start,
  scratch,
}) => {
  const { server, client } = await startWithClient(start, { flags: SYNC_AT_ONCE });
  await client.call('DEBUG POPULATE 1000');
  const replica = await spawnGraftkv(scratch(), ['--key-load-delay', 20_000]);
  await replica.client.call(`REPLICAOF 127.0.0.1 ${server.port}`);
  await untilInfo(replica.client, 'loading', '1');
  replica.client.close();
  replica.child.kill('SIGTERM');
  expect([await replica.exited, readdirSync(replica.dir)]).toEqual([0, []]);
});

test('a primary that stops while it sends a snapshot leaves no temporary file', async ({ scratch }) => {
  const primary = await spawnGraftkv(scratch(), ['--repl-diskless-sync', 'no', '--rdbcompression', 'no']);
  await primary.client.call('DEBUG POPULATE 300 key 100000');
  (await primary.connect()).socket.pause().write('PSYNC ? -1\r\n');
  await untilInfo(primary.client, 'slave0', /send_bulk/);
  primary.child.kill('SIGTERM');
  expect([await primary.exited, readdirSync(primary.dir)]).toEqual([0, []]);
});
