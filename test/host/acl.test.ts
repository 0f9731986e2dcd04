import { describe, expect } from 'vitest';
import { connectAs, fieldsOf } from '../support/login.ts';
import { expectReplies } from '../support/transcripts.ts';
import { type OnLoad, test } from './module-files.ts';

test("a module checks a user's commands, keys and channels, and logs a denial", async ({ run, client }) => {
  await client.call(
    'ACL SETUSER default -set resetkeys ~both %R~read %W~write %R~cache:* ~a\\* resetchannels &news',
  );
  const results = await run((ctx, host) => {
    const { user } = ctx.client;
    host.acl.logDenial({ user, reason: 'key', object: 'vault' });
    return [
      [user.mayRun('GET', 'both'), user.mayRun('GET', 'other'), user.mayRun('SET', 'both', 1)],
      ['both', 'read', 'write'].map((key) =>
        [user.mayUseKey(key, 'read'), user.mayUseKey(key, 'write')].join(),
      ),
      ['cache:a', 'cache', 'both', 'a*'].map((prefix) => user.mayUseKeyPrefix(prefix, 'read')),
      [user.mayUseChannel('news'), user.mayUseChannel('gossip'), user.mayUseChannel('n*', { pattern: true })],
    ];
  });
  expect(results).toEqual([
    [true, false, false],
    ['true,true', 'true,false', 'false,true'],
    [true, false, false, false],
    [true, false, false],
  ]);
  expect(fieldsOf((await client.call('ACL LOG'))[0])).toMatchObject({
    reason: 'key',
    context: 'module',
    object: 'vault',
    username: 'default',
  });
});

test("a module's user takes rules whole or not at all, and its clients go with the module", async ({
  load,
  client,
  other,
}) => {
  await load((host, { OK }) => {
    const user = host.acl.createUser('guest', '+get +acl|whoami ~*');
    host.command('become', { run: (ctx) => ctx.client.authenticate(user) ?? OK });
    host.command('grant', { run: (_, rules) => user.setRules(rules.join(' ')) ?? user.rules });
  });
  await expectReplies(other, [['BECOME'], ['ACL WHOAMI', 'guest'], ['SET k 1', /^NOPERM/]]);
  await expectReplies(client, [
    ['GRANT +del nonsense', /modifier 'nonsense'/],
    ['ACL USERS', ['default']],
    ['AUTH guest x', /^WRONGPASS/],
  ]);
  expect(await client.call('GRANT +set')).toMatch(/\+get .*\+set$/);
  await client.call('MODULE RELOAD m');
  await expectReplies(other, [
    ['SET k 1', 'OK'],
    ['DEL k', /^NOPERM/],
  ]);
  await client.call('MODULE UNLOAD m');
  await other.closed;
});

test("a module's commands obey the categories of users old and new", async ({ load, server, client }) => {
  const reader = await connectAs(server, client, 'reader', '+@read');
  await load((host) => {
    host.acl.addCategory('billing');
    host.command('peek', { flags: ['readonly'], run: () => 1 });
    host.command('charge', { categories: ['billing'], run: () => 1 });
    host.command('late', { run: () => host.command('later', { run: () => 1 }) ?? null });
  });
  await expectReplies(reader, [
    ['PEEK', 1],
    ['CHARGE', /^NOPERM/],
  ]);
  await expectReplies(await connectAs(server, client, 'clerk', '+@billing'), [
    ['PEEK', /^NOPERM/],
    ['CHARGE', 1],
  ]);
  await expectReplies(client, [
    ['ACL CAT billing', ['charge']],
    ['LATE', /only be called during onLoad/],
    ['MODULE RELOAD m'],
    ['ACL CAT billing', ['charge']],
    ['MODULE UNLOAD m'],
    ['ACL CAT billing', /Unknown category/],
  ]);
  await expect(load((host) => host.acl.addCategory('read'))).rejects.toThrow('already');
});

describe('authentication handlers', () => {
  const doorman: OnLoad = (host, { ReplyError, sleep }) => {
    const decide = (username: string, word: string) => {
      if (word === 'custom') throw new ReplyError('not today', 'DENIED');
      if (word === 'bug') throw new Error('a secret detail');
      return { allow: host.acl.user(username) ?? false, deny: false as const }[word];
    };
    host.acl.onAuth((_, { username, password }) => decide(username, password.replace('slow-pass-', '')));
    host.acl.onAuth((_, { username, password }) =>
      password.startsWith('slow-') ? sleep(10).then(() => decide(username, password.slice(5))) : undefined,
    );
  };
  const verdicts = [
    ['allow', /^OK$/],
    ['deny', /^WRONGPASS/],
    ['custom', /^DENIED not today$/],
    ['bug', /^ERR module m failed to authenticate; see the log$/],
    ['unknown', /^WRONGPASS/],
    ['slow-pass-allow', /^OK$/],
  ] as const;

  test('decide before the passwords do, at once or later, for AUTH and HELLO', async ({ save, open }) => {
    const { client } = await open(['--loadmodule', save(doorman)]);
    await client.call('ACL SETUSER u on >own +@all');
    for (const [word, wanted] of verdicts) {
      for (const prefix of word.startsWith('slow') ? [''] : ['', 'slow-']) {
        expect((await client.exact(`AUTH u ${prefix}${word}`)).value, prefix + word).toMatch(wanted);
      }
    }
    await expectReplies(client, [
      ['AUTH u own', 'OK'],
      ['AUTH nobody allow', /^WRONGPASS/],
      ['HELLO 3 AUTH u slow-deny SETNAME refused', /^WRONGPASS/],
      ['CLIENT GETNAME', null],
      ['HELLO 3 AUTH u slow-allow SETNAME slow'],
      ['CLIENT GETNAME', 'slow'],
      ['HELLO 2 AUTH u allow SETNAME quick'],
      ['CLIENT GETNAME', 'quick'],
      ['MULTI'],
      ['AUTH u allow'],
      ['AUTH u slow-allow'],
      ['EXEC', ['OK', new Error('ERR Blocking module command called from transaction')]],
    ]);
  });

  test('a user that is disabled meanwhile is refused, and the module stays until then', async ({
    load,
    server,
    client,
    other,
    clock,
  }) => {
    await load(doorman);
    await client.call('ACL SETUSER u on +@all');
    const reply = other.exact('AUTH u slow-allow');
    await server.untilBlocked(1);
    await expectReplies(client, [['ACL SETUSER u off'], ['MODULE UNLOAD m', /blocked clients/]]);
    clock.advance(10);
    expect((await reply).value).toMatch(/^WRONGPASS/);
    await expectReplies(client, [
      ['AUTH u allow', /^WRONGPASS/],
      ['MODULE UNLOAD m', 'OK'],
    ]);
  });

  test('a handler that is added meanwhile is first asked at the next attempt', async ({
    load,
    server,
    other,
    clock,
  }) => {
    await load(doorman);
    const reply = other.call('AUTH default slow-pass-allow');
    await server.untilBlocked(1);
    await load((host) => host.acl.onAuth(() => false), { name: 'strict' });
    clock.advance(10);
    expect(await reply).toBe('OK');
    await expect(other.call('AUTH default allow')).rejects.toThrow(/^WRONGPASS/);
  });

  test('a client may be killed while it waits', async ({ load, server, client, other, clock }) => {
    await load(doorman);
    const id = await other.call('CLIENT ID');
    const reply = other.call('AUTH default slow-allow').catch(({ message }) => message);
    await server.untilBlocked(1);
    await client.call(`CLIENT KILL ID ${id}`);
    clock.advance(10);
    expect([await reply, await client.call('MODULE UNLOAD m')]).toEqual(['connection closed', 'OK']);
  });
});
