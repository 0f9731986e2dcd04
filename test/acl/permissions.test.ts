import { expect } from 'vitest';
import { Check } from '../../src/execution/admission.ts';
import { detachedLink } from '../../src/execution/client.ts';
import { command } from '../../src/execution/command.ts';
import { TO_ALL } from '../../src/execution/effects.ts';
import { DiscardingSink } from '../../src/resp/reply-sink.ts';
import { connectAs, fieldsOf } from '../support/login.ts';
import { test } from '../support/server.ts';

const DECISIONS: [rules: string, allowed: string[], denied: string[]][] = [
  ['~* +get', ['GET k', 'AUTH a b', 'HELLO'], ['SET k v', 'PING']],
  ['~* +@all -@write +set', ['GET k', 'SET k v'], ['DEL k']],
  ['~* +set -@write', [], ['SET k v']],
  ['+client -client|kill', ['CLIENT ID'], ['CLIENT KILL ID 1']],
  ['+client|id', ['CLIENT ID'], ['CLIENT LIST']],
  ['+@all -client +client|id -client', [], ['CLIENT ID']],
  ['+select|1 +select|2', ['SELECT 1', 'SELECT 2'], ['SELECT 0']],
  ['+select|1 -@connection', [], ['SELECT 1']],
  ['+@all ~a:* ~b', ['MGET a:1 b', 'DBSIZE'], ['MGET a:1 c', 'RENAME b c', 'EVAL x 1 c']],
  [
    '+@all %R~r* %W~w*',
    ['GET r', 'SET w v', 'COPY r w', 'STRLEN w'],
    ['SET r v', 'GET w', 'SET w v GET', 'LPOP w'],
  ],
  ['+@all %R~k %W~k', ['INCR k'], []],
  [
    '+@all &news.*',
    ['PUBLISH news.a m', 'PSUBSCRIBE news.*', 'SPUBLISH news.a m'],
    ['SUBSCRIBE x', 'PSUBSCRIBE news.a*'],
  ],
  ['+get ~a (+set ~b)', ['GET a', 'SET b v'], ['GET b', 'SET a v']],
  ['+mget ~a (+mget ~b)', ['MGET a', 'MGET b'], ['MGET a b']],
  [
    '+@all ~* db=0,2',
    ['GET k', 'SELECT 2', 'MOVE k 2', 'SWAPDB 0 2'],
    ['SELECT 1', 'MOVE k 1', 'COPY a b DB 1', 'SWAPDB 0 1', 'FLUSHALL'],
  ],
  ['+@all ~* db=1', ['PING', 'SELECT 1'], ['GET k', 'FLUSHDB', 'MOVE k 1']],
  ['+@all ~* resetdbs', ['PING'], ['GET k']],
];

test('rules decide by command, key, channel, database and selector', async ({ client }) => {
  for (const [rules, allowed, denied] of DECISIONS) {
    await client.call(`ACL SETUSER u reset ${rules}`);
    for (const line of allowed)
      expect(await client.call(`ACL DRYRUN u ${line}`), `${rules}: ${line}`).toBe('OK');
    for (const line of denied) {
      expect(await client.call(`ACL DRYRUN u ${line}`), `${rules}: ${line}`).toMatch(
        /^User u has no permissions/,
      );
    }
  }
  expect(await client.call('ACL LOG')).toEqual([]);
});

test('a denial has the words of Valkey, and is logged and counted', async ({ server, client, clock }) => {
  const ann = await connectAs(server, client, 'ann', '+get +publish +select +multi ~a db=0');
  await expect(ann.call('SET a 1')).rejects.toThrow(
    "NOPERM User ann has no permissions to run the 'set' command",
  );
  await expect(ann.call('PUBLISH c m')).rejects.toThrow('NOPERM No permissions to access a channel');
  await expect(ann.call('SELECT 1')).rejects.toThrow('NOPERM No permissions to access database');
  await expect(ann.call('GET b')).rejects.toThrow('NOPERM No permissions to access a key');
  clock.advance(1000);
  await expect(ann.call('GET b')).rejects.toThrow('NOPERM');
  await ann.call('MULTI');
  await expect(ann.call('GET b')).rejects.toThrow('NOPERM');

  const entries = (await client.call('ACL LOG')).map(fieldsOf);
  expect(
    entries.map(({ count, reason, context, object }) => `${count} ${reason} ${context} ${object}`),
  ).toEqual([
    '1 key multi b',
    '2 key toplevel b',
    '1 database toplevel 1',
    '1 channel toplevel c',
    '1 command toplevel set',
  ]);
  expect(entries[1]['timestamp-last-updated'] - entries[1]['timestamp-created']).toBe(1000);
  expect(entries[1]['client-info']).toContain(' cmd=get user=ann ');
  expect(await client.info('acl_access_denied_key')).toBe('3');
  await client.call('ACL LOG RESET');
  expect(await client.call('ACL LOG')).toEqual([]);
});

test('a permission taken away applies to a client inside MULTI', async ({ server, client }) => {
  const ann = await connectAs(server, client, 'ann', '+@all ~*');
  await Promise.all([ann.call('MULTI'), ann.call('SET a 1'), ann.call('SET b 1')]);
  await client.call('ACL SETUSER ann resetkeys ~b');
  const [first, second] = await ann.call('EXEC');
  expect(first.message).toMatch(/^NOPERM ACLs rules changed/);
  expect(second).toBe('OK');
  expect(await client.call('EXISTS a')).toBe(0);
});

test('a command queued after SELECT is judged in that database', async ({ server, client }) => {
  const ann = await connectAs(server, client, 'ann', '+@all ~* db=1');
  await Promise.all([ann.call('MULTI'), ann.call('SELECT 1'), ann.call('SET a 1')]);
  expect(await ann.call('EXEC')).toEqual(['OK', 'OK']);
});

test('a permission taken away applies to a blocked client', async ({ server, client }) => {
  const ann = await connectAs(server, client, 'ann', '+@all ~*');
  const popped = ann.exact('BLPOP jobs 0');
  await server.untilBlocked(1);
  await client.call('ACL SETUSER ann resetkeys');
  await client.call('RPUSH jobs x');
  expect((await popped).value).toMatch(/^NOPERM/);
  expect(await client.call('LLEN jobs')).toBe(1);
});

test('a subscriber is closed when it loses one of its channels, and only then', async ({
  server,
  client,
}) => {
  const ann = await connectAs(server, client, 'ann', '+@all &a &b');
  await ann.call('SUBSCRIBE a');
  await client.call('ACL SETUSER ann resetchannels &a');
  expect(await client.call('PUBLISH a m')).toBe(1);
  await client.call('ACL SETUSER ann resetchannels &b');
  expect(await client.call('PUBLISH a m')).toBe(0);
  await ann.closed;
});

test('deleting a user closes its clients, after the reply for the one that did it', async ({
  server,
  client,
}) => {
  const other = await connectAs(server, client, 'ann', '+@all');
  const self = await connectAs(server, client, 'ann', '+@all');
  expect(await self.call('ACL DELUSER ann ann nobody')).toBe(1);
  await Promise.all([other.closed, self.closed]);
  await expect(client.call('ACL DELUSER default')).rejects.toThrow('cannot be removed');
});

test("a script's commands are held to its caller's rules", async ({ server, client }) => {
  const ann = await connectAs(server, client, 'ann', '+eval +get ~a');
  expect(
    await ann.call('EVAL', "return {redis.acl_check_cmd('get', 'a'), redis.acl_check_cmd('get', 'b')}", 0),
  ).toEqual([1, null]);
  await expect(ann.call('EVAL', "redis.call('get', 'b')", 0)).rejects.toThrow(
    'ACL failure in script: No permissions',
  );
  expect((await client.call('ACL LOG')).map(fieldsOf)).toMatchObject([
    { count: 1, context: 'lua', object: 'b' },
  ]);
});

test("SORT's patterns need leave to read every key", async ({ server, client }) => {
  await client.call('RPUSH list 1');
  const ann = await connectAs(server, client, 'ann', '+@all ~list');
  expect(await ann.call('SORT list BY nosort')).toEqual(['1']);
  await expect(ann.call('SORT list BY w_*')).rejects.toThrow(
    'BY option of SORT denied due to insufficient ACL',
  );
  await expect(ann.call('SORT list GET w_*')).rejects.toThrow(
    'GET option of SORT denied due to insufficient ACL',
  );
  await client.call('ACL SETUSER ann %R~*');
  expect(await ann.call('SORT list GET w_*')).toEqual([null]);
});

test("rules stay right as a module's commands and categories come and go", async ({ server, client }) => {
  const { table, access } = server.parts.core;
  const load = (categories: string[]) =>
    table.add([command('m.run', { summary: '', arity: 1, categories, run: ({ reply }) => reply.ok() })]);
  const ann = await connectAs(server, client, 'ann', '+@all -@dangerous');
  await expect(client.call('ACL SETUSER ann -@jobs')).rejects.toThrow('Unknown command or category');
  const removeCategory = access.categories.add('jobs');
  await client.call('ACL SETUSER ann -@jobs');
  load([]);
  expect(await ann.call('m.run')).toBe('OK');
  table.remove('m.run');
  load(['jobs']);
  await expect(ann.call('m.run')).rejects.toThrow('NOPERM');
  expect(await client.call('ACL CAT JOBS')).toEqual(['m.run']);
  removeCategory();
  expect(await client.call('ACL CAT')).not.toContain('jobs');
});

test("a call runs as its own user, or else as its caller's, or else unrestricted", async ({
  server,
  client,
}) => {
  const { clients, executor, access } = server.parts.core;
  const ann = await connectAs(server, client, 'ann', '+client|id');
  const caller = clients.createHidden('call', detachedLink(new DiscardingSink()));
  const call = (targets: number | 'dry-run') =>
    executor.call(caller, ['GET', 'k'], Check.acl, targets)?.reason;
  expect(call(TO_ALL)).toBeUndefined();
  caller.caller = clients.get(await ann.call('CLIENT ID'));
  expect(call('dry-run')).toBe('acl');
  expect(access.log.entries).toEqual([]);
  expect(call(TO_ALL)).toBe('acl');
  expect(access.log.entries).toMatchObject([{ context: 'module', username: 'ann' }]);
  caller.user = access.users.create('outside');
  access.users.modify(caller.user, ['+get', '~k']);
  expect(call(TO_ALL)).toBeUndefined();
  expect(await client.call('ACL USERS')).toEqual(['ann', 'default']);
});
