import { once } from 'node:events';
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { connect, type NetConnectOpts } from 'node:net';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { TestClient } from '../support/client.ts';
import { freePort, Running } from '../support/processes.ts';
import { test } from '../support/server.ts';

async function ask(where: NetConnectOpts, line = 'PING') {
  const socket = connect(where);
  await once(socket, 'connect');
  return new TestClient(socket).call(line).finally(() => socket.destroy());
}

const hasIpv6 = Object.values(networkInterfaces()).some((each) =>
  each?.some(({ address }) => address === '::1'),
);

test.skipIf(!hasIpv6)('it listens on IPv4 and IPv6 with one port', async ({ start }) => {
  const { port } = await start({ flags: ['--bind', '127.0.0.1', '::1'] });
  expect(await ask({ host: '127.0.0.1', port })).toBe('PONG');
  expect(await ask({ host: '::1', port }, 'CLIENT INFO')).toContain(` laddr=[::1]:${port} `);
});

test('an address after a dash may be missing, but some address must be given', async ({ start }) => {
  expect(
    await ask({ host: '127.0.0.1', port: (await start({ flags: ['--bind', '-::1', '127.0.0.1'] })).port }),
  ).toBe('PONG');
  await expect(start({ flags: ['--bind', ''] })).rejects.toThrow('there is nowhere to listen');
});

test('with a Unix socket, port 0 means no TCP', async ({ start }) => {
  const server = await start({
    flags: ['--unixsocket', 'é.sock', '--unixsocketperm', 660, '--unixsocketgroup', process.getgid()],
  });
  const path = join(server.dir, 'é.sock');
  expect([server.port, server.parts.network.listeners.length, statSync(path).mode & 0o777]).toEqual([
    0, 1, 0o660,
  ]);
  expect(await ask({ path }, 'CLIENT INFO')).toMatch(/\.sock:0 .* flags=U /);
  await server.close();
  expect(existsSync(path)).toBe(false);
});

test('it replaces the socket of a killed server, but neither a live one nor a file', async ({
  start,
  scratch,
}) => {
  const path = join(scratch(), 'server.sock');
  const holder = new Running(process.execPath, ['-e', 'net.createServer().listen(process.argv[1])', path]);
  await expect.poll(() => existsSync(path)).toBe(true);
  await expect(start({ flags: ['--unixsocket', path] })).rejects.toThrow('choose another with --unixsocket');
  await holder.kill();
  await start({ flags: ['--unixsocket', path] });
  expect(await ask({ path })).toBe('PONG');
  writeFileSync(`${path}.txt`, 'kept');
  await expect(start({ flags: ['--unixsocket', `${path}.txt`] })).rejects.toThrow('cannot listen');
  expect(existsSync(`${path}.txt`)).toBe(true);
});

test('CONFIG SET moves the port, and connections stay', async ({ server, client }) => {
  const [oldListener] = server.parts.network.listeners;
  const port = await freePort();
  expect(await Promise.all([client.call(`CONFIG SET port ${port}`), client.info('tcp_port')])).toEqual([
    'OK',
    `${port}`,
  ]);
  expect([await ask({ host: '127.0.0.1', port }), oldListener.listening]).toEqual(['PONG', false]);
});

test('when a new port is taken, the old listener and the other settings stay', async ({
  start,
  server,
  client,
}) => {
  const { port: taken } = await start();
  await expect(client.call(`CONFIG SET hz 20 port ${taken}`)).rejects.toThrow(
    "argument 'port') - Unable to listen on this port",
  );
  expect(await (await server.connect()).call('CONFIG GET hz')).toEqual(['hz', '10']);
});

test('when a new address fails, the listener that had to make way comes back', async ({ server, client }) => {
  const { port } = server;
  await expect(client.call('CONFIG', 'SET', 'bind', '127.0.0.2 127.0.0.2')).rejects.toThrow(
    "argument 'bind'",
  );
  expect(await ask({ host: '127.0.0.1', port }, 'CONFIG GET bind')).toEqual(['bind', '127.0.0.1']);
  expect(server.parts.network.listeners).toHaveLength(1);
});

test('a port cannot change inside MULTI', async ({ client }) => {
  await Promise.all([client.call('MULTI'), client.call(`CONFIG SET port ${await freePort()}`)]);
  expect((await client.call('EXEC'))[0].message).toContain('send it outside MULTI');
});
