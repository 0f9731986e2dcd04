import { REDIS_VERSION } from '../../config/versions.ts';
import { type CommandDeclaration, command, family } from '../../execution/command.ts';
import type { Core } from '../../execution/core.ts';
import { errors, fail } from '../../resp/errors.ts';
import { databaseIndex, integer } from '../arguments.ts';

const HANDSHAKE = ['deny-script', 'allow-loading', 'allow-stale', 'fast', 'no-auth', 'allow-busy'] as const;

export function connectionCommands({ conditions }: Pick<Core, 'conditions'>): CommandDeclaration[] {
  return family('connection', [
    command('ping', {
      summary: 'Answers PONG, or the given message.',
      syntax: '[message]',
      arity: -1,
      flags: ['fast', 'allow-subscribed'],
      run({ client, reply }, argv) {
        if (argv.length > 2) fail(errors.arity('ping'));
        if (client.subscriptions !== undefined && client.protocol === 2) reply.bulks(['pong', argv[1] ?? '']);
        else if (argv.length === 2) reply.bulk(argv[1]);
        else reply.status('PONG');
      },
    }),

    command('echo', {
      summary: 'Returns its argument.',
      syntax: 'message',
      arity: 2,
      flags: ['allow-loading', 'allow-stale', 'fast'],
      run: ({ reply }, [, message]) => reply.bulk(message),
    }),

    command('select', {
      summary: "Changes the connection's database.",
      syntax: 'index:integer',
      arity: 2,
      flags: ['allow-loading', 'allow-stale', 'fast', 'allow-busy'],
      run({ client, keyspace, reply }, [, index]) {
        client.dbIndex = databaseIndex(keyspace, index);
        reply.ok();
      },
    }),

    command('quit', {
      summary: 'Closes the connection.',
      arity: -1,
      flags: [...HANDSHAKE, 'allow-subscribed', 'not-queued'],
      run({ client, reply }) {
        reply.ok();
        client.link.closeAfterReply();
      },
    }),

    command('hello', {
      summary: 'Chooses the protocol, and describes the server.',
      syntax: '[protover:integer]',
      arity: -1,
      flags: HANDSHAKE,
      run({ client, reply }, [, version, option]) {
        if (version !== undefined) {
          const protocol = integer(version, 'ERR Protocol version is not an integer or out of range');
          if (protocol !== 2 && protocol !== 3) fail('NOPROTO unsupported protocol version');
          if (option !== undefined) fail(`ERR Syntax error in HELLO option '${option}'`);
          client.protocol = protocol;
        }
        const role = conditions.isReplica ? 'replica' : 'master';
        const fields = {
          server: 'redis',
          version: REDIS_VERSION,
          proto: client.protocol,
          id: client.id,
          mode: 'standalone',
          role,
        };
        reply.map(Object.keys(fields).length + 1);
        for (const [name, value] of Object.entries(fields)) {
          reply.bulk(name);
          if (typeof value === 'number') reply.integer(value);
          else reply.bulk(value);
        }
        reply.bulk('modules');
        reply.array(0);
      },
    }),
  ]);
}
