import { generateKeyPairSync, type KeyObject, sign } from 'node:crypto';
import type { TestServer } from 'graftkv/testing';
import { beforeEach, expect, test } from 'vitest';
import { followReadme, replicate, startExample } from '../../test/support/examples.ts';

const PAIRS = {
  EdDSA: generateKeyPairSync('ed25519'),
  ES256: generateKeyPairSync('ec', { namedCurve: 'P-256' }),
  RS256: generateKeyPairSync('rsa', { modulusLength: 2048 }),
};
const keySet = (...keys: KeyObject[]) =>
  JSON.stringify({ keys: keys.map((key) => key.export({ format: 'jwk' })) });
const ALL_KEYS = keySet(...Object.values(PAIRS).map(({ publicKey }) => publicKey));
const CONFIG = {
  user: ['billing on +@all ~*', 'clerk on >a.b.c +@all ~*', 'retired off +@all ~*'],
  'tokenauth.keys': ALL_KEYS,
  'tokenauth.issuer': 'login',
  'tokenauth.audience': 'cache',
};

let server: TestServer;
beforeEach(async () => {
  server = await startExample(import.meta.url, CONFIG);
});

/** A token for `billing` that lasts a minute, but for what is stated. */
function issue(claims = {}, header = {}, key = PAIRS.EdDSA.privateKey) {
  const exp = server.clock.now() / 1000 + 60;
  const content = [
    { alg: 'EdDSA', ...header },
    { iss: 'login', aud: 'cache', sub: 'billing', exp, ...claims },
  ]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  const digest = key.asymmetricKeyType === 'ed25519' ? null : 'sha256';
  const signature = sign(digest, Buffer.from(content), { key, dsaEncoding: 'ieee-p1363' });
  return `${content}.${signature.toString('base64url')}`;
}

async function signIn(token = issue(), username = 'billing', on = server) {
  const client = on.connect();
  await client.call('AUTH', username, token);
  return client;
}

const whoIs = (client) => client.call('ACL', 'WHOAMI').catch(() => 'closed');

test("the README's transcript holds", async () => {
  await followReadme(import.meta.url, await startExample(import.meta.url), {
    jwks: ALL_KEYS,
    token: issue(),
  });
});

test.for(Object.keys(PAIRS))('a token signed with %s is accepted', async (alg) => {
  expect(await whoIs(await signIn(issue({}, { alg }, PAIRS[alg].privateKey)))).toBe('billing');
});

test.for([
  ['is not signed by a known key', () => issue({}, {}, generateKeyPairSync('ed25519').privateKey)],
  ['is not signed by a known key', () => issue({}, { alg: 'none' }).replace(/[^.]*$/, '')],
  ['is not signed by a known key', () => issue({}, { alg: 'RS256' })],
  ['is not signed by a known key', () => issue({}, { alg: 'ES256' }, PAIRS.ES256.privateKey).slice(0, -8)],
  ['is not signed by a known key', () => issue().replace(/\..*\./, `.${issue({ a: 1 }).split('.')[1]}.`)],
  ['needs an extension that is not supported', () => issue({}, { crit: ['b64'] })],
  ['is from another issuer', () => issue({ iss: 'other' })],
  ['is for another audience', () => issue({ aud: ['other'] })],
  ['has no expiry', () => issue({ exp: undefined })],
  ['has expired', () => issue({ exp: 1 })],
  ['is not valid yet', () => issue({ nbf: server.clock.now() / 1000 + 31 })],
  ['is not for this user', () => issue({ sub: 'billing-too' })],
] as const)('a token that %s is refused, and ACL LOG has it', async ([problem, token]) => {
  await expect(signIn(token())).rejects.toMatchObject({ code: 'WRONGPASS', message: `the token ${problem}` });
  expect(await server.call('ACL', 'LOG')).toEqual([expect.arrayContaining(['auth', 'billing'])]);
});

test('a claim may list users, of which only those that exist and are on can be had', async () => {
  await server.call('CONFIG', 'SET', 'tokenauth.user-claim', 'roles');
  const token = issue({ roles: ['clerk', 'retired', 'nobody'] });
  const client = server.connect();
  await client.call('HELLO', 2, 'AUTH', 'clerk', token);
  expect(await whoIs(client)).toBe('clerk');
  for (const name of ['retired', 'nobody'])
    await expect(signIn(token, name)).rejects.toThrow('missing or disabled');
  await expect(signIn(token, 'billing')).rejects.toThrow('not for this user');
});

test('passwords still work, and no token does until the settings are complete', async () => {
  expect(await whoIs(await signIn('a.b.c', 'clerk'))).toBe('clerk');
  await server.call('CONFIG', 'SET', 'tokenauth.audience', '');
  await expect(signIn(issue({ aud: '' }))).rejects.toMatchObject({ code: 'WRONGPASS' });
});

test('a connection ends with its token, even across a reload, unless it signs in again', async () => {
  const clients = [await signIn(), await signIn(), await signIn(), await signIn()];
  const [, renewed, changed, mistaken] = clients;
  await server.reloadModule('tokenauth');
  server.clock.advance(59_000);
  expect(await whoIs(clients[0])).toBe('billing');
  await renewed.call('AUTH', 'billing', issue());
  await changed.call('AUTH', 'clerk', 'a.b.c');
  await expect(mistaken.call('AUTH', 'clerk', 'wrong')).rejects.toThrow();
  server.clock.advance(2000);
  expect(await Promise.all(clients.map(whoIs))).toEqual(['closed', 'billing', 'clerk', 'closed']);
  renewed.close();
  await expect.poll(() => server.call('INFO', 'tokenauth')).toContain('tokenauth_sessions:0');
});

test('taking a key out closes its connections, and unloading closes the rest', async () => {
  const [old, current] = [await signIn(), await signIn(issue({}, { alg: 'ES256' }, PAIRS.ES256.privateKey))];
  await server.call('CONFIG', 'SET', 'tokenauth.keys', keySet(PAIRS.ES256.publicKey));
  await expect(signIn()).rejects.toThrow('known key');
  server.clock.advance(1000);
  expect([await whoIs(old), await whoIs(current)]).toEqual(['closed', 'billing']);
  await server.unloadModule('tokenauth');
  expect(await whoIs(current)).toBe('closed');
});

test('a key set that is not fit to use is refused, and the last one stays', async () => {
  const weak = generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey;
  for (const keys of ['{', '[]', '{"keys":[{"kty":"oct"}]}', keySet(weak), keySet(PAIRS.EdDSA.privateKey)])
    await expect(server.call('CONFIG', 'SET', 'tokenauth.keys', keys)).rejects.toThrow('CONFIG SET failed');
  expect(await whoIs(await signIn())).toBe('billing');
});

test('it works after a restart, and on a replica', async () => {
  await server.restart();
  const replica = await startExample(import.meta.url, CONFIG);
  await replicate(server, replica);
  for (const on of [server, replica])
    expect(await whoIs(await signIn(issue(), 'billing', on))).toBe('billing');
});
