// SORT and SORT_RO. ALPHA orders by bytes, as Valkey does in the C locale.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { type KeySpec, keyAt } from '../../execution/key-specs.ts';
import { fail } from '../../resp/errors.ts';
import { parseDouble } from '../../resp/numbers.ts';
import type { Database } from '../../store/database.ts';
import type { Entry } from '../../store/entry.ts';
import { listType } from '../../store/types/list.ts';
import { setType } from '../../store/types/set.ts';
import { type Ranks, sortedSetType } from '../../store/types/sorted-set.ts';
import { elementsChanged, storeNothing, storeResult } from '../collections.ts';
import { HeapBudget } from '../heap-budget.ts';
import { keysOfSort, type LookUp, parseSortRequest, type SortRequest } from './sort-request.ts';

type Stretch = Pick<SortRequest, 'offset' | 'count' | 'isDescending'>;

const EVERYTHING: Stretch = { offset: 0, count: -1, isDescending: false };
const itself: LookUp = (element) => element;

/** The positions `[from, to)` that LIMIT keeps of `size` elements. */
function limitOf({ offset, count }: Stretch, size: number): [from: number, to: number] {
  const from = Math.min(Math.max(offset, 0), size);
  return [from, count < 0 ? size : Math.min(from + count, size)];
}

/** The elements that LIMIT keeps, in the collection's own order. */
function* storedElements(db: Database, entry: Entry, request: Stretch): IterableIterator<string> {
  const { isDescending } = request;
  if (entry.type === 'list') {
    const list = db.open(entry, listType);
    const [from, to] = limitOf(request, list.length);
    for (let at = from; at < to; at++) yield list.get(isDescending ? list.length - 1 - at : at);
  } else if (entry.type === 'set') {
    const set = db.open(entry, setType);
    const [from, to] = limitOf(request, set.size);
    let at = 0;
    for (const member of set) {
      if (at === to) return;
      if (at++ >= from) yield member;
    }
  } else {
    const set = db.open(entry, sortedSetType);
    const [from, to] = limitOf(request, set.size);
    const ranks: Ranks = isDescending ? [set.size - to, set.size - from] : [from, to];
    for (const { member } of set.range(ranks, isDescending)) yield member;
  }
}

/** As C's `strtod` reads it: after any spaces, up to any NUL, and nothing at all is zero. */
function scoreOf(weight = ''): number {
  const [text] = weight.split('\0', 1);
  if (text === '') return 0;
  return (
    parseDouble(text.replace(/^[ \t-\r]+/, '')) ??
    fail("ERR One or more scores can't be converted into double")
  );
}

/** A missing weight comes first. */
function compare<Weight extends string | number>(
  left: Weight | undefined,
  right: Weight | undefined,
): number {
  if (left === right) return 0;
  return left === undefined || (right !== undefined && left < right) ? -1 : 1;
}

/** Elements of equal weight go by their own bytes, unless `keepsTies` leaves them in the order given. */
function sortElements(
  elements: readonly string[],
  by: LookUp,
  request: SortRequest,
  keepsTies = false,
): string[] {
  const { isAlphabetic } = request;
  const direction = request.isDescending ? -1 : 1;
  return elements
    .map((element) => ({ element, weight: isAlphabetic ? by(element) : scoreOf(by(element)) }))
    .sort(
      (a, b) => direction * (compare(a.weight, b.weight) || (keepsTies ? 0 : compare(a.element, b.element))),
    )
    .slice(...limitOf(request, elements.length))
    .map(({ element }) => element);
}

function select({ db, client }: CommandContext, key: string, request: SortRequest): string[] {
  const entry = db.read(key);
  if (entry === undefined) return [];
  const { by = itself } = request;
  const budget = new HeapBudget();
  // A set's own order differs between servers, so it is never stored, nor shown to a script.
  const needsOrder = entry.type === 'set' && (request.destination !== undefined || client.kind === 'call');
  if (by === 'unsorted' && !needsOrder) return budget.holdAll(storedElements(db, entry, request));
  const elements = budget.holdAll(storedElements(db, entry, EVERYTHING));
  if (by === 'unsorted') return sortElements(elements, itself, { ...request, isAlphabetic: true });
  if (!request.isAlphabetic) return sortElements(elements, by, request);
  return sortElements(elements, (element) => budget.hold(by(element)), request, entry.type === 'list');
}

function store(
  context: CommandContext,
  key: string,
  elements: readonly string[],
  gets: readonly LookUp[],
): void {
  if (elements.length === 0) return storeNothing(context, key);
  const scratch = context.keyspace.createScratch();
  const list = scratch.editOrCreate(key, listType);
  for (const element of elements) for (const get of gets) list.push('tail', get(element) ?? '');
  const { length } = list;
  storeResult(context, key, scratch);
  elementsChanged(context, key, 'list', 'sortstore', length, length);
  context.reply.integer(length);
}

function sort(name: string, mayStore: boolean): CommandDeclaration {
  const unknownKeys = (access: 'read' | 'overwrite'): KeySpec => ({
    begin: 'unknown',
    find: 'unknown',
    access: [access],
  });
  return command(name, {
    summary: `Sorts the elements of a list, set or sorted set${mayStore ? ', and may store them as a list' : ''}.`,
    syntax: `key [BY by-pattern:pattern] [LIMIT offset:integer count:integer] [GET get-pattern:pattern]... [ASC | DESC] [ALPHA]${mayStore ? ' [STORE destination:key]' : ''}`,
    arity: -2,
    flags: mayStore ? ['write', 'deny-oom'] : ['readonly'],
    categories: ['set', 'sortedset', 'list', 'dangerous'],
    keys: [keyAt(1, 'read'), unknownKeys('read'), ...(mayStore ? [unknownKeys('overwrite')] : [])],
    findKeys: mayStore ? keysOfSort : undefined,
    run(context, argv) {
      const request = parseSortRequest(context, argv, mayStore);
      const gets = request.gets.length > 0 ? request.gets : [itself];
      const elements = select(context, argv[1], request);
      if (request.destination !== undefined) return store(context, request.destination, elements, gets);
      context.reply.array(elements.length * gets.length);
      for (const element of elements) for (const get of gets) context.reply.bulkOrNull(get(element));
    },
  });
}

export const sortCommands = [sort('sort', true), sort('sort_ro', false)];
