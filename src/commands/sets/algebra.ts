// Intersections, unions and differences. A missing key is an empty set.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { countedKeys, keyAt, keysFrom } from '../../execution/key-specs.ts';
import { fail } from '../../resp/errors.ts';
import { INT64_MAX } from '../../resp/numbers.ts';
import type { Database } from '../../store/database.ts';
import { type SetValue, setType } from '../../store/types/set.ts';
import { integerBetween, keyword, Options, count as parseCount } from '../arguments.ts';
import { storeNothing, storeResult } from '../collections.ts';
import { HeapBudget } from '../heap-budget.ts';
import { sendMembers } from './browse.ts';

type Operands = readonly (SetValue | undefined)[];
/** The members of the result, each once. */
type Operation = (sets: Operands, context: CommandContext) => Iterable<string>;

function operandsOf({ db }: CommandContext, keys: readonly string[]): Operands {
  return keys.map((key) => db.view(key, setType));
}

function present(sets: Operands): SetValue[] {
  return sets.filter((set) => set !== undefined);
}

/** A new set in `scratch`. Unlike a JavaScript `Set` it is off the heap, and may pass 2^24 members. */
function gather(scratch: Database, key: string, sources: readonly Iterable<string>[]): SetValue {
  const result = scratch.editOrCreate(key, setType);
  for (const source of sources) for (const member of source) result.add(member);
  return result;
}

function* intersection(sets: Operands): IterableIterator<string> {
  if (sets.includes(undefined)) return;
  const [smallest, ...others] = present(sets).sort((left, right) => left.size - right.size);
  for (const member of smallest) if (others.every((set) => set.has(member))) yield member;
}

function union(sets: Operands, { keyspace }: CommandContext): SetValue {
  return gather(keyspace.createScratch(), '', present(sets));
}

function* difference([first, ...rest]: Operands, context: CommandContext): IterableIterator<string> {
  if (first === undefined) return;
  let others = present(rest);
  // Asking many small sets about each member costs more than merging them first.
  const total = others.reduce((sum, { size }) => sum + size, 0);
  if (first.size * (others.length - 1) > 2 * total) others = [union(others, context)];
  for (const member of first) if (!others.some((set) => set.has(member))) yield member;
}

function store(context: CommandContext, key: string, members: Iterable<string>, event: string): void {
  const scratch = context.keyspace.createScratch();
  const { size } = gather(scratch, key, [members]);
  if (size === 0) return storeNothing(context, key);
  storeResult(context, key, scratch);
  context.unit.changed(key, 'set', event);
  context.reply.integer(size);
}

/** A command, and the form of it that stores its result. */
function returnAndStore(name: string, result: string, operation: Operation): CommandDeclaration[] {
  return [
    command(name, {
      summary: `Returns ${result}.`,
      syntax: 'key...',
      arity: -2,
      flags: ['readonly'],
      keys: [keysFrom(1, {}, 'read')],
      run(context, [, ...keys]) {
        const members = new HeapBudget().holdAll(operation(operandsOf(context, keys), context));
        sendMembers(context.reply, members.length, members);
      },
    }),

    command(`${name}store`, {
      summary: `Stores ${result}.`,
      syntax: 'destination:key key...',
      arity: -3,
      flags: ['write', 'deny-oom'],
      keys: [keyAt(1, 'overwrite'), keysFrom(2, {}, 'read')],
      run(context, [, destination, ...keys]) {
        store(context, destination, operation(operandsOf(context, keys), context), `${name}store`);
      },
    }),
  ];
}

export const algebraCommands = [
  ...returnAndStore('sinter', 'the members that all of the sets have', intersection),
  ...returnAndStore('sunion', 'the members that any of the sets has', union),
  ...returnAndStore('sdiff', 'the members that only the first of the sets has', difference),

  command('sintercard', {
    summary: 'Counts the members that all of the sets have, up to a limit.',
    syntax: 'numkeys:integer key... [LIMIT limit:integer]',
    arity: -3,
    flags: ['readonly'],
    keys: [countedKeys(1, 'read')],
    run(context, argv) {
      const end = 2 + integerBetween(argv[1], 1, INT64_MAX, 'ERR numkeys should be greater than 0');
      if (end > argv.length) fail("ERR Number of keys can't be greater than number of args");
      const options = new Options(argv, end);
      let limit = 0;
      for (const word of options.words()) {
        keyword(word, ['LIMIT']);
        limit = parseCount(options.value(), "ERR LIMIT can't be negative");
      }
      let count = 0;
      for (const _ of intersection(operandsOf(context, argv.slice(2, end)))) if (++count === limit) break;
      context.reply.integer(count);
    },
  }),
];
