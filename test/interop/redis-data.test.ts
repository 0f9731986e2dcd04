// Files and streams, to and from a real Redis.
import { execFile } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import {
  fillEveryType,
  JS_LIBRARY,
  logOf,
  readEveryType,
  replicaOf,
  SYNC_AT_ONCE,
  startReplica,
  startWithClient,
  TALLY,
  untilCaughtUp,
  untilIdle,
  untilInfo,
} from '../support/durability.ts';
import { Running, requirePeer, spawnRedis } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { expectReplies, repliesTo } from '../support/transcripts.ts';

const AOF = ['--appendonly', 'yes'];
const run = async (program: string, ...args: (string | number)[]) =>
  (await promisify(execFile)(program, args.map(String))).stdout;

test('Redis loads our snapshot and our AOF, and skips what only we know', async ({
  start,
  scratch,
  skip,
}) => {
  const { server, client } = await startWithClient(start, { flags: [...AOF, ...TALLY] });
  await fillEveryType(client);
  await client.call('XADD', 'boundary', '1-1', 'f', 'x'.repeat(16_378));
  const expected = await readEveryType(client);
  await client.call('TALLY.TAG text red');
  expect(await readEveryType((await spawnRedis(skip, server.dir, AOF)).client)).toEqual(expected);
  await client.call('FUNCTION', 'LOAD', JS_LIBRARY);
  await client.call('SAVE');
  const dir = scratch();
  copyFileSync(join(server.dir, 'dump.rdb'), join(dir, 'dump.rdb'));
  expect(
    await readEveryType((await spawnRedis(skip, dir, ['--sanitize-dump-payload', 'yes'])).client),
  ).toEqual(expected);
});

test.for(['yes', 'no'])(
  "we load Redis's snapshot and its AOF (with a snapshot as its base: %s)",
  async (preamble, { start, scratch, skip }) => {
    const redis = await spawnRedis(skip, scratch(), [
      ...AOF,
      '--aof-use-rdb-preamble',
      preamble,
      '--aof-timestamp-enabled',
      'yes',
    ]);
    await fillEveryType(redis.client);
    await redis.client.call('BGREWRITEAOF');
    await untilIdle(redis.client);
    await repliesTo(redis.client, ['MULTI', 'APPEND text !', 'LPOP list:large', 'EXEC', 'SAVE']);
    const expected = await readEveryType(redis.client);
    await redis.kill();
    for (const flags of [[], AOF]) {
      expect(await readEveryType((await startWithClient(start, { dir: redis.dir, flags })).client)).toEqual(
        expected,
      );
    }
  },
);

test('payloads go both ways', async ({ client, scratch, skip }) => {
  const redis = await spawnRedis(skip, scratch());
  await fillEveryType(client);
  const keys = await client.call('KEYS *');
  const before = await client.call('DEBUG', 'DIGEST-VALUE', ...keys.filter((key) => key !== 'timed'));
  await client.call('MIGRATE', '127.0.0.1', redis.port, '', 0, 5000, 'KEYS', ...keys);
  for (const key of keys) await client.call('RESTORE', key, 0, await redis.client.call('DUMP', key));
  expect(await client.call('DEBUG', 'DIGEST-VALUE', ...keys.filter((key) => key !== 'timed'))).toEqual(
    before,
  );
  await redis.client.call('FUNCTION', 'RESTORE', await client.call('FUNCTION DUMP'));
  await client.call('FUNCTION', 'RESTORE', await redis.client.call('FUNCTION DUMP'), 'FLUSH');
  expect(await client.call('FCALL lua_one 0')).toBe(1);
});

test("Redis's checkers accept our files, and redis-cli takes a backup", async ({ start, skip }) => {
  const { server, client } = await startWithClient(start, { flags: [...AOF, ...TALLY, ...SYNC_AT_ONCE] });
  await fillEveryType(client);
  await repliesTo(client, ['TALLY.ADD sum 1', 'TALLY.TAG sum red', 'TALLY.MOTTO onward', 'BGREWRITEAOF']);
  await untilIdle(client);
  await repliesTo(client, ['INCR audited:a', 'SAVE']);
  for (const [option, name] of [
    ['--rdb', 'backup.rdb'],
    ['--functions-rdb', 'functions.rdb'],
  ]) {
    await run(
      requirePeer('redis-cli', skip),
      '-h',
      '127.0.0.1',
      '-p',
      server.port,
      option,
      join(server.dir, name),
    );
  }
  for (const name of ['dump.rdb', 'backup.rdb', 'functions.rdb']) {
    const report = await run(requirePeer('redis-check-rdb', skip), join(server.dir, name));
    expect(report).toMatch('RDB looks OK');
    expect(/ 0 keys read/.test(report)).toBe(name === 'functions.rdb');
  }
  const manifest = join(server.dir, 'appendonlydir', 'appendonly.aof.manifest');
  expect(await run(requirePeer('redis-check-aof', skip), manifest)).toMatch(
    'All AOF files and manifest are valid',
  );
});

test.for(['yes', 'no'])(
  'a team attaches graftkv to Redis, fails over to it, and goes back (diskless: %s)',
  async (diskless, { start, scratch, skip }) => {
    const redis = await spawnRedis(skip, scratch(), [...SYNC_AT_ONCE, '--repl-diskless-sync', diskless]);
    await fillEveryType(redis.client);
    const { server, client } = await startReplica(start, redis.port, TALLY);
    await expectReplies(redis.client, [['APPEND text !'], ['WAIT 1 0', 1]]);
    expect(await readEveryType(client)).toEqual(await readEveryType(redis.client));

    await redis.client.call('FAILOVER');
    await untilInfo(redis.client, 'master_link_status', 'up');
    await expectReplies(client, [
      ['INCR audited:a'],
      ['TALLY.TAG audited:a red'],
      ['WAIT 1 0', 1],
      ['FAILOVER'],
    ]);
    await untilInfo(client, 'master_link_status', 'up');
    await expectReplies(redis.client, [
      ['HINCRBY audit audited:a 1', 2],
      ['WAIT 1 0', 1],
    ]);
    expect([
      await client.call('HGET audit audited:a'),
      await client.info('sync_full'),
      await redis.client.info('sync_full'),
    ]).toEqual(['2', '0', '1']);
    expect(logOf(server)).not.toMatch('is not graftkv');
  },
);

test.for(['yes', 'no'])(
  'Redis follows us, and we say what it cannot take (diskless: %s)',
  async (diskless, { start, scratch, skip }) => {
    const { server, client } = await startWithClient(start, {
      flags: [...SYNC_AT_ONCE, ...TALLY, '--repl-diskless-sync', diskless],
    });
    await fillEveryType(client);
    const redis = await spawnRedis(skip, scratch(), replicaOf(server.port));
    await untilInfo(redis.client, 'master_link_status', 'up');
    await repliesTo(client, [
      'SPOP set:large 5',
      'XREADGROUP GROUP readers worker COUNT 2 STREAMS stream >',
      'SET text new IFEQ hello',
    ]);
    await untilCaughtUp(client, redis.client);
    expect(await readEveryType(redis.client)).toEqual(await readEveryType(client));
    expect(await client.info('unsupported_by_replicas')).toBeUndefined();

    await client.call('FUNCTION', 'LOAD', JS_LIBRARY);
    await repliesTo(client, ['HEXPIRE hash:small 100 FIELDS 1 f', 'TALLY.ADD sum 1', 'TALLY.ADD sum 1']);
    expect(await client.info('unsupported_by_replicas')).toBe('non-lua-libraries,field-expiry,module-types');
    expect(logOf(server).match(/is not graftkv/g)).toHaveLength(3);
  },
);

test('redis-cli --replica shows the stream, and is spared the keys', async ({ server, client, skip }) => {
  await client.call('DEBUG POPULATE 1000');
  const cli = new Running(requirePeer('redis-cli', skip), [
    '-h',
    '127.0.0.1',
    '-p',
    server.port,
    '--replica',
  ]);
  await expect.poll(() => cli.output).toMatch('SYNC done');
  expect(cli.output).toMatch(/discarding \d{1,3} bytes/);
  await client.call('SET seen 1');
  await expect.poll(() => cli.output).toMatch('"SET","seen","1"');
});
