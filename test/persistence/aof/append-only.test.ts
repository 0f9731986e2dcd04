import {
  appendFileSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { encodeRequest } from '../../../src/resp/request-parser.ts';
import { recordSyncs, shortenWrites } from '../../support/disk-faults.ts';
import {
  AOF_ALWAYS,
  aofFiles,
  digestOf,
  fillEveryType,
  JS_LIBRARY,
  lastIncrement,
  logOf,
  restart,
  startWithClient,
  TALLY,
  untilIdle,
  untilInfo,
} from '../../support/durability.ts';
import { asPeopleSaveIt } from '../../support/saved-files.ts';
import { test } from '../../support/server.ts';
import { expectReplies, repliesTo } from '../../support/transcripts.ts';

const AOF = ['--appendonly', 'yes'];
const commands = (...lines: string[]) => lines.map((line) => encodeRequest(line.split(' '))).join('');

test.for(['always', 'everysec', 'no'])(
  'under appendfsync %s every type replays, even if each write is short',
  async (policy, { start }) => {
    const { server, client } = await startWithClient(start, { flags: [...AOF, '--appendfsync', policy] });
    shortenWrites(1000);
    await fillEveryType(client);
    const before = await digestOf(client);
    await expectReplies(client, [['DEBUG LOADAOF'], ['DEBUG DIGEST', before]]);
    await expectReplies((await restart(start, server, AOF)).client, [
      ['DEBUG DIGEST', before],
      ['FCALL lua_one 0', 1],
    ]);
  },
);

test('the log holds effects, with a unit of several inside MULTI, before their replies go out', async ({
  start,
  clock,
}) => {
  const { server, client } = await startWithClient(start, {
    clock,
    flags: [...AOF, '--aof-timestamp-enabled', 'yes', '--lazyfree-lazy-expire', 'no'],
  });
  await repliesTo(client, [
    'SET a 1 EX 1',
    'GET a',
    'PUBLISH channel news',
    'MULTI',
    'INCR n',
    'SELECT 1',
    'INCR n',
    'EXEC',
  ]);
  expect(readFileSync(lastIncrement(server.dir), 'latin1')).toBe(
    `#TS:${clock.now() / 1000}\r\n${commands('SELECT 0', `SET a 1 PXAT ${clock.now() + 1000}`, 'MULTI', 'INCR n', 'SELECT 1', 'INCR n', 'EXEC')}`,
  );
  clock.advance(1200);
  await expect
    .poll(() => readFileSync(lastIncrement(server.dir), 'latin1'))
    .toContain(commands('SELECT 0', 'DEL a'));
  await expectReplies(client, [['DEBUG LOADAOF'], ['GET n', '1']]);
});

test('under always, one fsync serves all the clients of a turn of the loop', async ({ start }) => {
  const server = await start({ flags: AOF_ALWAYS });
  const clients = await Promise.all(Array.from({ length: 20 }, () => server.connect()));
  await Promise.all(clients.map((client) => client.call('PING')));
  const calls = recordSyncs();
  await Promise.all(clients.map((client) => client.call('INCR n')));
  expect(calls).toEqual(['sync file']);
});

test('everysec syncs once a second, or when WAITAOF asks, and no never does', async ({ start, clock }) => {
  const { client } = await startWithClient(start, { clock, flags: AOF });
  const calls = recordSyncs();
  await expectReplies(client, [
    ['SET a 1'],
    ['MULTI'],
    ['WAITAOF 1 0 0'],
    ['DISCARD'],
    ['WAITAOF 0 0 0', [0, 0]],
  ]);
  expect(calls).toEqual([]);
  clock.advance(1000);
  await expect.poll(() => client.call('WAITAOF 0 0 0')).toEqual([1, 0]);
  await expectReplies(client, [
    ['SET a 2'],
    ['WAITAOF 1 0 0', [1, 0]],
    ['CONFIG SET appendfsync no'],
    ['SET a 3'],
  ]);
  clock.advance(5000);
  expect(calls).toEqual(['sync file', 'sync file']);
  await expectReplies(client, [['CONFIG SET appendonly no'], ['WAITAOF 1 0 0', /appendonly is disabled/]]);
});

test('a rewrite leaves one base and one increment, and loses no write made meanwhile', async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: AOF });
  await expectReplies(client, [
    ['RPUSH list before'],
    ['CONFIG SET rdb-key-save-delay 60000000'],
    ['BGREWRITEAOF', 'Background append only file rewriting started'],
    ['BGREWRITEAOF', /already in progress/],
    ['RPUSH list during'],
    ['CONFIG SET rdb-key-save-delay 0'],
  ]);
  await untilIdle(client);
  await client.call('RPUSH list after');
  expect(aofFiles(server.dir)).toEqual([
    'appendonly.aof.2.base.rdb',
    'appendonly.aof.2.incr.aof',
    'appendonly.aof.manifest',
  ]);
  expect(await (await restart(start, server, AOF)).client.call('LRANGE list 0 -1')).toEqual([
    'before',
    'during',
    'after',
  ]);
});

test('a rewrite that never ends leaves the old base and both increments', async ({ start }) => {
  const { server, client } = await startWithClient(start, {
    flags: [...AOF, '--rdb-key-save-delay', 60_000_000],
  });
  await repliesTo(client, [
    'INCR n',
    'SET other 1',
    'MULTI',
    'INCR n',
    'BGREWRITEAOF',
    'INCR n',
    'EXEC',
    'INCR n',
  ]);
  expect(await (await restart(start, server, AOF)).client.call('GET n')).toBe('4');
  expect(aofFiles(server.dir)).toHaveLength(4);
});

test('the AOF is rewritten when it has doubled', async ({ start, clock }) => {
  const { client } = await startWithClient(start, {
    clock,
    flags: [...AOF, '--auto-aof-rewrite-min-size', '1kb'],
  });
  await client.call('INCR n');
  clock.advance(100);
  expect(await client.info('aof_rewrites')).toBe('0');
  await repliesTo(client, Array(100).fill('INCR n'));
  clock.advance(100);
  await untilIdle(client);
  expect(await client.info('aof_rewrites')).toBe('1');
  expect(Number(await client.info('aof_current_size'))).toBeLessThan(300);
});

test('it is turned on and off at run time, and follows dir', async ({ start, scratch, server, client }) => {
  await repliesTo(client, [
    'INCR n',
    'CONFIG SET appendonly yes',
    'INCR n',
    'CONFIG SET appendonly no',
    'INCR n',
  ]);
  await expectReplies(client, [['CONFIG SET appendonly yes'], ['INCR n'], ['WAITAOF 1 0 0', [1, 0]]]);
  const moved = scratch();
  await expectReplies(client, [
    [`CONFIG SET dir ${moved}`],
    ['INCR n'],
    ['WAITAOF 1 0 0', [1, 0]],
    ['CONFIG SET appendonly no'],
    ['INCR n'],
  ]);
  await untilInfo(client, 'aof_enabled', '0');
  expect(await (await restart(start, server, AOF)).client.call('GET n')).toBe('4');
  expect(await (await startWithClient(start, { dir: moved, flags: AOF })).client.call('GET n')).toBe('5');
});

test('a first start with appendonly takes in the snapshot that is there', async ({
  start,
  server,
  client,
}) => {
  await repliesTo(client, ['SET key value', 'SAVE']);
  const first = await restart(start, server, AOF);
  rmSync(join(server.dir, 'dump.rdb'));
  expect(await (await restart(start, first.server, AOF)).client.call('GET key')).toBe('value');
});

test.for([false, true])(
  'the single file of an old server moves into the folder (with a snapshot first: %s)',
  async (hasPreamble, { start, scratch, server, client }) => {
    const dir = scratch();
    const path = join(dir, 'appendonly.aof');
    await repliesTo(client, ['SET n 10', 'SAVE']);
    if (hasPreamble) copyFileSync(join(server.dir, 'dump.rdb'), path);
    appendFileSync(path, commands('SELECT 0', 'INCR n', 'EXPIRE n 1000'));
    const upgraded = await startWithClient(start, { dir, flags: AOF });
    await upgraded.client.call('INCR n');
    expect(existsSync(path)).toBe(false);
    expect(await (await restart(start, upgraded.server, AOF)).client.call('GET n')).toBe(
      hasPreamble ? '12' : '2',
    );
  },
);

test("a module's values, metadata and libraries replay, and its job does not run again", async ({
  start,
}) => {
  const flags = [...AOF, ...TALLY];
  const { server, client } = await startWithClient(start, { flags });
  await client.call('FUNCTION', 'LOAD', JS_LIBRARY);
  await repliesTo(client, ['TALLY.ADD sum 2', 'TALLY.TAG sum red', 'TALLY.ADD sum 3', 'INCR audited:a']);
  const restarted = await restart(start, server, flags);
  await expectReplies(restarted.client, [
    ['TALLY.HEARD', ['loading start aof', 'loading end aof']],
    ['TALLY.GET sum', 5],
    ['TALLY.TAGOF sum', 'red'],
    ['HGET audit audited:a', '1'],
    ['FCALL js_two 0', 2],
  ]);
  await expect(restart(start, restarted.server, AOF)).rejects.toThrow(
    /incr\.aof.*offset \d+: it needs the module type/,
  );
});

test.for<[string, (increment: string, manifest: string) => void, RegExp]>([
  [
    'an unknown command',
    (path) => appendFileSync(path, commands('NO.SUCH key')),
    /offset 50: it has the unknown command "NO.SUCH"/,
  ],
  [
    'a library with no engine',
    (path) => appendFileSync(path, commands('FUNCTION LOAD #!py\tname=x\n')),
    /Engine 'py' not found/,
  ],
  [
    'bytes that are no command',
    (path) => appendFileSync(path, '\0\0\0\0'),
    /offset 50: no command starts there/,
  ],
  [
    'a MULTI with no EXEC',
    (path) => appendFileSync(path, commands('MULTI', 'INCR a', 'MULTI', 'EXEC')),
    /EXEC is missing/,
  ],
  [
    'an empty base',
    (path) => writeFileSync(path.replace('incr.aof', 'base.rdb'), ''),
    /base\.rdb.*it is empty/,
  ],
  [
    'a manifest that cannot be reached',
    (_, path) => {
      rmSync(path);
      symlinkSync(path, path);
    },
    /manifest: cannot load it: ELOOP/,
  ],
  ['a missing file', (path) => rmSync(path), /incr\.aof.*it is missing/],
  [
    'a damaged manifest',
    (_, path) => writeFileSync(path, '# note\nfile ../x seq 1 type b\n'),
    /manifest: cannot load it: line 2 needs the name/,
  ],
])('%s stops the start', async ([, damage, cause], { start }) => {
  const { server, client } = await startWithClient(start, { flags: AOF });
  await client.call('SET a 1');
  damage(lastIncrement(server.dir), join(server.dir, 'appendonlydir', 'appendonly.aof.manifest'));
  await expect(restart(start, server, AOF)).rejects.toThrow(cause);
});

test('it follows a change of dir during its first rewrite', async ({ start, scratch, client }) => {
  const dir = scratch();
  await repliesTo(client, ['INCR n', 'CONFIG SET rdb-key-save-delay 60000000', 'CONFIG SET appendonly yes']);
  await client.call('CONFIG', 'SET', 'dir', dir, 'rdb-key-save-delay', 0);
  await expectReplies(client, [['INCR n'], ['WAITAOF 1 0 0', [1, 0]]]);
  expect(await (await startWithClient(start, { dir, flags: AOF })).client.call('GET n')).toBe('2');
});

test('files whose manifest is lost are kept, with a warning', async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: AOF });
  await client.call('SET precious 1');
  await server.close();
  const folder = join(server.dir, 'appendonlydir');
  rmSync(join(folder, 'appendonly.aof.manifest'));
  expect(logOf((await restart(start, server, AOF)).server)).toMatch('no manifest names a file');
  const kept = aofFiles(server.dir).filter((name) => name.includes('unlisted'));
  expect(kept.map((name) => readFileSync(join(folder, name)).includes('precious'))).toEqual([false, true]);
});

test("a cluster node's log of a migrated key replays", async ({ start, scratch, client }) => {
  const dir = scratch();
  await client.call('SET key value');
  const command = encodeRequest(['RESTORE-ASKING', 'key', '0', await client.call('DUMP key')]);
  writeFileSync(join(dir, 'appendonly.aof'), command, 'latin1');
  expect(await (await startWithClient(start, { dir, flags: AOF })).client.call('GET key')).toBe('value');
});

test.for([
  ['base', 'incr'],
  ['incr', 'base'],
])('a manifest that names only its %s file does not cost the %s file', async ([named, lost], { start }) => {
  const { server, client } = await startWithClient(start, { flags: AOF });
  await client.call('SET precious 1');
  await server.close();
  const pathOf = (part: string) =>
    join(server.dir, 'appendonlydir', aofFiles(server.dir).find((name) => name.includes(part)) ?? '');
  const bytes = readFileSync(pathOf(lost));
  const lines = readFileSync(pathOf('manifest'), 'latin1').split('\n');
  writeFileSync(pathOf('manifest'), lines.filter((line) => line.includes(named)).join('\n'));
  const restarted = await restart(start, server, AOF);
  await restarted.client.call('BGREWRITEAOF');
  await untilIdle(restarted.client);
  expect(readFileSync(pathOf('unlisted'))).toEqual(bytes);
});

test('a manifest loads however it was saved, under a path with spaces and accents', async ({
  start,
  scratch,
}) => {
  const dir = join(scratch(), 'mes données');
  mkdirSync(dir);
  const flags = [...AOF, '--appenddirname', 'à part', '--appendfilename', 'été 1.aof'];
  const { server, client } = await startWithClient(start, { dir, flags });
  await client.call('SET precious 1');
  await server.close();
  const path = join(dir, 'à part', 'été 1.aof.manifest');
  for (const [way, content] of Object.entries(asPeopleSaveIt(readFileSync(path, 'utf8')))) {
    writeFileSync(path, content);
    const restarted = await startWithClient(start, { dir, flags });
    expect(await restarted.client.call('GET precious'), way).toBe('1');
    await restarted.server.close();
  }
});
