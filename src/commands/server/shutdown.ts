import { type CommandDeclaration, command } from '../../execution/command.ts';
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
}

export function shutdownCommand(control: ShutdownControl): CommandDeclaration {
  return command('shutdown', {
    summary: 'Stops the server.',
    syntax: '[NOSAVE] [NOW] [FORCE]',
    arity: -1,
    flags: ['admin', 'deny-script', 'allow-loading', 'allow-stale', 'no-multi', 'allow-busy'],
    run(context, [, ...rest]) {
      const words = rest.map((word) => keyword(word, ['NOSAVE', 'NOW', 'FORCE']));
      if (!context.client.canBlock) fail(errors.syntax);
      const options = {
        save: words.includes('NOSAVE') ? false : undefined,
        now: words.includes('NOW'),
        force: words.includes('FORCE'),
      };
      // The connection closes, with no reply, unless the server fails to stop.
      context.answerWhen(control.stop(options), () => {});
    },
  });
}
