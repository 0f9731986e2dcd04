// The arguments of SORT and SORT_RO.
import type { CommandContext } from '../../execution/context.ts';
import type { KeyReference } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { Argv } from '../../resp/request-parser.ts';
import type { Database } from '../../store/database.ts';
import { hashType } from '../../store/types/hash.ts';
import { integer, Options } from '../arguments.ts';

/** Gives the value that a BY or GET pattern names for an element. */
export type LookUp = (element: string) => string | undefined;

export interface SortRequest {
  /** 'unsorted' is a BY pattern without a `*`, which no other BY overrides. */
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

export function parseSortRequest(context: CommandContext, argv: Argv, mayStore: boolean): SortRequest {
  const request: SortRequest = { gets: [], offset: 0, count: -1, isDescending: false, isAlphabetic: false };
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
      const by = pattern.includes('*') ? lookUp(word, pattern) : 'unsorted';
      if (request.by !== 'unsorted') request.by = by;
    } else if (word === 'GET') {
      request.gets.push(lookUp(word, options.value()));
    } else {
      request.destination = word === 'STORE' && mayStore ? options.value() : fail(errors.syntax);
    }
  }
  return request;
}

export function keysOfSort(argv: Argv): KeyReference[] {
  const valueCounts = new Map(Object.entries({ LIMIT: 2, BY: 1, GET: 1, STORE: 1 }));
  const keys: KeyReference[] = [{ index: 1, access: ['read'] }];
  for (let at = 2; at < argv.length - 1; at += 1 + (valueCounts.get(argv[at].toUpperCase()) ?? 0)) {
    if (argv[at].toUpperCase() === 'STORE') keys[1] = { index: at + 1, access: ['overwrite'] };
  }
  return keys;
}
