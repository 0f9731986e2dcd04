import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { encodeUtf8 } from '../../src/resp/bytes.ts';
import { asPeopleSaveIt } from '../support/saved-files.ts';
import { test } from '../support/server.ts';

const NAME = 'mes accès.acl';

function folderWith(dir: string, content: string | Buffer) {
  writeFileSync(join(dir, NAME), content);
  return { dir, flags: ['--aclfile', NAME] };
}

test('an ACL file reads the same however it was saved', async ({ start, scratch }) => {
  const dir = scratch();
  const client = await (await start(folderWith(dir, ''))).connect();
  for (const [way, content] of Object.entries(
    asPeopleSaveIt('user ann on >voilà (+get ~a)\nuser bob on nopass ~à\n'),
  )) {
    await client.call('ACL DELUSER ann bob');
    folderWith(dir, content);
    await client.call('ACL LOAD');
    expect(await client.call('ACL LIST'), way).toEqual([
      expect.stringMatching(/^user ann on sanitize-payload #\w{64} .* \(~a resetchannels -@all \+get\)$/),
      encodeUtf8('user bob on nopass sanitize-payload ~à resetchannels -@all'),
      expect.stringMatching(/^user default on nopass/),
    ]);
    expect(await client.call('AUTH', 'ann', encodeUtf8('voilà'))).toBe('OK');
    await client.call('RESET');
  }
});

test('ACL LOAD keeps the clients of users that stay, and closes the others', async ({ start, scratch }) => {
  const dir = scratch();
  const server = await start(folderWith(dir, 'user ann on nopass +@all\nuser bob on nopass +@all'));
  const [admin, ann, bob] = [await server.connect(), await server.connect(), await server.connect()];
  await Promise.all([ann.call('AUTH ann x'), bob.call('AUTH bob x')]);
  folderWith(dir, 'user ann on nopass +echo');
  await admin.call('ACL LOAD');
  await bob.closed;
  await expect(ann.call('PING')).rejects.toThrow('NOPERM');
});

test('a fault names its line, quotes no password, and changes nothing', async ({ start, scratch }) => {
  const dir = scratch();
  const client = await (await start(folderWith(dir, 'user ann on'))).connect();
  const faults: [string | Buffer, RegExp][] = [
    ['user bob on\nuser bob off', /acl:2: Duplicate user 'bob'/],
    ['\nuser bob +nosuch', /acl:2: Error in rule '\+nosuch' of user 'bob': Unknown command/],
    ['user bob hunter2', /acl:1: Error in rule 1 of user 'bob': Syntax error\. No change/],
    ['user\u00a0bob', /acl:1: this line has no-break spaces/],
    ['bob on', /acl:1: a line should start with user/],
    [Buffer.from('user bob >caf\xe9', 'latin1'), /acl:1: this line is not UTF-8; save the file as UTF-8/],
  ];
  for (const [content, message] of faults) {
    const options = folderWith(dir, content);
    await expect(client.call('ACL LOAD')).rejects.toThrow(message);
    await expect(start(options)).rejects.toThrow(/acl:\d: /);
  }
  expect(await client.call('ACL USERS')).toEqual(['ann', 'default']);
});

test('what ACL SAVE writes, the next start reads', async ({ start, scratch }) => {
  const dir = scratch();
  const client = await (await start(folderWith(dir, ''))).connect();
  await client.call('ACL', 'SETUSER', '"ann', 'on', '>a b\n"', '~it\'s"', '~\xff', '(~x) +get)');
  await client.call('ACL SAVE');
  expect(readFileSync(join(dir, NAME), 'latin1').split('\n')).toHaveLength(3);
  const next = await (await start({ dir, flags: ['--aclfile', NAME] })).connect();
  expect(await next.call('ACL LIST')).toEqual(await client.call('ACL LIST'));
});

test('users come from the config or from an ACL file, not from both', async ({ start, scratch, client }) => {
  const { dir, flags } = folderWith(scratch(), '');
  await expect(start({ dir, flags: [...flags, '--user', 'ann'] })).rejects.toThrow('keep one of the two');
  await expect(client.call('ACL SAVE')).rejects.toThrow('not configured to use an ACL file');
});
