import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import type { Core } from '../../execution/core.ts';
import { fail } from '../../resp/errors.ts';
import { double, integer } from '../arguments.ts';
import { helpLines } from '../container.ts';

/** One of DEBUG's subcommands. They are not in the command table, as in Valkey. */
export interface DebugSubcommand {
  readonly name: string;
  readonly summary: string;
  /** As a command's `syntax`. The arguments outside brackets are required. */
  readonly syntax?: string;
  run(context: CommandContext, args: readonly string[]): void;
}

export function debugCommand(subcommands: readonly DebugSubcommand[]): CommandDeclaration {
  return command('debug', {
    summary: 'Inspects and steers the server, for tests.',
    syntax: 'subcommand [arg...]',
    arity: -2,
    flags: ['admin', 'deny-script', 'allow-loading', 'allow-stale'],
    enabledBy: 'enable-debug-command',
    run(context, [, name, ...args]) {
      if (name.toLowerCase() === 'help') return context.reply.bulks(helpLines('debug', subcommands));
      const subcommand = subcommands.find((each) => each.name === name.toLowerCase());
      const required = subcommand?.syntax?.replace(/\[.*\]/, '').match(/<.*?>|\S+/g)?.length ?? 0;
      if (subcommand === undefined || args.length < required) {
        fail(`ERR unknown subcommand or wrong number of arguments for '${name}'. Try DEBUG HELP.`);
      }
      subcommand.run(context, args);
    },
  });
}

export function generalDebugSubcommands({ activeExpiry }: Pick<Core, 'activeExpiry'>): DebugSubcommand[] {
  return [
    {
      name: 'sleep',
      summary: 'Stops the whole server for a while.',
      syntax: 'seconds',
      run({ reply }, [seconds]) {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, double(seconds) * 1000);
        reply.ok();
      },
    },
    {
      name: 'set-active-expire',
      summary: 'With 0, keys expire only when they are looked at.',
      syntax: '<0 | 1>',
      run({ reply }, [enabled]) {
        activeExpiry.enabled = integer(enabled) !== 0;
        reply.ok();
      },
    },
  ];
}
