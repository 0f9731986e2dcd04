import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import type { Core } from '../../execution/core.ts';
import { DENY_SCRIPT } from '../../execution/flags.ts';
import { decodeUtf8 } from '../../resp/bytes.ts';
import { double, integer } from '../arguments.ts';
import { failSubcommandSyntax, helpLines } from '../container.ts';
import { dataDebugSubcommands } from './debug-data.ts';
import { protocolDebugSubcommands } from './debug-protocol.ts';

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
      if (subcommand === undefined || args.length < required) failSubcommandSyntax(['debug', name]);
      subcommand.run(context, args);
    },
  });
}

/** A knob for something inside Valkey that graftkv lacks. Test suites turn it, and go on. */
function withoutEffect(name: string, syntax: string, reason: string): DebugSubcommand {
  return { name, syntax, summary: `Has no effect: ${reason}.`, run: ({ reply }) => reply.ok() };
}

export function toggle(name: string, summary: string, turn: (isOn: boolean) => void): DebugSubcommand {
  return {
    name,
    summary,
    syntax: '<0 | 1>',
    run({ reply }, [setting]) {
      turn(integer(setting) !== 0);
      reply.ok();
    },
  };
}

export function generalDebugSubcommands(
  core: Pick<Core, 'activeExpiry' | 'conditions' | 'log'>,
): DebugSubcommand[] {
  const { activeExpiry, conditions, log } = core;
  return [
    ...dataDebugSubcommands(core),
    ...protocolDebugSubcommands,
    withoutEffect('quicklist-packed-threshold', 'size', 'a list stores large and small items alike'),
    withoutEffect('dict-resizing', '<0 | 1>', 'an open-addressing table must grow when it fills'),
    withoutEffect('replybuffer', 'setting value', 'reply buffers are shared, and never resized'),
    {
      name: 'log',
      summary: 'Writes a line to the log.',
      syntax: 'message',
      run({ reply }, [message]) {
        log.warn(`DEBUG LOG: ${decodeUtf8(message)}`);
        reply.ok();
      },
    },
    {
      name: 'sleep',
      summary: 'Stops the whole server for a while.',
      syntax: 'seconds',
      run({ reply }, [seconds]) {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, double(seconds) * 1000);
        reply.ok();
      },
    },
    toggle('set-disable-deny-scripts', 'With 1, scripts may run the commands denied to them.', (isOn) => {
      conditions.waivedFlags = isOn ? DENY_SCRIPT : 0;
    }),
    toggle('set-active-expire', 'With 0, keys expire only when they are looked at.', (isOn) => {
      activeExpiry.enabled = isOn;
    }),
    toggle('pause-cron', 'With 1, the periodic background work stops.', (isOn) => {
      conditions.cronPaused = isOn;
    }),
  ];
}
