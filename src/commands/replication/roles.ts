// The commands that show and change who follows whom.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { FailoverOptions } from '../../replication/failover.ts';
import type { Replication } from '../../replication/replication.ts';
import { decodeUtf8, encodeUtf8 } from '../../resp/bytes.ts';
import { errors, fail } from '../../resp/errors.ts';
import { integer, integerBetween, Options } from '../arguments.ts';
import { replyWithStructure, type Structure } from '../structure.ts';

function replicaOf(replication: Replication, name: string): CommandDeclaration {
  return command(name, {
    summary: 'Makes the server a replica of another or, with NO ONE, a primary.',
    syntax: '<<host port:integer> | <NO ONE>>',
    arity: 3,
    flags: ['admin', 'deny-script', 'allow-stale', 'no-async-loading'],
    run({ client, reply }, [, host, port]) {
      if (replication.failover.isRunning) fail('ERR REPLICAOF not allowed while failing over.');
      if (`${host} ${port}`.toUpperCase() === 'NO ONE') {
        replication.promote();
        return reply.ok();
      }
      if (client.kind === 'replica') fail('ERR Command is not valid when client is a replica.');
      const primary = {
        host: decodeUtf8(host),
        port: integerBetween(port, 0, 65_535, 'ERR Invalid master port'),
      };
      const current = replication.link?.primary;
      if (current?.host.toLowerCase() === primary.host.toLowerCase() && current.port === primary.port) {
        return reply.status('OK Already connected to specified master');
      }
      replication.follow(primary);
      reply.ok();
    },
  });
}

function describeRole({ link, stream, replicas }: Replication): Structure {
  if (link === undefined) {
    const online = replicas.online.map(({ host, traits, acknowledged }) => [
      encodeUtf8(host),
      String(traits.port),
      String(Math.max(acknowledged, 0)),
    ]);
    return ['master', stream.offset, online];
  }
  const { primary, state } = link;
  return ['slave', encodeUtf8(primary.host), primary.port, state, state === 'connected' ? stream.offset : -1];
}

function parseFailover(options: Options): FailoverOptions {
  let parsed: FailoverOptions = {};
  for (const word of options.words()) {
    if (word === 'TO' && parsed.target === undefined) {
      parsed = { ...parsed, target: { host: decodeUtf8(options.value()), port: integer(options.value()) } };
    } else if (word === 'TIMEOUT' && parsed.timeoutMs === undefined) {
      const timeoutMs = integer(options.value());
      if (timeoutMs <= 0) fail('ERR FAILOVER timeout must be greater than 0');
      parsed = { ...parsed, timeoutMs };
    } else if (word === 'FORCE' && !parsed.force) {
      parsed = { ...parsed, force: true };
    } else {
      fail(errors.syntax);
    }
  }
  return parsed;
}

export function roleCommands(replication: Replication): CommandDeclaration[] {
  const { failover } = replication;
  return [
    replicaOf(replication, 'replicaof'),
    replicaOf(replication, 'slaveof'),

    command('role', {
      summary: 'Says whether the server is a primary or a replica, and how far the stream has got.',
      arity: 1,
      flags: ['deny-script', 'allow-loading', 'allow-stale', 'fast'],
      categories: ['admin', 'dangerous'],
      run: ({ reply }) => replyWithStructure(reply, describeRole(replication)),
    }),

    command('failover', {
      summary: 'Changes places with a replica, and loses no write.',
      syntax: '[TO host port:integer [FORCE]] [ABORT] [TIMEOUT milliseconds:integer]',
      arity: -1,
      flags: ['admin', 'deny-script', 'allow-stale'],
      run({ reply }, argv) {
        const options = new Options(argv, 1);
        if (argv.length > 2 || !options.accept('ABORT')) failover.start(parseFailover(options));
        else if (failover.isRunning) failover.abort('a client sent FAILOVER ABORT');
        else fail('ERR No failover in progress.');
        reply.ok();
      },
    }),
  ];
}
