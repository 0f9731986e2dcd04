// Each server is in a process of its own, since a spinning script would hold up the test too.
import { once } from 'node:events';
import { connect as connectPlain } from 'node:net';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import { expect } from 'vitest';
import { send } from '../engines/replies.ts';
import { Authority } from '../support/certificates.ts';
import { TestClient } from '../support/client.ts';
import { type ServerProcess, spawnGraftkv } from '../support/processes.ts';
import { test } from '../support/server.ts';

const SOON_BUSY = ['--busy-reply-threshold', 10];
const ENDLESS = ['EVAL', 'while true do end', 0];
const BUSY = /^-BUSY .* SCRIPT KILL or SHUTDOWN NOSAVE/;

/** Resolves once the server says that it is busy, with the script's outcome to come. */
async function keepBusy(server: ServerProcess, script = ENDLESS) {
  server.output = '';
  const outcome = send(server.client, ...script).catch((error) => error.message);
  await expect.poll(() => server.output).toContain('clients get -BUSY');
  return { outcome };
}

test('old and new connections get -BUSY, and go on with their state once the script is killed', async ({
  scratch,
}) => {
  const unixsocket = join(scratch(), 'socket');
  const server = await spawnGraftkv(scratch(), [...SOON_BUSY, '--unixsocket', unixsocket]);
  const connectBoth = async () => [await server.connect(), new TestClient(connectPlain(unixsocket))];
  const clients = await connectBoth();
  // The second time, those that came through the relay are old connections themselves.
  for (const time of [1, 2]) {
    for (const client of clients) await client.call('PING');
    const { outcome } = await keepBusy(server);
    clients.push(...(await connectBoth()));
    for (const [i, client] of clients.entries()) {
      expect(await send(client, 'INCR k')).toMatch(BUSY);
      await client.call('HELLO', 2, 'SETNAME', `client-${time}-${i}`);
    }
    expect(await send(clients[0], 'FUNCTION KILL')).toMatch(BUSY);
    expect(await send(clients.at(-time), 'SCRIPT KILL')).toBe('+OK');
    expect(await outcome).toMatch(/^-ERR Script killed by user/);
    for (const [i, client] of clients.entries())
      expect(await client.call('CLIENT GETNAME')).toBe(`client-${time}-${i}`);
  }
  expect(await send(clients[0], 'EXISTS k')).toBe(':0');
  expect(await send(clients[0], 'SCRIPT KILL')).toMatch(/^-NOTBUSY/);
  for (const client of clients) client.close();
});

test('a new connection must authenticate before it can kill', async ({ scratch }) => {
  const server = await spawnGraftkv(scratch(), [...SOON_BUSY, '--requirepass', 'secret']);
  await server.client.call('AUTH secret');
  const { outcome } = await keepBusy(server);
  const late = await server.connect();
  expect(await send(late, 'SCRIPT KILL')).toMatch(/^-NOAUTH/);
  expect([await send(late, 'AUTH secret'), await send(late, 'SCRIPT KILL')]).toEqual(['+OK', '+OK']);
  expect(await outcome).toMatch('killed');
});

test('an old TLS connection waits, and a new one can kill the script and is then closed', async ({
  scratch,
  skip,
}) => {
  const authority = new Authority(scratch(), skip);
  const { port, flags } = await authority.serverFlags();
  const { options } = authority.issue('ann');
  const server = await spawnGraftkv(scratch(), [...SOON_BUSY, ...flags]);
  const connect = async () => {
    const socket = connectTls({ host: '127.0.0.1', port, ...options });
    await once(socket, 'secureConnect');
    return new TestClient(socket);
  };
  const old = await connect();
  await old.call('PING');
  const { outcome } = await keepBusy(server);
  const waiting = send(old, 'INCR k');
  const late = await connect();
  expect(await send(late, 'PING')).toMatch(BUSY);
  expect(await send(late, 'SCRIPT KILL')).toBe('+OK');
  expect([await outcome, await waiting]).toEqual([expect.stringMatching('killed'), ':1']);
  await late.closed;
});

test('a function that has written is unkillable, and only SHUTDOWN NOSAVE ends it', async ({ scratch }) => {
  const server = await spawnGraftkv(scratch(), SOON_BUSY);
  const library =
    "#!js name=lib\nredis.registerFunction('spin', () => { redis.call('INCR', 'k'); for (;;); })";
  await server.client.call('FUNCTION', 'LOAD', library);
  await keepBusy(server, ['FCALL', 'spin', 0]);
  const late = await server.connect();
  expect((await late.call('FUNCTION STATS'))[1].slice(0, 4)).toEqual([
    'name',
    'spin',
    'command',
    ['FCALL', 'spin', '0'],
  ]);
  expect(await send(late, 'FUNCTION KILL')).toMatch(/^-UNKILLABLE/);
  expect(await send(late, 'SHUTDOWN')).toMatch(/^-BUSY/);
  await expect(late.call('SHUTDOWN NOSAVE')).rejects.toThrow('connection closed');
  expect(await server.exited).toBe(0);
});

test('a transaction that meets -BUSY is discarded whole', async ({ scratch }) => {
  const server = await spawnGraftkv(scratch(), SOON_BUSY);
  const other = await server.connect();
  await Promise.all([other.call('MULTI'), other.call('INCR k')]);
  const { outcome } = await keepBusy(server);
  expect(await send(other, 'EXEC')).toMatch(/^-EXECABORT .*BUSY/);
  await other.call('SCRIPT KILL');
  await outcome;
  expect(await other.call('EXISTS k')).toBe(0);
});
