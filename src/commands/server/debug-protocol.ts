// The DEBUG subcommands that send a chosen reply. Client libraries test their parsers on these very values.
import type { CommandContext } from '../../execution/context.ts';
import { fail } from '../../resp/errors.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import { replyWithStructure } from '../structure.ts';
import type { DebugSubcommand } from './debug.ts';

const NUMBERS = [0, 1, 2];

const SAMPLES = new Map<string, (reply: ReplySink, context: CommandContext) => void>(
  Object.entries({
    string: (reply) => reply.bulk('Hello World'),
    integer: (reply) => reply.integer(12345),
    // biome-ignore lint/suspicious/noApproximativeNumericConstant: it is the sample that clients expect.
    double: (reply) => reply.double(3.141),
    bignum: (reply) => reply.bigNumber('1234567999999999999999999999999999999'),
    null: (reply) => reply.null(),
    array: (reply) => replyWithStructure(reply, NUMBERS),
    set(reply) {
      reply.set(NUMBERS.length);
      for (const number of NUMBERS) reply.integer(number);
    },
    map(reply) {
      reply.map(NUMBERS.length);
      for (const number of NUMBERS) {
        reply.integer(number);
        reply.boolean(number === 1);
      }
    },
    attrib(reply) {
      if (reply.protocol === 3) {
        reply.attributes(1);
        reply.bulk('key-popularity');
        replyWithStructure(reply, ['key:123', 90]);
      }
      reply.bulk('Some real reply following the attribute');
    },
    push(reply, { client: { link } }) {
      if (reply.protocol === 2) fail('ERR RESP2 is not supported by this command');
      link.output.push(2);
      link.output.bulk('server-cpu-usage');
      link.output.integer(42);
      reply.bulk('Some real reply following the push reply');
    },
    verbatim: (reply) => reply.verbatim('This is a verbatim\nstring'),
    true: (reply) => reply.boolean(true),
    false: (reply) => reply.boolean(false),
  } satisfies Record<string, (reply: ReplySink, context: CommandContext) => void>),
);

export const protocolDebugSubcommands: readonly DebugSubcommand[] = [
  {
    name: 'protocol',
    summary: 'Sends a sample of a RESP3 type.',
    syntax: 'type',
    run(context, [type]) {
      const send =
        SAMPLES.get(type.toLowerCase()) ??
        fail(
          `ERR Wrong protocol type name. Please use one of the following: ${[...SAMPLES.keys()].join('|')}`,
        );
      send(context.reply, context);
    },
  },
  {
    name: 'error',
    summary: 'Sends an error reply of the given text.',
    syntax: 'text',
    run: ({ reply }, [text]) => reply.error(text),
  },
];
