import type { Client } from '../../execution/client.ts';
import { type CommandDeclaration, command, family } from '../../execution/command.ts';
import type { Core } from '../../execution/core.ts';
import { applyMetadataEffect } from '../../execution/metadata-effect.ts';
import { errors, fail } from '../../resp/errors.ts';
import { databaseIndex } from '../arguments.ts';
import { clientCommand } from './client.ts';
import { HANDSHAKE, handshakeCommands, type ListModules } from './handshake.ts';

function reset({ events, authentication }: Core, client: Client): void {
  if (client.kind !== 'normal') fail('ERR can only reset normal client connections');
  events.emit('reset', client);
  authentication.logOut(client);
  if (client.replyMode === 'off') client.setReplyMode('on');
  client.protocol = 2;
  client.dbIndex = 0;
  client.name = '';
  client.touchesKeys = true;
  client.isEvictable = true;
  client.readsFromReplica = false;
}

function replicaReadsCommand(name: string, summary: string, readsFromReplica: boolean): CommandDeclaration {
  return command(name, {
    summary,
    arity: 1,
    flags: ['allow-loading', 'allow-stale', 'fast'],
    run({ client, reply }) {
      client.readsFromReplica = readsFromReplica;
      reply.ok();
    },
  });
}

/** `listModules` gives HELLO what MODULE LIST would answer. */
export function connectionCommands(core: Core, listModules: ListModules): CommandDeclaration[] {
  return family('connection', [
    ...handshakeCommands(core, listModules),
    clientCommand(core),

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
      run(context, [, message]) {
        applyMetadataEffect(context, message);
        context.reply.bulk(message);
      },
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

    command('reset', {
      summary: 'Makes the connection as it was when it was new.',
      arity: 1,
      flags: [...HANDSHAKE, 'allow-subscribed', 'not-queued'],
      run({ client }) {
        reset(core, client);
        client.reply.status('RESET');
      },
    }),

    replicaReadsCommand(
      'readonly',
      'Lets a replica answer reads that it would redirect to its primary.',
      true,
    ),
    replicaReadsCommand('readwrite', 'Undoes READONLY.', false),
  ]);
}
