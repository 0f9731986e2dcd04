// SORT and SORT_RO. ALPHA orders by bytes, as Valkey does in the C locale.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { type KeyReference, type KeySpec, keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import { parseDouble } from '../../resp/numbers.ts';
import type { Argv } from '../../resp/request-parser.ts';
import type { Database } from '../../store/database.ts';
import type { Entry } from '../../store/entry.ts';
import { hashType } from '../../store/types/hash.ts';
import { listType } from '../../store/types/list.ts';
import { setType } from '../../store/types/set.ts';
import { sortedSetType } from '../../store/types/sorted-set.ts';
import { integer, Options } from '../arguments.ts';
import { storeNothing } from '../collections.ts';

/** Gives the value that a BY or GET pattern names for an element. */
type LookUp = (element: string) => string | undefined;

interface Request {
  /** 'unsorted' is a BY pattern without a `*`. */
  by?: LookUp | 'unsorted';
  gets: LookUp[];
  offset: number;
  /** Negative for all. */
  count: number;
  isDescending: boolean;
  isAlphabetic: boolean;
  destination?: string;
}

/** `#` is the element. Otherwise it replaces the first `*`, giving a string's key or `key->field`. */
function compilePattern(db: Database, pattern: string): LookUp {
  if (pattern === '#') return (element) => element;
  const star = pattern.indexOf('*');
  if (star < 0) return () => undefined;
  const arrow = pattern.indexOf('->', star);
  const field = arrow < 0 ? '' : pattern.slice(arrow + 2);
  const [prefix, suffix] = [
    pattern.slice(0, star),
    pattern.slice(star + 1, field === '' ? undefined : arrow),
  ];
  return (element) => {
    const entry = db.read(prefix + element + suffix);
    if (field === '') return entry?.type === 'string' ? entry.text : undefined;
    return entry?.type === 'hash' ? db.open(entry, hashType).get(field) : undefined;
  };
}

function parseRequest(context: CommandContext, argv: Argv, mayStore: boolean): Request {
  const request: Request = { gets: [], offset: 0, count: -1, isDescending: false, isAlphabetic: false };
  const options = new Options(argv, 2);
  const lookUp = (word: string, pattern: string): LookUp => {
    // ACL cannot know beforehand which keys a pattern will name.
    if (!context.mayReadAnyKey(argv))
      fail(`ERR ${word} option of SORT denied due to insufficient ACL permissions.`);
    return compilePattern(context.db, pattern);
  };
  for (const word of options.words()) {
    if (word === 'ASC' || word === 'DESC') {
      request.isDescending = word === 'DESC';
    } else if (word === 'ALPHA') {
      request.isAlphabetic = true;
    } else if (word === 'LIMIT') {
      [request.offset, request.count] = [options.value(), options.value()].map((text) => integer(text));
    } else if (word === 'BY') {
      const pattern = options.value();
      request.by = pattern.includes('*') ? lookUp(word, pattern) : 'unsorted';
    } else if (word === 'GET') {
      request.gets.push(lookUp(word, options.value()));
    } else {
      request.destination = word === 'STORE' && mayStore ? options.value() : fail(errors.syntax);
    }
  }
  return request;
}

/** The positions `[from, to)` that LIMIT keeps of `size` elements. */
function limitOf({ offset, count }: Request, size: number): [from: number, to: number] {
  const from = Math.min(Math.max(offset, 0), size);
  return [from, count < 0 ? size : Math.min(from + count, size)];
}

/** The elements that LIMIT keeps, in the collection's own order. It reads no others of a list or sorted set. */
function storedElements(db: Database, entry: Entry, request: Request): string[] {
  if (entry.type === 'set') {
    const members = [...db.open(entry, setType)];
    return members.slice(...limitOf(request, members.length));
  }
  if (entry.type === 'list') {
    const list = db.open(entry, listType);
    const [from, to] = limitOf(request, list.length);
    const indexOf = (position: number): number =>
      request.isDescending ? list.length - 1 - position : position;
    return Array.from({ length: to - from }, (_, i) => list.get(indexOf(from + i)));
  }
  const set = db.open(entry, sortedSetType);
  const [from, to] = limitOf(request, set.size);
  const members = request.isDescending
    ? set.range([set.size - to, set.size - from], true)
    : set.range([from, to]);
  return Array.from(members, ({ member }) => member);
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

function sortElements(elements: readonly string[], by: LookUp, request: Request): string[] {
  const { isAlphabetic } = request;
  const direction = request.isDescending ? -1 : 1;
  return elements
    .map((element) => ({ element, weight: isAlphabetic ? by(element) : scoreOf(by(element)) }))
    .sort((a, b) => direction * (compare(a.weight, b.weight) || compare(a.element, b.element)))
    .slice(...limitOf(request, elements.length))
    .map(({ element }) => element);
}

function select({ db, client }: CommandContext, key: string, request: Request): string[] {
  const entry = db.read(key);
  if (entry === undefined) return [];
  const { by = (element): string => element } = request;
  // A set's own order differs between servers, so it is never stored, nor shown to a script.
  const needsOrder = entry.type === 'set' && (request.destination !== undefined || client.kind === 'call');
  if (by === 'unsorted' && !needsOrder) return storedElements(db, entry, request);
  const elements = storedElements(db, entry, { ...request, offset: 0, count: -1 });
  if (by !== 'unsorted') return sortElements(elements, by, request);
  return sortElements(elements, (element) => element, { ...request, isAlphabetic: true });
}

function store(context: CommandContext, key: string, values: readonly (string | undefined)[]): void {
  if (values.length === 0) return storeNothing(context, key);
  const list = context.db.replace(key, listType);
  for (const value of values) list.push('tail', value ?? '');
  context.unit.counted(values.length - 1);
  context.unit.changed(key, 'list', 'sortstore');
  context.reply.integer(values.length);
}

function keysOfSort(argv: Argv): KeyReference[] {
  const valueCounts = new Map(Object.entries({ LIMIT: 2, BY: 1, GET: 1, STORE: 1 }));
  const keys: KeyReference[] = [{ index: 1, access: ['read'] }];
  for (let at = 2; at < argv.length - 1; at += 1 + (valueCounts.get(argv[at].toUpperCase()) ?? 0)) {
    if (argv[at].toUpperCase() === 'STORE') keys[1] = { index: at + 1, access: ['overwrite'] };
  }
  return keys;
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
      const request = parseRequest(context, argv, mayStore);
      const { gets, destination } = request;
      const elements = select(context, argv[1], request);
      const values =
        gets.length === 0 ? elements : elements.flatMap((element) => gets.map((get) => get(element)));
      if (destination !== undefined) return store(context, destination, values);
      context.reply.array(values.length);
      for (const value of values) context.reply.bulkOrNull(value);
    },
  });
}

export const sortCommands = [sort('sort', true), sort('sort_ro', false)];
