// The subcommands of ACL that read and change the user table.
import { resolve } from 'node:path';
import { readAclFile, writeAclFile } from '../../acl/acl-file.ts';
import { RuleError } from '../../acl/catalog.ts';
import type { Selector } from '../../acl/selector.ts';
import type { User } from '../../acl/user.ts';
import { DEFAULT_USER, DeclarationError } from '../../acl/users.ts';
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { Core } from '../../execution/core.ts';
import { secretsFrom } from '../../execution/secrets.ts';
import { encodeUtf8 } from '../../resp/bytes.ts';
import { fail, messageOf } from '../../resp/errors.ts';
import { replyWithStructure, SetOf, type Structure } from '../structure.ts';

export type AclParts = Pick<Core, 'access' | 'table' | 'settings'>;

export const FOR_ALL = ['deny-script', 'allow-loading', 'allow-stale'] as const;
export const ADMIN = [...FOR_ALL, 'admin'] as const;

function describeSelector(selector: Selector): Record<string, string> {
  return Object.fromEntries(
    Object.entries(selector.describeParts()).map(([part, rules]) => [part, rules.join(' ')]),
  );
}

function describeUser({ profile }: User): Structure {
  const [{ databases, ...root }, ...selectors] = profile.selectors.map(describeSelector);
  // `databases` comes last, since clients that predate it read the other fields by position.
  return {
    flags: new SetOf(profile.flags),
    passwords: [...profile.passwordHashes],
    ...root,
    selectors,
    databases,
  };
}

function aclFile({ settings }: AclParts): string {
  if (settings.aclfile !== '') return resolve(settings.dir, settings.aclfile);
  return fail(
    'ERR This instance is not configured to use an ACL file. Set aclfile, or keep users in the config file with CONFIG REWRITE.',
  );
}

export function userCommands(parts: AclParts): CommandDeclaration[] {
  const { users } = parts.access;
  const naming = { flags: ADMIN, findSecrets: secretsFrom(2) };
  return [
    command('setuser', {
      ...naming,
      summary: 'Adds a user, or changes one, by all of the rules or by none.',
      syntax: 'username [rule...]',
      arity: -3,
      run({ reply }, [, , name, ...rules]) {
        try {
          users.set(name, rules);
        } catch (error) {
          if (!(error instanceof RuleError)) throw error;
          fail(
            `ERR ${error.rule === undefined ? '' : `Error in ACL SETUSER modifier '${error.rule}': `}${error.message}`,
          );
        }
        reply.ok();
      },
    }),

    command('getuser', {
      ...naming,
      summary: "Returns a user's rules.",
      syntax: 'username',
      arity: 3,
      run({ reply }, [, , name]) {
        const user = users.get(name);
        replyWithStructure(reply, user === undefined ? null : describeUser(user));
      },
    }),

    command('deluser', {
      ...naming,
      summary: 'Deletes users, and closes their connections.',
      syntax: 'username...',
      arity: -3,
      run({ reply }, [, , ...names]) {
        if (names.includes(DEFAULT_USER)) fail("ERR The 'default' user cannot be removed");
        const found = new Set(names.flatMap((name) => users.get(name) ?? []));
        for (const user of found) users.remove(user);
        reply.integer(found.size);
      },
    }),

    command('users', {
      summary: "Lists the users' names.",
      arity: 2,
      flags: ADMIN,
      run: ({ reply }) => reply.bulks(users.all.map(({ name }) => name)),
    }),

    command('list', {
      summary: 'Lists the users with their rules.',
      arity: 2,
      flags: ADMIN,
      run: ({ reply }) => reply.bulks(users.all.map((user) => `user ${user.name} ${user.describe()}`)),
    }),

    command('load', {
      summary: 'Replaces the users with those of `aclfile`, unless it has a fault.',
      arity: 2,
      flags: ADMIN,
      run({ reply }) {
        try {
          users.replaceAll(readAclFile(aclFile(parts)), 'checked');
        } catch (error) {
          if (!(error instanceof DeclarationError)) throw error;
          fail(
            `ERR ${encodeUtf8(error.message)}. No change to the previously active ACL rules was performed`,
          );
        }
        reply.ok();
      },
    }),

    command('save', {
      summary: 'Writes the users to `aclfile`.',
      arity: 2,
      flags: ADMIN,
      run({ reply }) {
        const path = aclFile(parts);
        try {
          writeAclFile(path, users.all);
        } catch (error) {
          fail(`ERR There was an error trying to save the ACLs: ${encodeUtf8(messageOf(error))}`);
        }
        reply.ok();
      },
    }),
  ];
}
