import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandLog } from '../../execution/command-log.ts';
import type { Recorder } from '../../execution/recorder.ts';
import { encodeUtf8 } from '../../resp/bytes.ts';
import { fail } from '../../resp/errors.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { integer } from '../arguments.ts';
import { container, failSubcommandSyntax } from '../container.ts';
import { replyWithStructure } from '../structure.ts';

const FLAGS = ['admin', 'allow-loading', 'allow-stale'] as const;
const KIND = '<SLOW | LARGE-REQUEST | LARGE-REPLY>';

function replyWithEntries(reply: ReplySink, { entries }: CommandLog, countText: string): void {
  const message = 'ERR count should be greater than or equal to -1';
  const count = integer(countText, message);
  if (count < -1) fail(message);
  replyWithStructure(
    reply,
    entries
      .slice(0, count === -1 ? undefined : count)
      .map((entry) => [
        entry.id,
        entry.unixSeconds,
        entry.measure,
        entry.argv,
        encodeUtf8(entry.address),
        entry.clientName,
      ]),
  );
}

/** LEN and RESET, which SLOWLOG and COMMANDLOG share but for the argument that chooses a log. */
function upkeepCommands(
  syntax: string | undefined,
  choose: (argv: Argv) => CommandLog,
): CommandDeclaration[] {
  const shared = { syntax, arity: syntax === undefined ? 2 : 3, flags: FLAGS };
  return [
    command('len', {
      ...shared,
      summary: 'Counts the entries.',
      run: ({ reply }, argv) => reply.integer(choose(argv).entries.length),
    }),

    command('reset', {
      ...shared,
      summary: 'Forgets the entries.',
      run({ reply }, argv) {
        choose(argv).entries.length = 0;
        reply.ok();
      },
    }),
  ];
}

export function commandLogCommands({ logs }: Recorder): CommandDeclaration[] {
  const named = (kind: string): CommandLog =>
    Object.entries(logs).find(([name]) => name === kind.toLowerCase())?.[1] ??
    fail('ERR type should be one of the following: slow, large-request, large-reply');
  return [
    container('slowlog', { summary: 'Shows the commands that ran long.' }, [
      command('get', {
        summary: 'Returns the latest entries: ten unless stated, and all for -1.',
        syntax: '[count:integer]',
        arity: -2,
        flags: FLAGS,
        run({ reply }, argv) {
          if (argv.length > 3) failSubcommandSyntax(argv);
          replyWithEntries(reply, logs.slow, argv[2] ?? '10');
        },
      }),
      ...upkeepCommands(undefined, () => logs.slow),
    ]),

    container(
      'commandlog',
      { summary: 'Shows the commands that ran long, or had a large request or reply.' },
      [
        command('get', {
          summary: 'Returns the latest entries of a log, or all for -1.',
          syntax: `count:integer ${KIND}`,
          arity: 4,
          flags: FLAGS,
          run: ({ reply }, [, , count, kind]) => replyWithEntries(reply, named(kind), count),
        }),
        ...upkeepCommands(KIND, ([, , kind]) => named(kind)),
      ],
    ),
  ];
}
