import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect } from 'vitest';
import type { TestClient } from '../support/client.ts';
import {
  AOF_ALWAYS,
  digestOf,
  replicaOf,
  SOAK,
  SOAKING,
  SYNC_AT_ONCE,
  startWithClient,
  TALLY,
  untilCaughtUp,
} from '../support/durability.ts';
import { freePort, spawnGraftkv } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { repliesTo } from '../support/transcripts.ts';

const WRITERS = [0, 1, 2, 3];
const FLAGS = [...AOF_ALWAYS, ...TALLY, ...SYNC_AT_ONCE];

/** Each unit adds one to four values: a string, a list, a module's value, and a field that a job keeps. */
async function write(client: TestClient, writer: number, acknowledged: number[]) {
  const unit = [
    'MULTI',
    `INCR audited:${writer}`,
    `RPUSH list:${writer} x`,
    `TALLY.ADD sum:${writer} 1`,
    'EXEC',
  ];
  for (;;) acknowledged[writer] = (await repliesTo(client, unit))[4][0];
}

async function expectWholeUnits(client: TestClient, acknowledged: number[]) {
  for (const writer of WRITERS) {
    const lines = [
      `GET audited:${writer}`,
      `LLEN list:${writer}`,
      `TALLY.GET sum:${writer}`,
      `HGET audit audited:${writer}`,
    ];
    const counts = (await repliesTo(client, lines)).map(Number);
    expect(counts).toEqual(Array(4).fill(counts[0]));
    expect(counts[0]).toBeGreaterThanOrEqual(acknowledged[writer]);
  }
}

test(
  'kill -9 during rewrites, saves and full syncs loses no acknowledged write and splits no unit',
  SOAKING,
  async ({ start, scratch }) => {
    const [dir, port] = [scratch(), await freePort()];
    const acknowledged = WRITERS.map(() => 0);
    let primary = await spawnGraftkv(dir, FLAGS, port);
    await repliesTo(primary.client, [
      'DEBUG POPULATE 20000',
      'CONFIG SET appendonly no',
      'CONFIG SET appendonly yes',
      'WAITAOF 1 0 0',
    ]);
    const replica = await startWithClient(start, { flags: [...TALLY, ...replicaOf(port)] });
    const moments = fc.sample(fc.noBias(fc.nat(120)), 4 * SOAK);
    for (const [round, killAfterMs] of moments.entries()) {
      const { connect, client } = primary;
      const writing = Promise.allSettled(
        WRITERS.map(async (writer) => write(await connect(), writer, acknowledged)),
      );
      const before = acknowledged[0];
      await expect.poll(() => acknowledged[0]).toBeGreaterThan(before);
      if (round % 3 === 2)
        await repliesTo(replica.client, ['REPLICAOF NO ONE', `REPLICAOF 127.0.0.1 ${port}`]);
      else await client.call(round % 3 === 0 ? 'BGREWRITEAOF' : 'BGSAVE SCHEDULE');
      // The moment of the kill is the random input, and no condition to wait for.
      await sleep(killAfterMs);
      await primary.kill();
      await writing;
      await expect.poll(() => replica.client.info('loading')).toBe('0');
      await expectWholeUnits(replica.client, [0, 0, 0, 0]);
      primary = await spawnGraftkv(dir, FLAGS, port);
      await expectWholeUnits(primary.client, acknowledged);
    }
    await untilCaughtUp(primary.client, replica.client);
    expect(await digestOf(replica.client)).toBe(await digestOf(primary.client));
    expect(await primary.client.call('DBSIZE')).toBe(20_000 + 3 * WRITERS.length + 1);
    // Whichever snapshot was the last to be finished is whole too.
    await expectWholeUnits((await startWithClient(start, { dir, flags: TALLY })).client, [0, 0, 0, 0]);
  },
);
