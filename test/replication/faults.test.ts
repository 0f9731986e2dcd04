import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect } from 'vitest';
import type { TestClient } from '../support/client.ts';
import {
  digestOf,
  fillEveryType,
  logOf,
  replicaOf,
  restart,
  SOAK,
  SOAKING,
  type Start,
  SYNC_AT_ONCE,
  startReplica,
  startWithClient,
  TALLY,
  TALLY_PATH,
  untilCaughtUp,
  untilIdle,
  untilInfo,
} from '../support/durability.ts';
import { test } from '../support/server.ts';
import { expectReplies, repliesTo } from '../support/transcripts.ts';
import { Wire } from '../support/wire.ts';

const LATER_TALLY = ['--loadmodule', TALLY_PATH, 2];

test.for(['yes', 'no'])(
  'a link that drops mid-transfer leaves the old data, and is tried again (diskless: %s)',
  SOAKING,
  async (diskless, { start, clock }) => {
    const { server, client } = await startWithClient(start, {
      flags: [...SYNC_AT_ONCE, '--repl-diskless-sync', diskless],
    });
    await fillEveryType(client);
    const wire = await Wire.to(server.port);
    const replica = await startWithClient(start, { clock });
    await replica.client.call('SET old data');
    for (const [round, budget] of fc
      .sample(fc.noBias(fc.integer({ min: 1, max: 25_000 })), 5 * SOAK)
      .entries()) {
      wire.budget = budget;
      if (round === 0) await replica.client.call(`REPLICAOF 127.0.0.1 ${wire.port}`);
      else clock.advance(1000);
      await expect
        .poll(async () => [wire.cuts, (await replica.client.call('ROLE'))[3]])
        .toEqual([round + 1, 'connect']);
      expect([await replica.client.call('KEYS *'), readdirSync(replica.server.dir)]).toEqual([['old'], []]);
    }
    clock.advance(1000);
    await untilCaughtUp(client, replica.client);
    expect(await digestOf(replica.client)).toBe(await digestOf(client));
  },
);

test(
  'a link that drops anywhere in the stream applies each unit once, down a chain',
  SOAKING,
  async ({ start }) => {
    const { server, client } = await startWithClient(start, { flags: SYNC_AT_ONCE });
    const wire = await Wire.to(server.port);
    const replica = await startReplica(start, wire.port);
    const last = await startReplica(start, replica.server.port);
    await repliesTo(client, ['SET first 1', 'WAIT 1 0']);
    for (const budget of fc.sample(fc.noBias(fc.integer({ min: 1, max: 110 })), 30 * SOAK)) {
      wire.budget = budget;
      await repliesTo(client, [
        'MULTI',
        'INCR a',
        `SELECT ${budget % 3}`,
        'INCR b',
        'RPUSH list item',
        'EXEC',
        'WAIT 1 0',
      ]);
    }
    await untilCaughtUp(client, last.client);
    expect([wire.cuts, await client.info('sync_full'), await digestOf(last.client)]).toEqual([
      30 * SOAK,
      '1',
      await digestOf(client),
    ]);
  },
);

test('a replica that stops reading is dropped at its output limit, and recovers', async ({ start }) => {
  const limit = ['--client-output-buffer-limit', 'replica 1mb 0 0'];
  const { server, client } = await startWithClient(start, { flags: [...SYNC_AT_ONCE, ...limit] });
  const wire = await Wire.to(server.port);
  const replica = await startReplica(start, wire.port);
  await repliesTo(client, ['SET first 1', 'WAIT 1 0']);
  wire.stall();
  for (let i = 0; (await client.info('connected_slaves')) === '1'; i++)
    await client.call('SET', 'key', String(i).repeat(200_000));
  expect(logOf(server)).toMatch('client-output-buffer-limit');
  await client.call('CONFIG', 'SET', 'client-output-buffer-limit', 'replica 0 0 0');
  wire.cut();
  await untilCaughtUp(client, replica.client);
  expect(await digestOf(replica.client)).toBe(await digestOf(client));
});

test('a replica that stops reading its snapshot is dropped at repl-timeout, and frees the next snapshot', async ({
  server,
  client,
  clock,
}) => {
  await repliesTo(client, [
    'CONFIG SET repl-diskless-sync-delay 0 rdbcompression no',
    'DEBUG POPULATE 300 key 100000',
  ]);
  const stalled = await server.connect();
  await stalled.call('REPLCONF capa eof');
  stalled.socket.pause().write('PSYNC ? -1\r\n');
  await untilInfo(client, 'slave0', /send_bulk/);
  await expectReplies(client, [['SET key:1 changed'], ['BGSAVE SCHEDULE', 'Background saving scheduled']]);
  const countReplicasLater = () => {
    clock.advance(62_000);
    return client.info('connected_slaves');
  };
  await expect.poll(countReplicasLater).toBe('0');
  await untilInfo(client, 'rdb_changes_since_last_save', '0');
});

test('a replica drops a primary that has gone silent', async ({ start, clock }) => {
  const { server, client } = await startWithClient(start, { flags: SYNC_AT_ONCE });
  const replica = await startWithClient(start, { clock, flags: replicaOf(server.port) });
  await untilInfo(replica.client, 'master_link_status', 'up');
  clock.advance(62_000);
  await untilInfo(client, 'sync_partial_ok', '1');
  expect(logOf(replica.server)).toMatch('the primary has been silent for repl-timeout');
});

test.for([
  ['disabled', []],
  ['swapdb', ['old']],
])(
  'a snapshot with a later encoding version drops the link and says why (diskless load %s)',
  async ([load, keys], { start }) => {
    const { server, client } = await startWithClient(start, { flags: [...SYNC_AT_ONCE, ...LATER_TALLY] });
    await repliesTo(client, ['DEBUG POPULATE 100', 'TALLY.ADD sum 1']);
    const replica = await startWithClient(start, { flags: [...TALLY, '--repl-diskless-load', load] });
    await repliesTo(replica.client, ['SET old 1', `REPLICAOF 127.0.0.1 ${server.port}`]);
    await untilInfo(
      replica.client,
      'master_link_error',
      /tally-typ in encoding version 2.*upgrade the module/,
    );
    expect(await replica.client.call('KEYS *')).toEqual(keys);
  },
);

/** Makes `replica` follow a primary whose snapshot it can load only in part. */
async function failFullSync(start: Start, replica: TestClient) {
  const { server, client } = await startWithClient(start, { flags: [...SYNC_AT_ONCE, ...LATER_TALLY] });
  await repliesTo(client, ['DEBUG POPULATE 100', 'SELECT 1', 'TALLY.ADD sum 1']);
  await replica.call(`REPLICAOF 127.0.0.1 ${server.port}`);
  await untilInfo(replica, 'master_link_error', /needs the module type/);
}

test.for([
  ['no', 'SAVE'],
  ['no', 'BGSAVE'],
  ['no', 'PING'],
  ['yes', 'BGREWRITEAOF'],
  ['yes', 'REPLICAOF NO ONE'],
  ['yes', 'PING'],
])(
  "after a full sync that fails, a replica's stored data outlasts appendonly %s, %s and a shutdown",
  async ([appendonly, line], { start, clock }) => {
    const flags = ['--appendonly', appendonly];
    const { server, client } = await startWithClient(start, { clock, flags });
    await repliesTo(client, ['SET old 1', 'SAVE', 'SET logged 1']);
    await failFullSync(start, client);
    await untilIdle(client);
    const stored = appendonly === 'yes' ? ['logged', 'old'] : ['old'];
    expect((await client.call('KEYS *')).sort()).toEqual(stored);
    await client.call(line);
    await untilIdle(client);
    await server.parts.shutdown.stop({ save: true });
    expect((await (await restart(start, server, flags)).client.call('KEYS *')).sort()).toEqual(stored);
  },
);

test('files that do not load after a failed full sync are kept from the next save', async ({
  start,
  clock,
}) => {
  const { server, client } = await startWithClient(start, { clock });
  await repliesTo(client, ['SET old 1', 'SAVE']);
  const path = join(server.dir, 'dump.rdb');
  const damaged = readFileSync(path).subarray(0, -1);
  writeFileSync(path, damaged);
  await failFullSync(start, client);
  await expectReplies(client, [['DBSIZE', 0], ['SAVE']]);
  const [, keptPath = ''] = /dump.rdb is kept as (.*)/.exec(logOf(server)) ?? [];
  expect(readFileSync(keptPath)).toEqual(damaged);
});

test('a unit with a later encoding version is not applied or acknowledged, until the module is upgraded', async ({
  start,
}) => {
  const { server, client } = await startWithClient(start, { flags: [...SYNC_AT_ONCE, ...LATER_TALLY] });
  const replica = await startReplica(start, server.port);
  await repliesTo(client, ['INCR n', 'WAIT 1 0', 'MULTI', 'INCR n', 'TALLY.ADD sum 1', 'EXEC']);
  await untilInfo(replica.client, 'master_link_error', /needs the module type tally-typ/);
  await replica.client.call('MODULE', 'LOAD', TALLY_PATH);
  await untilInfo(replica.client, 'master_link_error', /encoding version 2.*upgrade the module/);
  expect([await replica.client.call('GET n'), await client.call('WAIT 1 50')]).toEqual(['1', 0]);
  await replica.client.call('SAVE');
  const upgraded = await startWithClient(start, {
    dir: replica.server.dir,
    flags: [...LATER_TALLY, ...replicaOf(server.port)],
  });
  await untilCaughtUp(client, upgraded.client);
  await expectReplies(upgraded.client, [
    ['GET n', '2'],
    ['TALLY.GET sum', 1],
  ]);
  expect(await client.info('sync_full')).toBe('1');
});
