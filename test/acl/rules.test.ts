import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect } from 'vitest';
import { formatAclFile, parseAclFile } from '../../src/acl/acl-file.ts';
import { RuleError } from '../../src/acl/catalog.ts';
import { DeclarationError } from '../../src/acl/users.ts';
import { test } from '../support/server.ts';

const bytes = fc.string({ unit: fc.integer({ min: 0, max: 255 }).map((code) => String.fromCharCode(code)) });
const awkward = fc.string({ unit: fc.constantFrom(...'ab*()"\'\\#\xe9\xa0\x1a'), maxLength: 4 });
const selectorRule = fc.oneof(
  fc.constantFrom(
    ...'allkeys resetkeys allchannels resetchannels alldbs resetdbs db=2,1 +@all -@all +get -SET +@read -@fast +client -client|id +select|1 %R~* %W~*'.split(
      ' ',
    ),
  ),
  fc.tuple(fc.constantFrom('~', '%R~', '%w~', '&', '+echo|'), awkward).map((parts) => parts.join('')),
);
const rule = fc.oneof(
  selectorRule,
  fc.constantFrom('on', 'off', 'nopass', 'resetpass', 'reset', 'clearselectors', 'skip-sanitize-payload'),
  awkward.map((password) => `>${password}`),
  fc.array(selectorRule, { maxLength: 3 }).map((rules) => `(${rules.join(' ')})`),
);

test('ACL LIST and GETUSER give the rules back in a short form', async ({ client }) => {
  await client.call('ACL SETUSER ann on >pw %R~a %W~a %R~b &c +get +@hash -get db=3,1 (+set ~x)');
  const hash = createHash('sha256').update('pw').digest('hex');
  expect(await client.call('ACL LIST')).toEqual([
    `user ann on sanitize-payload #${hash} ~a %R~b resetchannels &c db=1,3 -@all +@hash -get (~x resetchannels -@all +set)`,
    'user default on nopass sanitize-payload ~* &* +@all',
  ]);
  await client.call('HELLO 3');
  expect(await client.call('ACL GETUSER ann')).toEqual({
    flags: ['on', 'sanitize-payload'],
    passwords: [hash],
    commands: '-@all +@hash -get',
    keys: '~a %R~b',
    channels: '&c',
    databases: 'db=1,3',
    selectors: [{ commands: '-@all +set', keys: '~x', channels: '', databases: 'alldbs' }],
  });
  expect(await client.call('ACL GETUSER __proto__')).toBeNull();
});

test('a bad rule is named, and none of the rules beside it applies', async ({ client }) => {
  const faults = {
    '+nosuch': "modifier '+nosuch': Unknown command or category name in ACL",
    '+config|nosuch': 'Unknown command or category',
    '-get|x': 'Unknown command or category',
    '+config|get|x': 'Allowing first-arg of a subcommand is not supported',
    '%X~a': 'Syntax error',
    '~* ~a': "Try 'resetkeys'",
    '#abc': 'exactly 64 characters',
    '<never': 'does not exist',
    'db=1,': 'Syntax error',
    'db=-1': 'out of range',
    '(+get': "Unmatched parenthesis in acl selector starting at '(+get'",
    '(on)': 'Syntax error',
  };
  for (const [rules, message] of Object.entries(faults)) {
    await expect(client.call(`ACL SETUSER ann on ${rules}`)).rejects.toThrow(message);
  }
  await expect(client.call('ACL', 'SETUSER', 'a\nb')).rejects.toThrow("can't contain spaces");
  await expect(client.call('ACL', 'SETUSER', 'ann', '~a\nuser evil')).rejects.toThrow('Syntax error');
  expect(await client.call('ACL USERS')).toEqual(['default']);
});

test('GENPASS gives as many hexadecimal digits as the bits need', async ({ client }) => {
  expect(await client.call('ACL GENPASS')).toMatch(/^[\da-f]{64}$/);
  expect(await client.call('ACL GENPASS 5')).toMatch(/^[\da-f]{2}$/);
  await expect(client.call('ACL GENPASS 4097')).rejects.toThrow('up to 4096');
});

test('any user that rules can make comes back the same from an ACL file', ({ server }) => {
  const { users } = server.parts.core.access;
  const property = fc.property(awkward, fc.array(rule, { maxLength: 12 }), (name, rules) => {
    users.replaceAll([], 'checked');
    for (const each of ['on', ...rules]) {
      try {
        users.set(name, [each]);
      } catch (error) {
        expect(error).toBeInstanceOf(RuleError);
      }
    }
    const describe = () => users.all.map((user) => [user.name, user.profile.describe()]);
    const before = describe();
    users.replaceAll(parseAclFile(formatAclFile(users.all), 'users.acl'), 'checked');
    expect(describe()).toEqual(before);
  });
  fc.assert(property, { numRuns: 500 });
});

test('any ACL file loads, or is refused with its line and changes nothing', ({ server }) => {
  const { users } = server.parts.core.access;
  const line = fc.array(fc.oneof(rule, bytes), { maxLength: 5 }).map((words) => `user ${words.join(' ')}`);
  const property = fc.property(fc.array(fc.oneof(line, bytes), { maxLength: 3 }), (lines) => {
    const before = formatAclFile(users.all);
    try {
      users.replaceAll(parseAclFile(lines.join('\n'), 'users.acl'), 'checked');
    } catch (error) {
      expect(error).toBeInstanceOf(DeclarationError);
      expect(error.message).toMatch(/^users\.acl:\d+: /);
      expect(formatAclFile(users.all)).toBe(before);
    }
  });
  fc.assert(property, { numRuns: 500 });
});
