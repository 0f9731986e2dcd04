import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { Conditions } from '../../execution/conditions.ts';
import { errors, fail } from '../../resp/errors.ts';
import { keyword } from '../arguments.ts';

export interface ShutdownOptions {
  /** Whether to save a snapshot first. Undefined follows the `save` setting. */
  readonly save?: boolean;
  /** Does not wait for replicas. */
  readonly now?: boolean;
  /** Stops even if saving fails. */
  readonly force?: boolean;
}

export interface ShutdownControl {
  /** Rejects, with the server still running, if it could not save or was aborted. */
  stop(options: ShutdownOptions): Promise<void>;
  /** Gives up a shutdown that waits for replicas. False if there is none. */
  abort(): boolean;
}

/** SAFE keeps a cluster's voting primary up. Outside a cluster every stop is safe. */
const WORDS = ['NOSAVE', 'SAVE', 'NOW', 'FORCE', 'ABORT', 'SAFE', 'FAILOVER'] as const;

/** From SHUTDOWN's words, in any letter case. */
export function shutdownOptionsOf(words: readonly string[]): ShutdownOptions {
  const has = (word: string): boolean => words.some((each) => each.toUpperCase() === word);
  return { save: has('SAVE') || (has('NOSAVE') ? false : undefined), now: has('NOW'), force: has('FORCE') };
}

export function shutdownCommand(control: ShutdownControl, conditions: Conditions): CommandDeclaration {
  return command('shutdown', {
    summary: 'Lets the replicas catch up, saves, and stops the server.',
    syntax: '[NOSAVE | SAVE] [NOW] [FORCE] [ABORT] [SAFE] [FAILOVER]',
    arity: -1,
    flags: ['admin', 'deny-script', 'allow-loading', 'allow-stale', 'no-multi', 'allow-busy'],
    run(context, [, ...rest]) {
      const words = new Set(rest.map((word) => keyword(word, WORDS)));
      if ((words.has('ABORT') && words.size > 1) || (words.has('SAVE') && words.has('NOSAVE')))
        fail(errors.syntax);
      if (words.has('FAILOVER')) fail('ERR SHUTDOWN FAILOVER is only supported in cluster mode.');
      if (words.has('ABORT'))
        return control.abort() ? context.reply.ok() : fail('ERR No shutdown in progress.');
      if (!context.client.canBlock)
        fail("ERR SHUTDOWN without NOW or ABORT isn't allowed for DENY BLOCKING client");
      // A snapshot now would hold half of a script.
      if (conditions.busy !== undefined && !words.has('NOSAVE')) fail(conditions.busy);
      const stopping = control
        .stop(shutdownOptionsOf(rest))
        .catch(() => fail('ERR Errors trying to SHUTDOWN. Check logs.'));
      // The connection closes, with no reply, unless the server fails to stop.
      context.answerWhen(stopping, () => {});
    },
  });
}
