// Data, servers and waits for the tests of persistence and replication.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import type { TestClient } from './client.ts';
import type { StartOptions, TestServer } from './server.ts';
import { expectReplies } from './transcripts.ts';

export type Start = (options?: StartOptions) => Promise<TestServer>;

/** Multiplies the rounds of the fault and fuzz tests. */
export const SOAK = Number(process.env.SOAK ?? 1);
/** For a test whose rounds grow with `SOAK`. */
export const SOAKING = { timeout: 60_000 * SOAK };

export const AOF_ALWAYS = ['--appendonly', 'yes', '--appendfsync', 'always'];
export const SYNC_AT_ONCE = ['--repl-diskless-sync-delay', 0];
export const TALLY_PATH = fileURLToPath(new URL('../persistence/fixtures/tally.ts', import.meta.url));
export const TALLY = ['--loadmodule', TALLY_PATH];

export const LUA_LIBRARY = "#!lua name=inlua\nredis.register_function('lua_one', function() return 1 end)";
export const JS_LIBRARY = "#!js name=injs\nredis.registerFunction('js_two', () => 2);";

const numbered = (count: number, words: (i: number) => string) =>
  Array.from({ length: count }, (_, i) => words(i)).join(' ');

/** Every built-in type that Redis 7.0 has, small and large, in two databases. */
export async function fillEveryType(client: TestClient) {
  await client.call('SET', 'binary\0\xff', '\0\r\n\xfe');
  await client.call('SET', 'empty', '');
  await client.call('FUNCTION', 'LOAD', LUA_LIBRARY);
  const lines = [
    `MSET text hello tiny -5 short 30000 word -70000 wide 5000000000 padded 007 long ${'abc'.repeat(500)}`,
    'SET timed soon PXAT 4102444800000',
    'RPUSH list:small a 1 -5000',
    `RPUSH list:large ${numbered(1500, (i) => `item-${i}`)}`,
    'SADD set:integers 1 -3 9223372036854775807',
    'SADD set:small x y',
    `SADD set:large ${numbered(600, (i) => `m${i}`)}`,
    'HSET hash:small f v n 5',
    `HSET hash:large ${numbered(600, (i) => `f${i} ${i}`)}`,
    'ZADD zset:small -inf a 1.5 b 3 c',
    `ZADD zset:large ${numbered(300, (i) => `${i / 4} m${i}`)}`,
    ...Array.from(
      { length: 150 },
      (_, i) => `XADD stream ${1000 + i}-${i % 3} n ${i}${i % 7 ? '' : ' more x'}`,
    ),
    'XADD stream 18446744073709551615-18446744073709551614 last one',
    'XDEL stream 1002-2',
    'XGROUP CREATE stream readers 0',
    'XGROUP CREATE stream:empty idle $ MKSTREAM',
    'XGROUP CREATECONSUMER stream readers asleep',
    'XCLAIM stream readers worker 0 1001-1 1003-0 FORCE TIME 1700000000000 RETRYCOUNT 3',
    'PFADD sketch a b c',
    'SELECT 3',
    'SET elsewhere db3',
    'SELECT 0',
  ];
  await expectReplies(
    client,
    lines.map((line) => [line]),
  );
}

/** What `fillEveryType` made, read through commands that Redis 7.0 answers alike. */
export async function readEveryType(client: TestClient) {
  const sorted = async (line: string) => (await client.call(line)).sort();
  const pending = await client.call('XPENDING stream readers - + 10');
  return {
    strings: await client.call(
      'MGET',
      'binary\0\xff',
      ...'empty text tiny short word wide padded long timed'.split(' '),
    ),
    expiry: await client.call('PEXPIRETIME timed'),
    lists: [await client.call('LRANGE list:small 0 -1'), await client.call('LRANGE list:large 0 -1')],
    sets: await sorted('SUNION set:integers set:small set:large'),
    hashes: [await sorted('HGETALL hash:small'), await sorted('HGETALL hash:large')],
    sortedSets: await client.call('ZUNION 2 zset:small zset:large WITHSCORES'),
    stream: await client.call('XRANGE stream - +'),
    pending: pending.map(([id, consumer, , deliveries]) => [id, consumer, deliveries]),
    groups: await client.call('XINFO GROUPS stream:empty'),
    sketch: await client.call('PFCOUNT sketch'),
    libraries: await client.call('FUNCTION LIST WITHCODE'),
    elsewhere: (
      await Promise.all(['SELECT 3', 'GET elsewhere', 'SELECT 0'].map((line) => client.call(line)))
    )[1],
  };
}

export function digestOf(client: TestClient): Promise<string> {
  return client.call('DEBUG DIGEST');
}

export async function untilInfo(client: TestClient, field: string, value: string | RegExp) {
  await expect
    .poll(() => client.info(field))
    .toMatch(typeof value === 'string' ? new RegExp(`^${value}$`) : value);
}

/** Until no background snapshot runs or waits. */
export async function untilIdle(client: TestClient) {
  const isBusy = async () => /(_in_progress|_scheduled):1/.test(await client.call('INFO persistence'));
  await expect.poll(isBusy).toBe(false);
}

/** A server, and a client of it. */
export async function startWithClient(start: Start, options: StartOptions = {}) {
  const server = await start(options);
  return { server, client: await server.connect() };
}

/** Stops without saving, and starts again in the same folder. */
export async function restart(start: Start, server: TestServer, flags: StartOptions['flags'] = []) {
  await server.close();
  return startWithClient(start, { dir: server.dir, flags });
}

export function replicaOf(port: number) {
  return ['--replicaof', '127.0.0.1', port];
}

/** A replica of whatever listens on `port`, once its link is up. */
export async function startReplica(start: Start, port: number, flags: (string | number)[] = []) {
  const replica = await startWithClient(start, { flags: [...SYNC_AT_ONCE, ...replicaOf(port), ...flags] });
  await untilInfo(replica.client, 'master_link_status', 'up');
  return replica;
}

/** Until both stand at the same place in the stream. */
export async function untilCaughtUp(primary: TestClient, replica: TestClient) {
  const placeOf = async (client: TestClient) =>
    /master_replid:(\w+).*master_repl_offset:(\d+)/s
      .exec(await client.call('INFO replication'))
      ?.slice(1)
      .join();
  await expect.poll(async () => (await placeOf(primary)) === (await placeOf(replica))).toBe(true);
}

export function aofFiles(dir: string) {
  return readdirSync(join(dir, 'appendonlydir')).sort();
}

/** The path of the increment that is being written. */
export function lastIncrement(dir: string) {
  return join(dir, 'appendonlydir', aofFiles(dir).findLast((name) => name.endsWith('.incr.aof')) ?? '');
}

export function logOf(server: TestServer) {
  return server.logs.map(({ msg }) => msg).join('\n');
}
