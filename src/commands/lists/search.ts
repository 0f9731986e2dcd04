// The commands that find items by their content.
import { command } from '../../execution/command.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import { INT64_MAX } from '../../resp/numbers.ts';
import { type ListValue, listType } from '../../store/types/list.ts';
import { integerBetween, keyword, Options, count as parseCount } from '../arguments.ts';
import { listChanged } from './ends.ts';

const ZERO_RANK =
  "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... or use negative to start from the end of the list";

interface Search {
  /** Which match is the first to count. Negative counts from the tail. */
  rank: number;
  /** How many matches are wanted, where 0 is all. */
  count?: number;
  /** How many items to compare, where 0 is all. */
  reach: number;
}

function parseSearch(options: Options): Search {
  const search: Search = { rank: 1, reach: 0 };
  for (const word of options.words()) {
    if (word === 'RANK')
      search.rank = integerBetween(options.value(), -INT64_MAX, INT64_MAX) || fail(ZERO_RANK);
    else if (word === 'COUNT') search.count = parseCount(options.value(), "ERR COUNT can't be negative");
    else if (word === 'MAXLEN') search.reach = parseCount(options.value(), "ERR MAXLEN can't be negative");
    else fail(errors.syntax);
  }
  return search;
}

function findIndexes(list: ListValue, item: string, { rank, count = 1, reach }: Search): number[] {
  const { length } = list;
  const steps = Math.min(reach || length, length);
  const indexes: number[] = [];
  for (let step = 0, matches = 0; step < steps && indexes.length < (count || length); step++) {
    const index = rank > 0 ? step : length - 1 - step;
    if (list.holds(index, item) && ++matches >= Math.abs(rank)) indexes.push(index);
  }
  return indexes;
}

/** Removes up to `count` matches, or all for 0, from the tail if it is negative. Returns how many. */
function removeMatches(list: ListValue, item: string, count: number): number {
  const { length } = list;
  let removed = 0;
  for (let step = 0; step < length && removed < (Math.abs(count) || length); step++) {
    const index = count < 0 ? length - 1 - step : step - removed;
    if (!list.holds(index, item)) continue;
    list.delete(index);
    removed++;
  }
  return removed;
}

export const searchCommands = [
  command('lpos', {
    summary: 'Returns the indexes at which a list holds an item.',
    syntax: 'key element [RANK rank:integer] [COUNT num-matches:integer] [MAXLEN len:integer]',
    arity: -3,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, argv) {
      const search = parseSearch(new Options(argv, 3));
      const list = db.view(argv[1], listType);
      const indexes = list === undefined ? [] : findIndexes(list, argv[2], search);
      if (search.count !== undefined) reply.array(indexes.length);
      else if (indexes.length === 0) reply.null();
      for (const index of indexes) reply.integer(index);
    },
  }),

  command('linsert', {
    summary: 'Adds an item to a list, next to the first that equals a pivot.',
    syntax: 'key <BEFORE | AFTER> pivot element',
    arity: 5,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(1, 'insert')],
    run(context, [, key, where, pivot, item]) {
      const isAfter = keyword(where, ['BEFORE', 'AFTER']) === 'AFTER';
      const list = context.db.edit(key, listType);
      if (list === undefined) return context.reply.integer(0);
      const [index] = findIndexes(list, pivot, { rank: 1, reach: 0 });
      if (index === undefined) return context.reply.integer(-1);
      list.insert(isAfter ? index + 1 : index, item);
      listChanged(context, key, list, 'linsert');
      context.reply.integer(list.length);
    },
  }),

  command('lrem', {
    summary: 'Removes the items of a list that equal a given one.',
    syntax: 'key count:integer element',
    arity: 4,
    flags: ['write'],
    keys: [keyAt(1, 'delete')],
    run(context, [, key, countText, item]) {
      const count = integerBetween(countText, -INT64_MAX, INT64_MAX);
      const list = context.db.edit(key, listType);
      if (list === undefined) return context.reply.integer(0);
      const removed = removeMatches(list, item, count);
      if (removed > 0) listChanged(context, key, list, 'lrem', removed);
      context.reply.integer(removed);
    },
  }),
];
