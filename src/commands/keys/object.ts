import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { fail } from '../../resp/errors.ts';
import type { Entry } from '../../store/entry.ts';
import { encodingOf } from '../../store/types/index.ts';
import { container } from '../container.ts';

const POLICY_NOTE =
  'Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust.';

function property(
  name: string,
  summary: string,
  answer: (context: CommandContext, entry: Entry) => void,
): CommandDeclaration {
  return command(name, {
    summary,
    syntax: 'key',
    arity: 3,
    flags: ['readonly'],
    keys: [keyAt(2)],
    run(context, [, , key]) {
      const entry = context.db.peek(key);
      // A miss is counted, but is no `keymiss` event.
      context.statistics[entry === undefined ? 'misses' : 'hits']++;
      if (entry === undefined) context.reply.null();
      else answer(context, entry);
    },
  });
}

export const objectCommand = container('object', { summary: 'Shows how a value is stored.' }, [
  property('encoding', "Returns the name of a value's encoding.", ({ reply, settings }, entry) => {
    reply.bulk(encodingOf(entry, settings));
  }),

  property('refcount', 'Returns 1, since values are never shared.', ({ reply }) => reply.integer(1)),

  property(
    'idletime',
    'Returns the seconds since a key was last used.',
    ({ reply, keyspace: { access } }, entry) => {
      if (access.countsFrequency)
        fail(`ERR An LFU maxmemory policy is selected, idle time not tracked. ${POLICY_NOTE}`);
      access.tick();
      reply.integer(access.idleSeconds(entry.access));
    },
  ),

  property(
    'freq',
    "Returns a key's logarithmic access counter.",
    ({ reply, keyspace: { access } }, entry) => {
      if (!access.countsFrequency) {
        fail(`ERR An LFU maxmemory policy is not selected, access frequency not tracked. ${POLICY_NOTE}`);
      }
      reply.integer(access.frequency(entry.access));
    },
  ),
]);
