import { once } from 'node:events';
import { connect as connectPlain } from 'node:net';
import { type ConnectionOptions, connect } from 'node:tls';
import { expect } from 'vitest';
import { Authority } from '../support/certificates.ts';
import { TestClient } from '../support/client.ts';
import { test } from '../support/server.ts';

async function connectTls(port: number, options: ConnectionOptions) {
  const socket = connect({ host: '127.0.0.1', port, ...options });
  await once(socket, 'secureConnect');
  return Object.assign(new TestClient(socket), { serverName: socket.getPeerCertificate().subject.CN });
}

const ping = async (port: number, options: ConnectionOptions) =>
  connectTls(port, options)
    .then((client) => client.call('PING'))
    .catch(() => 'refused');

test('tls-auth-clients decides which certificates get in', async ({ start, scratch, skip }) => {
  const authority = new Authority(scratch(), skip);
  const { port, flags } = await authority.serverFlags();
  const server = await start({ flags });
  const good = authority.issue('ann').options;
  const foreign = { ...new Authority(scratch(), skip).issue('eve').options, ca: good.ca };
  const admin = await connectTls(port, good);
  const outcomes = async () => [
    await ping(port, good),
    await ping(port, { ca: good.ca }),
    await ping(port, foreign),
  ];
  expect([server.port, ...(await outcomes())]).toEqual([0, 'PONG', 'refused', 'refused']);
  await admin.call('CONFIG SET tls-auth-clients optional');
  expect(await outcomes()).toEqual(['PONG', 'PONG', 'refused']);
  await admin.call('CONFIG SET tls-auth-clients no tls-protocols TLSv1.3');
  expect(await outcomes()).toEqual(['PONG', 'PONG', 'PONG']);
  expect(await ping(port, { ...good, maxVersion: 'TLSv1.2' })).toBe('refused');
});

test('a new certificate is used at once, and a bad one changes nothing', async ({ start, scratch, skip }) => {
  const authority = new Authority(scratch(), skip);
  const { port, flags } = await authority.serverFlags();
  await start({ flags });
  const { certFile, keyFile, options } = authority.issue('renewed');
  const admin = await connectTls(port, options);
  for (const change of [`tls-cert-file ${certFile}`, 'tls-key-file missing.key', 'tls-ciphers nosuch']) {
    await expect(admin.call(`CONFIG SET ${change}`)).rejects.toThrow('Unable to update TLS configuration');
  }
  expect((await connectTls(port, options)).serverName).toBe('server');
  await admin.call('CONFIG', 'SET', 'tls-cert-file', certFile, 'tls-key-file', keyFile);
  expect((await connectTls(port, options)).serverName).toBe('renewed');
});

test('TLS can be turned on while the server runs, and carries large values', async ({
  start,
  scratch,
  skip,
}) => {
  const authority = new Authority(scratch(), skip);
  const { port, flags } = await authority.serverFlags();
  const plain = await (await start()).connect();
  await expect(plain.call(`CONFIG SET tls-port ${port}`)).rejects.toThrow('tls-cert-file is not set');
  await plain.call('CONFIG', 'SET', ...flags.map((flag) => String(flag).replace(/^--/, '')));
  const client = await connectTls(port, authority.issue('ann').options);
  const value = 'x'.repeat(3_000_000);
  expect(await Promise.all([client.call('SET', 'k', value), client.call('GET k')])).toEqual(['OK', value]);
});

test("a certificate may name the client's user", async ({ start, scratch, skip }) => {
  const authority = new Authority(scratch(), skip);
  const { port, flags } = await authority.serverFlags();
  const users = ['ann', 'urn:test:bob'].flatMap((name) => ['--user', name, 'on', '+@all']);
  await start({ flags: [...flags, ...users, '--requirepass', 'pw', '--tls-auth-clients-user', 'CN'] });
  const [ann, bob] = [authority.issue('ann').options, authority.issue('bob').options];
  const admin = await connectTls(port, ann);
  expect(await admin.call('ACL WHOAMI')).toBe('ann');
  await expect((await connectTls(port, bob)).call('ACL WHOAMI')).rejects.toThrow('NOAUTH');
  await admin.call('CONFIG SET tls-auth-clients-user URI');
  expect(await (await connectTls(port, bob)).call('ACL WHOAMI')).toBe('urn:test:bob');
});

test('plain text is dropped, and a handshake that never ends does not hold up a stop', async ({
  start,
  scratch,
  skip,
}) => {
  const { port, flags } = await new Authority(scratch(), skip).serverFlags();
  const server = await start({ flags });
  const silent = new TestClient(connectPlain(port, '127.0.0.1'));
  await expect((await TestClient.connect(port)).call('PING')).rejects.toThrow('connection closed');
  await server.close();
  await silent.closed;
});

test('asking for client certificates with no authority stops the start', async ({ start, scratch, skip }) => {
  const { flags } = await new Authority(scratch(), skip).serverFlags();
  await expect(start({ flags: [...flags, '--tls-ca-cert-file', ''] })).rejects.toThrow(
    'must hold a PEM certificate',
  );
});
