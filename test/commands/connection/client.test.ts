import { expect } from 'vitest';
import { test } from '../../support/server.ts';

const idsIn = (list: string) => [...list.matchAll(/^id=(\d+)/gm)].map(([, id]) => Number(id));

test('CLIENT LIST shows the state of each connection', async ({ server, client, clock }) => {
  const other = await server.connect();
  for (const line of ['CLIENT SETNAME app', 'CLIENT SETINFO LIB-NAME lib', 'SELECT 2', 'WATCH k'])
    await other.call(line);
  clock.advance(3000);
  await Promise.all([other.call('MULTI'), other.call('GET k')]);
  clock.advance(2000);
  const line = await client.call('CLIENT LIST NAME app');
  expect(line).toContain(`addr=127.0.0.1:${other.socket.localPort} laddr=127.0.0.1:${server.port} `);
  expect(line).toContain(' name=app age=5 idle=2 flags=x db=2 sub=0 psub=0 ssub=0 multi=1 watch=1 ');
  expect(line).toContain(
    ` cmd=get user=default redir=-1 resp=2 lib-name=lib lib-ver= tot-net-in=${other.socket.bytesWritten} `,
  );
  expect(line).toContain(`tot-net-out=${other.socket.bytesRead} tot-cmds=5\n`);
});

test('a name that would break the list is refused', async ({ client }) => {
  for (const name of ['a b', 'a\r\nid=9', '\xe9']) {
    await expect(client.call('CLIENT', 'SETNAME', name)).rejects.toThrow('cannot contain spaces, newlines');
    await expect(client.call('CLIENT', 'SETINFO', 'LIB-VER', name)).rejects.toThrow('cannot contain spaces');
  }
  expect(await client.call('CLIENT GETNAME')).toBeNull();
});

test('filters choose the clients to list and to kill', async ({ server, client, clock }) => {
  const self = await client.call('CLIENT ID');
  clock.advance(5000);
  const [subscriber, plain] = [await server.connect(), await server.connect()];
  await Promise.all([subscriber.call('SUBSCRIBE c'), plain.call('SELECT 1')]);
  const chosen = {
    'TYPE pubsub': [self + 1],
    'NOT-TYPE pubsub SKIPME yes': [self + 2],
    [`ID ${self} ${self + 2} DB 1`]: [self + 2],
    'MAXAGE 5': [self],
    'FLAGS P USER default IP 127.0.0.1': [self + 1],
    'CAPA r': [],
  };
  for (const [filters, ids] of Object.entries(chosen))
    expect(idsIn(await client.call(`CLIENT LIST ${filters}`))).toEqual(ids);
  await expect(client.call('CLIENT KILL COLOUR red')).rejects.toThrow('syntax error');
  expect(await client.call(`CLIENT KILL 127.0.0.1:${plain.socket.localPort}`)).toBe('OK');
  expect(await client.call('CLIENT KILL USER default')).toBe(1);
  expect(await client.call('CLIENT KILL USER default SKIPME no')).toBe(1);
  await Promise.all([plain.closed, subscriber.closed, client.closed]);
});

test('CLIENT REPLY silences replies, errors too, until it is on again', async ({ client }) => {
  const silenced =
    'CLIENT REPLY OFF\r\nINCR n\r\nNOSUCH\r\nCLIENT REPLY SKIP\r\nINCR n\r\nINCR n\r\nCLIENT REPLY ON\r\n';
  expect((await client.raw(silenced)).value).toBe('OK');
  expect((await client.raw('CLIENT REPLY SKIP\r\nINCR n\r\nINCR n\r\n')).value).toBe(5);
  expect((await client.raw('CLIENT REPLY SKIP\r\nNOSUCH\r\nINCR n\r\n')).value).toBe(6);
  expect((await client.raw('CLIENT REPLY SKIP\r\nRESET\r\nINCR n\r\n')).value).toBe(7);
  expect((await client.raw('CLIENT REPLY OFF\r\nRESET\r\n')).value).toBe('RESET');
  expect(client.pushes).toEqual([]);
});

test('CLIENT UNBLOCK ends a wait as a timeout or with an error', async ({ server, client }) => {
  const other = await server.connect();
  const id = await other.call('CLIENT ID');
  expect(await client.call('CLIENT', 'UNBLOCK', id)).toBe(0);
  for (const [how, value] of [
    ['TIMEOUT', null],
    ['ERROR', 'UNBLOCKED client unblocked via CLIENT UNBLOCK'],
  ]) {
    const popped = other.exact('BLPOP k 0');
    await server.untilBlocked(1);
    expect(await client.call('CLIENT', 'UNBLOCK', id, how)).toBe(1);
    expect((await popped).value).toBe(value);
  }
});

test('RESET drops all that a connection has asked for', async ({ client }) => {
  const lines = [
    'HELLO 3 SETNAME app',
    'SELECT 1',
    'CLIENT TRACKING ON',
    'CLIENT NO-TOUCH ON',
    'CLIENT NO-EVICT ON',
  ];
  for (const line of [...lines, 'READONLY', 'SUBSCRIBE c', 'WATCH k']) await client.call(line);
  expect(await client.call('CLIENT INFO')).toContain(' flags=PtreT ');
  await client.call('MULTI');
  expect(await client.call('RESET')).toBe('RESET');
  expect(await client.call('CLIENT INFO')).toMatch(
    / name= .* flags=N db=0 sub=0 .* multi=-1 watch=0 .* resp=2 /,
  );
});

test('a replica redirects a client that understands it, except for reads after READONLY', async ({
  server,
  client,
}) => {
  Object.assign(server.parts.core.conditions, { isReplica: true, primaryAddress: 'primary.example:6379' });
  await expect(client.call('SET k v')).rejects.toThrow('READONLY');
  await client.call('CLIENT CAPA redirect');
  await expect(client.call('GET k')).rejects.toThrow('REDIRECT primary.example:6379');
  await client.call('READONLY');
  expect(await client.call('GET k')).toBeNull();
  await expect(client.call('SET k v')).rejects.toThrow('REDIRECT');
  await client.call('READWRITE');
  await expect(client.call('GET k')).rejects.toThrow('REDIRECT');
});

test('in import mode keys outlive their time, and only the source sees them', async ({ client, clock }) => {
  await expect(client.call('CLIENT IMPORT-SOURCE ON')).rejects.toThrow('not in import mode');
  await Promise.all([client.call('CONFIG SET import-mode yes'), client.call('SET k v PX 10')]);
  clock.advance(1000);
  expect([await client.call('GET k'), await client.call('DBSIZE')]).toEqual([null, 1]);
  await client.call('CLIENT IMPORT-SOURCE ON');
  expect(await client.call('GET k')).toBe('v');
  await client.call('CONFIG SET import-mode no');
  expect([await client.call('GET k'), await client.call('DBSIZE')]).toEqual([null, 0]);
});

test.for([
  ['DB x', 'ERR DB is not an integer or out of range'],
  ['NOT-DB 16', 'ERR NOT-DB number should be between 0 and 15'],
  ['FLAGS ?', 'ERR Unknown flags found in the provided filter: ?'],
  ['not-capa x', 'ERR Unknown capa found in the NOT-CAPA filter: x'],
])('the refusal of %s names the filter', async ([filter, message], { client }) => {
  await expect(client.call(`CLIENT LIST ${filter}`)).rejects.toThrow(message);
});
