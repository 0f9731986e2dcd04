import type { Client } from '../../execution/client.ts';
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { Persistence } from '../../persistence/persistence.ts';
import { errors, fail } from '../../resp/errors.ts';
import { keyword } from '../arguments.ts';
import { replyingOnFailure } from '../failure.ts';

const FLAGS = ['admin', 'deny-script', 'no-async-loading'] as const;
const ALREADY_SAVING = 'ERR Background save already in progress';

/** Whether a snapshot that this client asks for now takes its moment straight after the command. */
function startsAtOnce({ snapshots }: Persistence, client: Client): boolean {
  return snapshots.running === undefined && client.transaction === undefined;
}

function cancelSave({ snapshots }: Persistence): string {
  const isRunning = snapshots.running === 'save';
  if (!isRunning && !snapshots.isScheduled('save')) {
    fail('ERR Background saving is currently not in progress or scheduled');
  }
  snapshots.cancel('save');
  return isRunning ? 'Background saving cancelled' : 'Scheduled background saving cancelled';
}

export function saveCommands(persistence: Persistence): CommandDeclaration[] {
  const { snapshots, saver, aof } = persistence;
  return [
    command('save', {
      summary: 'Saves a snapshot while every other client waits.',
      arity: 1,
      flags: [...FLAGS, 'no-multi'],
      run({ reply }) {
        if (snapshots.running === 'save') fail(ALREADY_SAVING);
        replyingOnFailure('ERR the snapshot was not saved', () => saver.saveNow());
        reply.ok();
      },
    }),

    command('bgsave', {
      summary: 'Saves a snapshot of this moment in the background.',
      syntax: '[SCHEDULE | CANCEL]',
      arity: -1,
      flags: FLAGS,
      run({ client, reply }, [, word, extra]) {
        if (extra !== undefined) fail(errors.syntax);
        const option = word === undefined ? undefined : keyword(word, ['SCHEDULE', 'CANCEL']);
        if (option === 'CANCEL') return reply.status(cancelSave(persistence));
        if (snapshots.running === 'save') fail(ALREADY_SAVING);
        if (snapshots.running !== undefined && option === undefined && client.transaction === undefined) {
          fail(
            "ERR Another child process is active (AOF?): can't BGSAVE right now. Use BGSAVE SCHEDULE in order to schedule a BGSAVE whenever possible.",
          );
        }
        reply.status(`Background saving ${startsAtOnce(persistence, client) ? 'started' : 'scheduled'}`);
        saver.schedule();
      },
    }),

    command('bgrewriteaof', {
      summary: 'Replaces the AOF with a snapshot and the writes after it, in the background.',
      arity: 1,
      flags: FLAGS,
      run({ client, reply }) {
        if (snapshots.running === 'aof-rewrite')
          fail('ERR Background append only file rewriting already in progress');
        const outcome = startsAtOnce(persistence, client) ? 'started' : 'scheduled';
        reply.status(`Background append only file rewriting ${outcome}`);
        aof.scheduleRewrite();
      },
    }),

    command('lastsave', {
      summary: 'Returns when the last snapshot was saved, in Unix seconds.',
      arity: 1,
      flags: ['allow-loading', 'allow-stale', 'fast'],
      categories: ['admin', 'dangerous'],
      run: ({ reply }) => reply.integer(Math.floor(saver.lastSaveTime / 1000)),
    }),
  ];
}
