import { randomBytes } from 'node:crypto';
import type { DenialEntry } from '../../acl/denial-log.ts';
import { explainDenial } from '../../execution/access-control.ts';
import { type CommandDeclaration, command } from '../../execution/command.ts';
import { secretsFrom } from '../../execution/secrets.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import { integer } from '../arguments.ts';
import { container, failSubcommandSyntax } from '../container.ts';
import { Double, replyWithStructure, type Structure } from '../structure.ts';
import { type AclParts, ADMIN, FOR_ALL, userCommands } from './users.ts';

const MOST_PASSWORD_BITS = 4096;

function describeDenial(entry: DenialEntry, now: number): Structure {
  return {
    count: entry.count,
    reason: entry.reason,
    context: entry.context,
    object: entry.object,
    username: entry.username,
    'age-seconds': new Double((now - entry.updated) / 1000),
    'client-info': entry.clientInfo,
    'entry-id': entry.id,
    'timestamp-created': entry.created,
    'timestamp-last-updated': entry.updated,
  };
}

function listCategory({ access, table }: AclParts, reply: ReplySink, category: string): void {
  if (!access.categories.has(category)) fail(`ERR Unknown category '${category.slice(0, 128)}'`);
  const members = table.all().filter(({ categories }) => categories.has(category.toLowerCase()));
  reply.bulks(members.map(({ name }) => name));
}

export function aclCommand(parts: AclParts): CommandDeclaration {
  const { access, table } = parts;
  return container('acl', { summary: 'Manages users and what they may do.' }, [
    ...userCommands(parts),

    command('whoami', {
      summary: "Returns the name of the connection's user.",
      arity: 2,
      flags: FOR_ALL,
      run: ({ client, reply }) => reply.bulkOrNull(client.actingUser?.name),
    }),

    command('cat', {
      summary: 'Lists the categories, or the commands in one.',
      syntax: '[category]',
      arity: -2,
      flags: FOR_ALL,
      run({ reply }, argv) {
        if (argv.length > 3) failSubcommandSyntax(argv);
        if (argv.length === 3) listCategory(parts, reply, argv[2]);
        else reply.bulks(access.categories.all);
      },
    }),

    command('genpass', {
      summary: 'Returns a random password, of 256 bits unless stated.',
      syntax: '[bits:integer]',
      arity: -2,
      flags: FOR_ALL,
      run({ reply }, argv) {
        if (argv.length > 3) failSubcommandSyntax(argv);
        const bits = integer(argv[2] ?? '256');
        if (bits <= 0 || bits > MOST_PASSWORD_BITS) {
          fail(
            `ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up to ${MOST_PASSWORD_BITS}`,
          );
        }
        reply.bulk(
          randomBytes(Math.ceil(bits / 8))
            .toString('hex')
            .slice(0, Math.ceil(bits / 4)),
        );
      },
    }),

    command('log', {
      summary: 'Returns the latest denials, or forgets them.',
      syntax: '[count:integer | RESET]',
      arity: -2,
      flags: ADMIN,
      run({ reply, unit }, argv) {
        if (argv.length > 3) failSubcommandSyntax(argv);
        const { entries } = access.log;
        if (argv[2]?.toUpperCase() === 'RESET') {
          entries.length = 0;
          return reply.ok();
        }
        const latest = entries.slice(0, Math.max(integer(argv[2] ?? '10'), 0));
        replyWithStructure(
          reply,
          latest.map((entry) => describeDenial(entry, unit.now)),
        );
      },
    }),

    command('dryrun', {
      summary: 'Says whether a user may run a command, without running it.',
      syntax: 'username command [arg...]',
      arity: -4,
      flags: ADMIN,
      // The command that it asks about may have secrets of its own.
      findSecrets: secretsFrom(4),
      run({ client, reply }, [, , username, ...argv]) {
        const user = access.users.get(username) ?? fail(`ERR User '${username}' not found`);
        const target = table.find(argv) ?? fail(`ERR Command '${argv[0]}' not found`);
        if (!target.accepts(argv.length)) fail(errors.arity(target.name));
        const denial = access.check(user, target, argv, client.dbIndex);
        if (denial === undefined) reply.ok();
        else reply.bulk(explainDenial(user, denial, true));
      },
    }),
  ]);
}
