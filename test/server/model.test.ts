import { copyFileSync, cpSync } from 'node:fs';
import { join, resolve } from 'node:path';
import fc from 'fast-check';
import { expect } from 'vitest';
import { FakeClock } from '../../src/testing/fake-clock.ts';
import { KEYS } from '../interop/command-generator.ts';
import type { TestClient } from '../support/client.ts';
import {
  digestOf,
  logOf,
  replicaOf,
  SOAK,
  SOAKING,
  type Start,
  SYNC_AT_ONCE,
  startWithClient,
  untilCaughtUp,
  untilInfo,
} from '../support/durability.ts';
import { type TestServer, test } from '../support/server.ts';
import { repliesTo } from '../support/transcripts.ts';
import { randomSteps, WORKLOAD_MODULE, WORKLOAD_SETUP } from '../support/workload.ts';

const MODULE = ['--loadmodule', resolve(WORKLOAD_MODULE)];
const ROUNDS = 8 * SOAK;
const STEPS_IN_A_ROUND = 150;

/** What happens to the server between two steps. Most often, time passes. */
const DISTURBANCES: [weight: number, (client: TestClient, clock: FakeClock) => unknown][] = [
  [60, (_, clock) => clock.advance(1)],
  [30, (_, clock) => clock.advance(25)],
  [5, (_, clock) => clock.advance(200)],
  [2, evictSome],
  [1, (client) => client.call('MODULE RELOAD mixed')],
  [1, (client) => client.exact('BGREWRITEAOF')],
  [1, (client) => client.call('SWAPDB 0 1')],
  [1, (client) => client.call('CLIENT KILL TYPE replica')],
];

async function evictSome(client: TestClient) {
  await client.call('CONFIG', 'SET', 'maxmemory', Number(await client.info('used_memory')) - 200);
  await client.call('CONFIG SET maxmemory 0');
}

/** The digest of each key too, so that a failure names the one that differs. */
async function stateOf(client: TestClient) {
  const state: Record<string, string> = { all: await digestOf(client) };
  for (const db of [0, 1]) {
    const keys = [...KEYS, 'events', 'removals'];
    const [, digests] = await repliesTo(client, [`SELECT ${db}`, `DEBUG DIGEST-VALUE ${keys.join(' ')}`]);
    for (const [i, key] of keys.entries()) state[`${db}:${key}`] = digests[i];
  }
  return state;
}

/** The state of a new server that starts from a copy of the primary's AOF, or of its snapshot. */
async function stateOnDisk(start: Start, primary: TestServer, dir: string, source: 'aof' | 'snapshot') {
  if (source === 'aof')
    cpSync(join(primary.dir, 'appendonlydir'), join(dir, 'appendonlydir'), { recursive: true });
  else copyFileSync(join(primary.dir, 'dump.rdb'), join(dir, 'dump.rdb'));
  const flags = [...MODULE, '--appendonly', source === 'aof' ? 'yes' : 'no'];
  const clock = new FakeClock(primary.parts.core.clock.now());
  const { server, client } = await startWithClient(start, { dir, clock, flags });
  const state = await stateOf(client);
  await server.close();
  return state;
}

test.for([
  ['packed', []],
  [
    'large',
    [
      'hash-max-listpack-entries',
      'set-max-listpack-entries',
      'zset-max-listpack-entries',
      'list-max-listpack-size',
      'stream-node-max-entries',
    ].flatMap((name) => [`--${name}`, 2]),
  ],
] as const)(
  'after random writes to %s values, the primary, a replica, the AOF and a snapshot agree',
  SOAKING,
  async ([, encodings], { start, scratch, clock }) => {
    const flags = [
      ...MODULE,
      ...SYNC_AT_ONCE,
      ...encodings,
      '--appendonly',
      'yes',
      '--maxmemory-policy',
      'allkeys-random',
    ];
    const { server: primary, client } = await startWithClient(start, { clock, flags });
    const replica = await startWithClient(start, { flags: [...MODULE, ...replicaOf(primary.port)] });
    const writer = await primary.connect();
    for (const argv of WORKLOAD_SETUP) await client.call(...argv);
    const steps = randomSteps(ROUNDS * STEPS_IN_A_ROUND);
    const choices = DISTURBANCES.flatMap(([weight, disturb]) => Array(weight).fill(disturb));
    const disturbances = fc.sample(fc.noBias(fc.constantFrom(...choices)), steps.length);
    for (const [i, step] of steps.entries()) {
      await Promise.all(step.map((argv) => writer.exact(...argv)));
      await disturbances[i](client, clock);
      if ((i + 1) % STEPS_IN_A_ROUND !== 0) continue;
      await untilInfo(client, 'aof_rewrite_in_progress', '0');
      await untilInfo(replica.client, 'master_link_status', 'up');
      // A snapshot is loaded without the keys that are past their time.
      primary.parts.core.activeExpiry.expireUntil(Number.POSITIVE_INFINITY);
      await client.call('SAVE');
      const expected = await stateOf(client);
      await untilCaughtUp(client, replica.client);
      expect(await stateOf(replica.client), `the replica after step ${i}`).toEqual(expected);
      for (const source of ['aof', 'snapshot'] as const)
        expect(await stateOnDisk(start, primary, scratch(), source), `the ${source} after step ${i}`).toEqual(
          expected,
        );
    }
    for (const field of ['expired_keys', 'evicted_keys'])
      expect(Number(await client.info(field))).toBeGreaterThan(0);
    expect(logOf(primary) + logOf(replica.server)).not.toMatch(/internal error/i);
  },
);
