import fc from 'fast-check';
import type { TestServer } from 'graftkv/testing';
import { beforeEach, expect, test } from 'vitest';
import { followReadme, replicate, startExample } from '../../test/support/examples.ts';

let server: TestServer;
beforeEach(async () => {
  server = await startExample(import.meta.url);
});

const CREATE = 'INDEX CREATE by-city PREFIX user: FIELD city';

async function run(...lines: string[]) {
  const replies = lines.map((line) => line.split(' ')).map(([name, ...args]) => server.call(name, ...args));
  return (await Promise.all(replies)).at(-1);
}

const find = (city: string, on = server) => on.call('INDEX', 'FIND', 'by-city', city, 'LIMIT', 10_000);
const addUsers = (count: number) =>
  run(...Array.from({ length: count }, (_, i) => `HSET user:${i} city Oslo`));

/** FIND checks each entry against its hash, so only this shows one that is left over. */
const countEntries = async () => (Number(await run('ZCARD hashindex:entries:by-city')) - 2) / 2;

test("the README's transcript holds", () => followReadme(import.meta.url, server));

test.for([
  ['HSET user:1 city Rome', []],
  ['HDEL user:1 city', []],
  ['UNLINK user:1', []],
  ['SET user:1 text', []],
  ['SADD set a; SUNIONSTORE user:1 set', []],
  ['RENAME user:1 user:2', ['user:2']],
  ['RENAME user:1 guest:1', []],
  ['HSET guest:1 name Bo; RENAME guest:1 user:1', []],
  ['COPY user:1 user:2', ['user:1', 'user:2']],
  ['MOVE user:1 1', []],
  ['SELECT 1; HSET user:2 city Oslo; MOVE user:2 0; SELECT 0', ['user:1', 'user:2']],
  ['PEXPIRE user:1 10', []],
  ['HPEXPIRE user:1 10 FIELDS 1 city', []],
  ['HPEXPIRE user:1 10 FIELDS 2 city name', []],
  ['SWAPDB 0 1; SELECT 1', ['user:1']],
  ['MULTI; HSET user:2 city Oslo; SWAPDB 0 1; EXEC; SELECT 1', ['user:1', 'user:2']],
] as const)('the index is right after %s', async ([lines, keys]) => {
  await run(CREATE, 'HSET user:1 city Oslo name Ada', ...lines.split('; '));
  server.clock.advance(11);
  expect(await find('Oslo')).toEqual(keys);
  expect(await countEntries()).toBe(keys.length + (lines.includes('Rome') ? 1 : 0));
  await server.checkReplication();
});

test('after any series of writes, it agrees with the hashes', async () => {
  const keys = ['user:1', 'user:1:', 'user:é', 'guest:1'];
  const cities = ['', 'a', 'a:', 'a:user:1', 'ø'];
  const line = fc
    .tuple(fc.constantFrom(...keys), fc.constantFrom(...keys), fc.constantFrom(...cities))
    .chain(([key, other, city]) =>
      fc.constantFrom(
        ...[
          `HSET ${key} city ${city}`,
          `HSET ${key} city ${city} name n`,
          `HDEL ${key} city`,
          `SET ${key} s`,
        ],
        ...[`RENAME ${key} ${other}`, `COPY ${key} ${other} REPLACE`, `MOVE ${key} 1`, `PEXPIRE ${key} 2`],
        ...[`HPEXPIRE ${key} 2 FIELDS 1 city`, 'SWAPDB 0 1', `DEL ${key}`],
      ),
    );
  await run('SELECT 1', CREATE, 'SELECT 0', CREATE);
  for (const each of fc.sample(fc.noBias(line), 500)) {
    await run(each).catch((error) => expect(error.message).toMatch(/wrong kind|no such key|are the same/));
    server.clock.advance(1);
    const held = await Promise.all(keys.map((key) => run(`HGET ${key} city`).catch(() => null)));
    const users = keys.filter((key, i) => key.startsWith('user:') && held[i] !== null);
    expect(await countEntries(), each).toBe(users.length);
    for (const city of cities)
      expect(await find(city), each).toEqual(users.filter((key) => held[keys.indexOf(key)] === city));
  }
  await server.checkReplication();
});

test('a transaction finds its own writes', async () => {
  await run(CREATE, 'HSET user:2 city Oslo', 'HSET user:3 city Oslo');
  const lines = ['MULTI', 'HSET user:1 city Oslo', 'DEL user:2', 'INDEX FIND by-city Oslo', 'EXEC'];
  expect(await run(...lines)).toEqual([1, 1, ['user:1', 'user:3']]);
});

test('results come in pages, and only those that the user may read', async () => {
  await run(CREATE);
  await addUsers(5);
  expect(await run('INDEX FIND by-city Oslo AFTER user:1 LIMIT 2')).toEqual(['user:2', 'user:3']);
  await run('ACL SETUSER reader on nopass +@read ~user:[34]', 'AUTH reader any');
  expect(await run('INDEX FIND by-city Oslo LIMIT 1')).toEqual(['user:3']);
  await expect(run('INDEX DROP by-city')).rejects.toMatchObject({ code: 'NOPERM' });
});

test.for([
  ['nothing', () => {}],
  ['a reload', () => server.reloadModule('hashindex')],
  ['a restart', () => server.restart()],
  ['a swap', () => run('SWAPDB 0 1', 'SELECT 1')],
  ['the loss of its entries', () => run('DEL hashindex:entries:by-city')],
] as const)('a scan goes on beside writes, and past %s', async ([, interrupt]) => {
  await addUsers(1000);
  await run(CREATE);
  server.clock.advance(1);
  await expect(find('Oslo')).rejects.toMatchObject({ code: 'TRYAGAIN' });
  await run('HSET user:1 city Rome', 'DEL user:2');
  await interrupt();
  server.clock.advance(100);
  expect(await find('Oslo')).toHaveLength(998);
  expect(await find('Rome')).toEqual(['user:1']);
});

test('evicted hashes leave the index, and evicted entries are built again', async () => {
  await run(CREATE, 'HSET user:1 city Oslo', 'HSET user:2 city Oslo', 'EXPIRE user:2 1000');
  const evictVolatile = [
    'CONFIG SET maxmemory-policy volatile-lru maxmemory 1',
    'PING',
    'CONFIG SET maxmemory 0',
  ];
  await run(...evictVolatile);
  expect([await find('Oslo'), await countEntries()]).toEqual([['user:1'], 1]);
  await run('EXPIRE hashindex:entries:by-city 1000', ...evictVolatile);
  await expect(find('Oslo')).rejects.toMatchObject({ code: 'TRYAGAIN' });
  server.clock.advance(1);
  expect(await find('Oslo')).toEqual(['user:1']);
});

test('a replica answers, and when it takes over it finishes the scan and keeps the index', async () => {
  const replica = await startExample(import.meta.url);
  const caughtUp = await replicate(server, replica);
  await run(CREATE);
  await addUsers(1000);
  await run('INDEX CREATE unfinished PREFIX user: FIELD city');
  await caughtUp();
  replica.clock.advance(100);
  expect(await find('Oslo', replica)).toHaveLength(1000);
  await replica.call('REPLICAOF', 'NO', 'ONE');
  await replica.call('HSET', 'user:1', 'city', 'Rome');
  replica.clock.advance(100);
  expect(await find('Rome', replica)).toEqual(['user:1']);
  expect(await replica.call('INDEX', 'FIND', 'unfinished', 'Oslo', 'LIMIT', 1000)).toHaveLength(999);
});

test('REBUILD takes in what was written without the module', async () => {
  await run(CREATE, 'HSET user:1 city Oslo');
  await server.unloadModule('hashindex');
  await run('RENAME user:1 user:2');
  await server.loadModule(import.meta.dirname);
  await run('INDEX REBUILD by-city');
  expect([await find('Oslo'), await countEntries()]).toEqual([['user:2'], 1]);
});

test.for(['INDEX DROP by-city', 'FLUSHDB', 'FLUSHALL'])('%s leaves nothing of an index', async (line) => {
  await run(CREATE);
  await expect(run(CREATE)).rejects.toThrow('already');
  expect(await run('INDEX LIST')).toEqual([
    ['name', 'by-city', 'prefix', 'user:', 'field', 'city', 'state', 'ready'],
  ]);
  await run('MULTI', 'HSET user:1 city Oslo', line, 'EXEC');
  server.clock.advance(100);
  await expect(find('Oslo')).rejects.toThrow("there is no index 'by-city'");
  expect(await run('KEYS hashindex:*')).toEqual([]);
});
