// Files and streams, to and from a real Valkey 9: above all the expiry of hash fields, which Redis 7.0 lacks.
import { expect } from 'vitest';
import type { TestClient } from '../support/client.ts';
import {
  AOF_ALWAYS,
  fillEveryType,
  readEveryType,
  SYNC_AT_ONCE,
  startWithClient,
  untilIdle,
  untilInfo,
} from '../support/durability.ts';
import { spawnGraftkv, spawnValkey } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { expectReplies, repliesTo } from '../support/transcripts.ts';

const DIRECTIONS = [
  ['graftkv', 'valkey'],
  ['valkey', 'graftkv'],
];

function spawnNamed(name: string, ...[skip, dir, flags]: Parameters<typeof spawnValkey>) {
  return name === 'valkey' ? spawnValkey(skip, dir, flags) : spawnGraftkv(dir, flags);
}

function expireFields(client: TestClient, key: string) {
  return expectReplies(client, [
    [`HSET ${key} a 1 b 2 c 3 d 4`, 4],
    [`HEXPIRE ${key} 1000 FIELDS 3 a b c`, [1, 1, 1]],
    [`HPERSIST ${key} FIELDS 1 b`, [1]],
    [`HINCRBYFLOAT ${key} a 0.5`, '1.5'],
    [`HGETEX ${key} EX 2000 FIELDS 1 d`, ['4']],
    [`HSETEX ${key} KEEPTTL FIELDS 1 c 5`, 1],
    [`HSETEX ${key} FNX PX 3000000 FIELDS 1 e 6`, 1],
  ]);
}

async function readAll(client: TestClient) {
  const reads = ['early', 'late'].flatMap((key) =>
    ['HMGET #', 'HPEXPIRETIME # FIELDS 5'].map((line) => `${line.replace('#', key)} a b c d e`),
  );
  return [await readEveryType(client), await repliesTo(client, reads)];
}

test.for(DIRECTIONS)("%s's snapshot and AOF load in %s", async ([writer, reader], { scratch, skip }) => {
  const { client, dir, ...first } = await spawnNamed(writer, skip, scratch(), AOF_ALWAYS);
  await fillEveryType(client);
  await expireFields(client, 'early');
  await client.call('BGREWRITEAOF');
  await untilIdle(client);
  await expireFields(client, 'late');
  await client.call('SAVE');
  const expected = await readAll(client);
  first.child.kill('SIGKILL');
  await first.exited;
  for (const flags of [[], AOF_ALWAYS])
    expect(await readAll((await spawnNamed(reader, skip, dir, flags)).client)).toEqual(expected);
});

test.for(DIRECTIONS)('%s leads %s, and fails over to it', async ([leader, follower], { scratch, skip }) => {
  const primary = await spawnNamed(leader, skip, scratch(), SYNC_AT_ONCE);
  const replica = await spawnNamed(follower, skip, scratch(), SYNC_AT_ONCE);
  await fillEveryType(primary.client);
  await expireFields(primary.client, 'early');
  await replica.client.call(`REPLICAOF 127.0.0.1 ${primary.port}`);
  await untilInfo(primary.client, 'slave0', /online/);
  await expectReplies(primary.client, [['APPEND text !'], ['WAIT 1 0', 1], ['FAILOVER', 'OK']]);
  await untilInfo(primary.client, 'master_link_status', 'up');
  await expireFields(replica.client, 'late');
  await replica.client.call('WAIT 1 0');
  expect(await readAll(primary.client)).toEqual(await readAll(replica.client));
  expect(await replica.client.info('sync_full')).toBe('0');
});

test('graftkv knows every setting that Valkey lists', async ({ start, scratch, skip }) => {
  const valkey = await spawnValkey(skip, scratch());
  const { client } = await startWithClient(start);
  const names = async (each: TestClient) => (await each.call('CONFIG GET *')).filter((_, i) => i % 2 === 0);
  expect(await names(client)).toEqual(expect.arrayContaining(await names(valkey.client)));
});
