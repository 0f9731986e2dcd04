import type { Client } from '../../execution/client.ts';
import { describeClient, formatClient } from '../../execution/client-description.ts';
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { Core } from '../../execution/core.ts';
import { fail } from '../../resp/errors.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { integer, keyword, timeoutInMilliseconds } from '../arguments.ts';
import { container, failSubcommandSyntax } from '../container.ts';
import { type ClientFilter, FILTER_SYNTAX, parseFilters } from './client-filter.ts';
import { CLIENT_FLAGS, clientOptionCommands } from './client-options.ts';
import { clientTrackingCommands } from './client-tracking.ts';

type ClientParts = Pick<Core, 'clients' | 'unit' | 'access' | 'settings' | 'pause' | 'tracking'>;

const ADMIN = [...CLIENT_FLAGS, 'admin'] as const;

function select({ clients, unit }: ClientParts, filter: ClientFilter): Client[] {
  return [...clients].filter((client) => filter(describeClient(client, unit.now), client));
}

function list(clients: readonly Client[], now: number): string {
  return clients.map((client) => `${formatClient(describeClient(client, now))}\n`).join('');
}

/** Returns how many it closed. */
function kill(parts: ClientParts, self: Client, argv: Argv, skipsSelf: boolean): number {
  const doomed = select(parts, parseFilters(parts, self, argv, skipsSelf));
  for (const client of doomed) parts.clients.disconnect(client);
  return doomed.length;
}

export function clientCommand(parts: ClientParts): CommandDeclaration {
  const { clients, pause } = parts;
  return container('client', { summary: 'Inspects and steers connections.' }, [
    ...clientOptionCommands,
    ...clientTrackingCommands(parts),

    command('info', {
      summary: 'Describes the connection.',
      arity: 2,
      flags: CLIENT_FLAGS,
      run: ({ client, reply, unit }) => reply.verbatim(list([client], unit.now)),
    }),

    command('list', {
      summary: 'Describes the connections that pass all of the filters. NOT- before a filter inverts it.',
      syntax: FILTER_SYNTAX,
      arity: -2,
      flags: ADMIN,
      run({ client, reply, unit }, argv) {
        reply.verbatim(list(select(parts, parseFilters(parts, client, argv, false)), unit.now));
      },
    }),

    command('kill', {
      summary: 'Closes the connections that pass all of the filters, or the one from an address.',
      syntax: `<address | ${FILTER_SYNTAX}>`,
      arity: -3,
      flags: ADMIN,
      run({ client, reply }, argv) {
        if (argv.length > 3) return reply.integer(kill(parts, client, argv, true));
        if (kill(parts, client, argv.toSpliced(2, 0, 'ADDR'), false) === 0) fail('ERR No such client');
        reply.ok();
      },
    }),

    command('unblock', {
      summary: "Ends a blocked client's wait, as a timeout or with an error.",
      syntax: 'client-id:integer [TIMEOUT | ERROR]',
      arity: -3,
      flags: ADMIN,
      run({ reply }, argv) {
        const [, , id, reason = 'TIMEOUT'] = argv;
        if (argv.length > 4) failSubcommandSyntax(argv);
        const how = keyword(
          reason,
          ['TIMEOUT', 'ERROR'],
          'ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR',
        );
        const waiter = clients.get(integer(id))?.waiter;
        if (!waiter?.isWaiting || waiter.wait.onTimeout === undefined) return reply.integer(0);
        if (how === 'ERROR') waiter.interrupt('UNBLOCKED client unblocked via CLIENT UNBLOCK');
        else waiter.timeOut();
        reply.integer(1);
      },
    }),

    command('pause', {
      summary: "Holds back all clients' commands, or their writes, for some milliseconds.",
      syntax: 'timeout:integer [WRITE | ALL]',
      arity: -3,
      flags: ADMIN,
      run({ reply, unit }, argv) {
        const [, , timeout, mode = 'ALL'] = argv;
        if (argv.length > 4) failSubcommandSyntax(argv);
        const scope = keyword(mode, ['WRITE', 'ALL'], 'ERR CLIENT PAUSE mode must be WRITE or ALL');
        pause.hold('client', scope === 'ALL' ? 'all' : 'write', timeoutInMilliseconds(timeout, unit.now));
        reply.ok();
      },
    }),

    command('unpause', {
      summary: 'Ends CLIENT PAUSE.',
      arity: 2,
      flags: ADMIN,
      run({ reply }) {
        pause.release('client');
        reply.ok();
      },
    }),
  ]);
}
