import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { type SortedSetValue, sortedSetType } from '../../store/types/sorted-set.ts';
import { elementsChanged } from '../collections.ts';
import { type Measure, parseInterval } from './intervals.ts';

/** Replies with how many members `remove` took out. */
function removeFrom(
  context: CommandContext,
  key: string,
  event: string,
  remove: (set: SortedSetValue) => void,
): void {
  const set = context.db.edit(key, sortedSetType);
  if (set === undefined) return context.reply.integer(0);
  const sizeBefore = set.size;
  remove(set);
  const { size } = set;
  context.reply.integer(sizeBefore - size);
  if (size < sizeBefore) elementsChanged(context, key, 'zset', event, sizeBefore - size, size);
}

function rangeRemover(measure: Measure, ends: string, syntax: string): CommandDeclaration {
  const name = `zremrangeby${measure}`;
  return command(name, {
    summary: `Removes the members between two ${ends}.`,
    syntax,
    arity: 4,
    flags: ['write'],
    keys: [keyAt(1, 'delete')],
    run(context, [, key, first, second]) {
      const interval = parseInterval(measure, first, second);
      removeFrom(context, key, name, (set) => set.deleteRange(interval(set)));
    },
  });
}

export const removeCommands = [
  command('zrem', {
    summary: 'Removes members from a sorted set.',
    syntax: 'key member...',
    arity: -3,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'delete')],
    run(context, [, key, ...members]) {
      removeFrom(context, key, 'zrem', (set) => {
        for (const member of members) set.delete(member);
      });
    },
  }),

  rangeRemover('rank', 'ranks', 'key start:integer stop:integer'),
  rangeRemover('score', 'scores', 'key min max'),
  rangeRemover('lex', 'strings', 'key min max'),
];
