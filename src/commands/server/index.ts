import { type CommandDeclaration, command, family } from '../../execution/command.ts';
import type { Core } from '../../execution/core.ts';
import { encodeUtf8 } from '../../resp/bytes.ts';
import { commandCommand } from './command.ts';
import { configCommand } from './config.ts';
import { databaseCommands } from './databases.ts';

export function serverCommands(core: Core): CommandDeclaration[] {
  return family('server', [
    ...databaseCommands(core.databases),
    configCommand(core),
    commandCommand(core.table),

    command('info', {
      summary: "Returns the server's state and statistics.",
      syntax: '[section...]',
      arity: -1,
      flags: ['allow-loading', 'allow-stale'],
      categories: ['dangerous'],
      run: ({ reply }, [, ...sections]) => reply.verbatim(encodeUtf8(core.info.render(sections))),
    }),

    command('time', {
      summary: "Returns the server's time, as Unix seconds and microseconds.",
      arity: 1,
      flags: ['allow-loading', 'allow-stale', 'fast'],
      run({ reply, unit: { now } }) {
        reply.bulks([String(Math.floor(now / 1000)), String((now % 1000) * 1000)]);
      },
    }),
  ]);
}
