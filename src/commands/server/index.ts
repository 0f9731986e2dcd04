import { type CommandDeclaration, command, family } from '../../execution/command.ts';
import type { Core } from '../../execution/core.ts';
import { encodeUtf8 } from '../../resp/bytes.ts';
import { fail } from '../../resp/errors.ts';
import { aclCommand } from '../acl/index.ts';
import { commandCommand } from './command.ts';
import { commandLogCommands } from './command-log.ts';
import { configCommand } from './config.ts';
import { databaseCommands } from './databases.ts';
import { latencyCommand } from './latency.ts';
import { memoryCommand } from './memory.ts';

export function serverCommands(core: Core): CommandDeclaration[] {
  return family('server', [
    ...databaseCommands(core.databases),
    configCommand(core),
    commandCommand(core.table),
    aclCommand(core),
    ...commandLogCommands(core.recorder),
    latencyCommand(core),
    memoryCommand(core),

    command('monitor', {
      summary: 'Streams every command that the server runs to this connection.',
      arity: 1,
      flags: ['admin', 'deny-script', 'allow-loading', 'allow-stale'],
      run({ client, reply }) {
        if (!client.canBlock) fail("ERR MONITOR isn't allowed for DENY BLOCKING client");
        core.monitors.add(client);
        reply.ok();
      },
    }),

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
