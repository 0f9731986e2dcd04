import { expect } from 'vitest';
import { fieldsOf } from '../support/login.ts';
import { test } from '../support/server.ts';

test('requirepass keeps out new clients until they give it', async ({ server, client }) => {
  await expect(client.call('AUTH secret')).rejects.toThrow('without any password configured');
  await client.call('CONFIG SET requirepass secret');
  const other = await server.connect();
  await expect(other.call('GET k')).rejects.toThrow('NOAUTH Authentication required.');
  await expect(other.call('HELLO 3')).rejects.toThrow('NOAUTH HELLO must be called');
  await expect(other.call('AUTH wrong')).rejects.toThrow('WRONGPASS');
  await expect(other.call('AUTH nobody secret')).rejects.toThrow('WRONGPASS');
  expect(await other.call('AUTH secret')).toBe('OK');
  expect(await other.call('RESET')).toBe('RESET');
  await expect(other.call('GET k')).rejects.toThrow('NOAUTH');
  expect(fieldsOf((await client.call('ACL LOG 1'))[0])).toMatchObject({ reason: 'auth', username: 'nobody' });
  await client.call('CONFIG', 'SET', 'requirepass', '');
  expect(await other.call('GET k')).toBeNull();
});

test('a password may be any bytes', async ({ server, client }) => {
  const password = 'a\0b \xff\xc3\xa9\r\n';
  await client.call('CONFIG', 'SET', 'requirepass', password);
  expect(await client.call('CONFIG GET requirepass')).toEqual(['requirepass', password]);
  const other = await server.connect();
  await expect(other.call('AUTH', password.replace('\xff', '\xfe'))).rejects.toThrow('WRONGPASS');
  expect(await other.call('AUTH', password)).toBe('OK');
});

test('a user may have several passwords, and one that is off has none that work', async ({
  server,
  client,
}) => {
  await client.call('ACL SETUSER ann on >one >two +@all');
  const ann = await server.connect();
  expect(await ann.call('AUTH ann one')).toBe('OK');
  await client.call('ACL SETUSER ann <one');
  await expect(ann.call('AUTH ann one')).rejects.toThrow('WRONGPASS');
  expect(await ann.call('ACL WHOAMI')).toBe('ann');
  await client.call('ACL SETUSER ann off');
  await expect(ann.call('AUTH ann two')).rejects.toThrow('WRONGPASS');
});

test('HELLO changes the protocol, the user and the name together, or none', async ({ client }) => {
  await client.call('ACL SETUSER ann on >pw +@all');
  await expect(client.call('HELLO 3 AUTH ann wrong SETNAME app')).rejects.toThrow('WRONGPASS');
  await expect(client.call('HELLO', 3, 'AUTH', 'ann', 'pw', 'SETNAME', 'a b')).rejects.toThrow(
    'cannot contain',
  );
  expect(await client.call('CLIENT INFO')).toMatch(/ name= .* user=default .* resp=2 /);
  expect(await client.call('HELLO 3 AUTH ann pw SETNAME app')).toMatchObject({ proto: 3, version: '7.2.4' });
  expect(await client.call('CLIENT INFO')).toMatch(/ name=app .* user=ann .* resp=3 /);
});

test('a CONFIG SET that fails leaves the passwords of the default user alone', async ({ server, client }) => {
  server.parts.core.config.onChange(['hz'], () => {
    if (server.parts.core.settings.hz === 11) throw new Error('no');
  });
  await client.call('ACL SETUSER default >kept');
  await expect(client.call('CONFIG SET requirepass other hz 11')).rejects.toThrow("argument 'hz') - no");
  expect(await (await server.connect()).call('AUTH kept')).toBe('OK');
});

test('handlers are asked before passwords, newest first, and may take their time', async ({
  server,
  client,
}) => {
  const { authentication, access } = server.parts.core;
  await client.call('ACL SETUSER ann on >pw +@all');
  const guest = access.users.create('guest');
  access.users.modify(guest, ['on', '+@all']);
  authentication.handlers.add((_, __, password) => (password === 'token' ? { allow: guest } : undefined));
  authentication.handlers.add(async (_, username) =>
    username === 'banned' ? { deny: 'ERR banned' } : undefined,
  );

  const replies = await Promise.all([client.call('HELLO 3 AUTH x token'), client.call('ACL WHOAMI')]);
  expect(replies).toMatchObject([{ proto: 3 }, 'guest']);
  await expect(client.call('AUTH banned token')).rejects.toThrow('ERR banned');
  expect(await client.call('AUTH ann pw')).toBe('OK');
  await Promise.all([client.call('MULTI'), client.call('AUTH ann pw')]);
  expect((await client.call('EXEC'))[0].message).toContain('called from transaction');
});

test('an unauthenticated client may send only small commands', async ({ start }) => {
  const server = await start({ flags: ['--requirepass', 'pw'] });
  expect((await (await server.connect()).raw('*11\r\n')).value).toContain('unauthenticated multibulk length');
  expect((await (await server.connect()).raw('*1\r\n$20000\r\n')).value).toContain(
    'unauthenticated bulk length',
  );
  const client = await server.connect();
  expect(await Promise.all([client.call('AUTH pw'), client.call('SET', 'k', 'x'.repeat(20_000))])).toEqual([
    'OK',
    'OK',
  ]);
});

test('passwords reach neither the log, SLOWLOG nor MONITOR', async ({ start }) => {
  const thresholds = ['--slowlog-log-slower-than', 0, '--commandlog-request-larger-than', 0];
  const server = await start({ flags: ['--loglevel', 'debug', ...thresholds] });
  const [client, monitor] = [await server.connect(), await server.connect()];
  await monitor.call('MONITOR');
  const lines = [
    'ACL SETUSER ann on >s3cret +@all',
    'AUTH ann s3cret',
    'HELLO 2 AUTH ann s3cret',
    'AUTH s3cret x y',
  ];
  for (const line of [...lines, 'CONFIG SET hz 10 REQUIREPASS s3cret', 'ECHO end']) await client.exact(line);
  await expect.poll(() => monitor.pushes.at(-1)).toContain('"end"');
  const logs = [await client.call('SLOWLOG GET -1'), await client.call('COMMANDLOG GET -1 large-request')];
  for (const seen of [...logs, monitor.pushes]) expect(JSON.stringify(seen)).toContain('(redacted)');
  expect(JSON.stringify([logs, monitor.pushes, server.logs])).not.toContain('s3cret');
});

test('ACL LOG tells a failed HELLO from a failed AUTH', async ({ client }) => {
  await expect(client.call('AUTH nobody secret')).rejects.toThrow('WRONGPASS');
  await expect(client.call('HELLO 3 AUTH nobody secret')).rejects.toThrow('WRONGPASS');
  await client.call('HELLO 3');
  expect(await client.call('ACL LOG')).toMatchObject([{ object: 'HELLO' }, { object: 'AUTH' }]);
});
