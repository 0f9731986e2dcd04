import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { TestClient } from '../support/client.ts';
import { failFsync, fillDisk, freezeFolder, recordSyncs, shortenWrites } from '../support/disk-faults.ts';
import {
  digestOf,
  fillEveryType,
  JS_LIBRARY,
  restart,
  startWithClient,
  TALLY,
  TALLY_PATH,
  untilIdle,
  untilInfo,
} from '../support/durability.ts';
import { withChecksum } from '../support/payloads.ts';
import { freePort } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { expectReplies, repliesTo } from '../support/transcripts.ts';

const CRAWL = 'CONFIG SET rdb-key-save-delay 60000000';
const RUN = 'CONFIG SET rdb-key-save-delay 0';
const snapshotIn = (dir: string) => readFileSync(join(dir, 'dump.rdb'), 'latin1');

test.for(['SAVE', 'BGSAVE'])(
  '%s keeps every type, even if each write is short',
  async (save, { start, server, client }) => {
    await fillEveryType(client);
    const before = await digestOf(client);
    shortenWrites(1000);
    await client.call(save);
    await untilIdle(client);
    expect(await client.info('rdb_changes_since_last_save')).toBe('0');
    expect(snapshotIn(server.dir)).toMatch(/^REDIS0010/);
    const restarted = await restart(start, server);
    expect([await digestOf(restarted.client), await restarted.client.call('FCALL lua_one 0')]).toEqual([
      before,
      1,
    ]);
  },
);

test("a field's expiry makes it Valkey 9's format, and a consumer's active time survives in both", async ({
  server,
  client,
  clock,
}) => {
  await fillEveryType(client);
  clock.advance(5000);
  await client.call('XREADGROUP GROUP readers worker STREAMS stream 2000');
  const consumers = await client.call('XINFO CONSUMERS stream readers');
  await expectReplies(client, [
    ['DEBUG RELOAD'],
    ['XINFO CONSUMERS stream readers', consumers],
    ['HEXPIRE hash:small 100 FIELDS 1 f'],
    ['DEBUG RELOAD'],
    ['XINFO CONSUMERS stream readers', consumers],
    ['HTTL hash:small FIELDS 2 f n', [100, -1]],
  ]);
  expect(snapshotIn(server.dir)).toMatch(/^VALKEY080/);
});

test('a background save holds the data as of its start', async ({ start, server, client }) => {
  await fillEveryType(client);
  const before = await digestOf(client);
  await expectReplies(client, [
    [CRAWL],
    ['BGSAVE', 'Background saving started'],
    ['BGSAVE', /already in progress/],
    ['SAVE', /already in progress/],
    ['MSET text changed added later'],
    ['LTRIM list:large 0 5'],
    ['RENAME hash:large renamed'],
    ['XACK stream readers 1001-1'],
    ['FUNCTION FLUSH'],
    ['SWAPDB 0 3'],
    ['SET elsewhere changed'],
    ['FLUSHALL'],
    [RUN],
  ]);
  await untilIdle(client);
  expect(Number(await client.info('rdb_changes_since_last_save'))).toBeGreaterThan(0);
  const restarted = await restart(start, server);
  expect([await digestOf(restarted.client), await restarted.client.call('FCALL lua_one 0')]).toEqual([
    before,
    1,
  ]);
});

test('a save in MULTI holds the whole transaction, and one behind a rewrite waits or is cancelled', async ({
  server,
  client,
}) => {
  await expectReplies(client, [
    ['MULTI'],
    ['BGSAVE'],
    ['SET key after'],
    ['EXEC', ['Background saving scheduled', 'OK']],
  ]);
  await untilIdle(client);
  expect(snapshotIn(server.dir)).toContain('after');
  await expectReplies(client, [
    [CRAWL],
    ['BGREWRITEAOF'],
    ['BGSAVE', /Use BGSAVE SCHEDULE/],
    ['BGSAVE SCHEDULE', 'Background saving scheduled'],
    ['BGSAVE CANCEL', 'Scheduled background saving cancelled'],
    ['BGSAVE CANCEL', /not in progress or scheduled/],
    ['BGSAVE SCHEDULE'],
    [RUN],
  ]);
  await untilInfo(client, 'rdb_saves', '2');
});

test('a save point saves once both its time and its changes have come', async ({ client, clock }) => {
  await repliesTo(client, ['CONFIG SET save 10\t2', 'SET a 1']);
  clock.advance(11_000);
  expect(await client.info('rdb_saves')).toBe('0');
  await client.call('SET b 2');
  clock.advance(100);
  await untilInfo(client, 'rdb_changes_since_last_save', '0');
  expect(await client.call('LASTSAVE')).toBe(Math.floor(clock.now() / 1000));
});

test('with save points, what FLUSHALL removed does not come back', async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: ['--save', '3600 1'] });
  await repliesTo(client, ['SET key value', 'SAVE', 'FLUSHALL']);
  expect(await (await restart(start, server)).client.call('DBSIZE')).toBe(0);
});

test('keys that expired meanwhile are left out, and idle times are kept', async ({
  start,
  server,
  client,
  clock,
}) => {
  const flags = ['--maxmemory-policy', 'allkeys-lru'];
  await repliesTo(client, ['CONFIG SET maxmemory-policy allkeys-lru', 'SET stays 1', 'SET goes 1 EX 100']);
  clock.advance(60_000);
  await client.call('SAVE');
  clock.advance(60_000);
  const restarted = await startWithClient(start, { dir: server.dir, clock, flags });
  await expectReplies(restarted.client, [
    ['DBSIZE', 1],
    ['OBJECT IDLETIME stays', 60],
  ]);
  expect(await restarted.client.info('rdb_last_load_keys_expired')).toBe('1');
});

test.for(['SAVE', 'BGSAVE'])(
  '%s syncs the file before it takes the name, and then the folder',
  async (save, { client }) => {
    const calls = recordSyncs();
    await client.call(save);
    await untilIdle(client);
    expect(calls).toEqual(['sync file', 'rename', 'sync folder']);
  },
);

test.for<[string, (dir: string) => () => void]>([
  ['a full disk', () => fillDisk(50)],
  ['a failing fsync', failFsync],
  ['a read-only folder', freezeFolder],
])(
  '%s keeps the old snapshot, and stops writes until a save succeeds',
  async ([, breakDisk], { server, client, clock }) => {
    await repliesTo(client, ['CONFIG SET save 3600\t1', 'SET key old', 'SAVE', 'SET key new']);
    const old = snapshotIn(server.dir);
    const repair = breakDisk(server.dir);
    await expectReplies(client, [['SAVE', /^ERR the snapshot was not saved: E[A-Z]+/], ['BGSAVE']]);
    await untilIdle(client);
    await expectReplies(client, [
      ['SET key newer', /^MISCONF/],
      ['GET key', 'new'],
    ]);
    expect([
      snapshotIn(server.dir),
      readdirSync(server.dir),
      await client.info('rdb_last_bgsave_status'),
    ]).toEqual([old, ['dump.rdb'], 'err']);
    repair();
    clock.advance(6000);
    await untilInfo(client, 'rdb_last_bgsave_status', 'ok');
    expect(await client.call('SET key newer')).toBe('OK');
  },
);

test.for<[string, (bytes: string) => string, RegExp]>([
  ['a changed byte', (bytes) => bytes.replace('hello', 'jello'), /checksum is wrong/],
  ['a cut end', (bytes) => bytes.slice(0, -20), /it ends early/],
  ['no content', () => '', /does not start as a snapshot does/],
  ['a later version', (bytes) => bytes.replace('REDIS0010', 'REDIS0013'), /version, 13, is too new/],
  ['a database too many', () => withChecksum('REDIS0010\xfe\x10\xff'), /raise the databases setting/],
  ['a missing engine', (bytes) => bytes.replace('#!js', '#!py'), /Engine 'py' not found/],
])(
  'a snapshot with %s stops the start, and is left alone',
  async ([, damage, cause], { start, server, client }) => {
    await client.call('FUNCTION', 'LOAD', JS_LIBRARY);
    await repliesTo(client, ['CONFIG SET rdbcompression no', 'SET key hello', 'SAVE']);
    const bytes = damage(snapshotIn(server.dir));
    writeFileSync(join(server.dir, 'dump.rdb'), bytes, 'latin1');
    const error = await start({ dir: server.dir, flags: ['--save', '1 1'] }).catch((thrown) => thrown);
    expect(error.message).toMatch(/dump\.rdb: cannot load it, at offset \d+: /);
    expect(error.message).toMatch(cause);
    expect(snapshotIn(server.dir)).toBe(bytes);
  },
);

test('while a snapshot loads, clients get -LOADING and INFO shows how far it is', async ({
  start,
  server,
  client,
}) => {
  await repliesTo(client, ['DEBUG POPULATE 5000', 'SAVE']);
  const port = await freePort();
  const starting = start({ dir: server.dir, flags: ['--port', port, '--key-load-delay', 10_000] });
  await expect.poll(async () => (await TestClient.connect(port)).close()).toBeUndefined();
  const early = await TestClient.connect(port);
  await expect(early.call('GET key:1')).rejects.toThrow('LOADING');
  await expect(early.call('DEBUG RELOAD')).rejects.toThrow('loading already');
  await untilInfo(early, 'loading_loaded_bytes', /^[1-9]/);
  await early.call('CONFIG SET key-load-delay 0');
  await starting;
  expect(await early.call('DBSIZE')).toBe(5000);
});

test("a module's values, aux data and metadata survive, and it hears of the load", async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: TALLY });
  await client.call('FUNCTION', 'LOAD', JS_LIBRARY);
  await repliesTo(client, [
    'TALLY.ADD watched:sum -7',
    'TALLY.TAG watched:sum red',
    'TALLY.MOTTO onward',
    'SAVE',
  ]);
  expect(await client.call('TALLY.HEARD')).toEqual(['snapshot start', 'snapshot end']);
  await expectReplies((await restart(start, server, TALLY)).client, [
    ['TALLY.HEARD', ['loading start snapshot', 'loaded watched:sum', 'loading end snapshot']],
    ['TALLY.GET watched:sum', -7],
    ['TALLY.TAGOF watched:sum', 'red'],
    ['TALLY.MOTTO', 'onward'],
    ['FCALL js_two 0', 2],
  ]);
  await expect(start({ dir: server.dir })).rejects.toThrow('needs the module type tally-typ');
  await expect(start({ dir: server.dir, flags: ['--loadmodule', TALLY_PATH, 0] })).rejects.toThrow(
    'upgrade the module',
  );
});

test("a module's save that throws fails the snapshot, and not the write that brought it forward", async ({
  start,
}) => {
  const { server, client } = await startWithClient(start, { flags: TALLY });
  await repliesTo(client, ['TALLY.ADD sum 1', 'SAVE']);
  const old = snapshotIn(server.dir);
  await expectReplies(client, [
    ['TALLY.BREAK'],
    ['SAVE', /tally-typ failed to save.*out of ink/],
    ['BGSAVE'],
    ['DEL sum', 1],
  ]);
  await untilIdle(client);
  expect([snapshotIn(server.dir), await client.info('rdb_last_bgsave_status')]).toEqual([old, 'err']);
});

test('a snapshot is saved to and loaded from any path, and the AOF follows', async ({ start }) => {
  const flags = ['--appendonly', 'yes'];
  const { server, client } = await startWithClient(start, { flags });
  const { persistence } = server.parts.durability;
  await client.call('SET key saved');
  persistence.saveTo('copy.rdb');
  await client.call('MSET key later other later');
  expect(() => persistence.loadFrom('missing.rdb')).toThrow('ENOENT');
  persistence.loadFrom('copy.rdb');
  await untilIdle(client);
  expect(existsSync(join(server.dir, 'dump.rdb'))).toBe(false);
  expect(await (await restart(start, server, flags)).client.call('MGET key other')).toEqual(['saved', null]);
});

test('a module that is reloaded under a snapshot leaves it whole', async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: TALLY });
  const fill = Array.from({ length: 20 }, (_, i) => `TALLY.ADD sum${i} ${i}`);
  await repliesTo(client, [...fill, 'SELECT 1', ...fill, 'TALLY.TAG sum3 red']);
  const before = await digestOf(client);
  await repliesTo(client, ['CONFIG SET rdb-key-save-delay 60000000', 'BGSAVE', 'FLUSHDB', 'SELECT 0']);
  await client.call('MODULE RELOAD tally');
  await expectReplies(client, [
    ['TALLY.ADD sum7 100', 107],
    ['TALLY.TAG sum8 blue'],
    ['MOVE sum9 1', 1],
    ['CONFIG SET rdb-key-save-delay 0'],
  ]);
  await untilIdle(client);
  expect(await digestOf((await restart(start, server, TALLY)).client)).toBe(before);
});
