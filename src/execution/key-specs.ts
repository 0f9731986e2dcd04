import { parseInt64 } from '../resp/numbers.ts';
import type { Argv } from '../resp/request-parser.ts';

/**
 * What a command does with a key. None at all means that it reads only the type or the size.
 *
 * - `read`: returns, copies or uses the content.
 * - `insert`, `update`, `delete`: adds to, changes or takes from the content.
 * - `overwrite`, `create`, `remove`: replaces, makes or deletes the whole key without reading it.
 * - `not-key`: a shard channel, which is routed as a key is.
 * - `variable`, `incomplete`: the options decide the access, or name more keys; `findKeys` knows.
 */
export type KeyAccess =
  | 'read'
  | 'insert'
  | 'update'
  | 'delete'
  | 'overwrite'
  | 'create'
  | 'remove'
  | 'not-key'
  | 'variable'
  | 'incomplete';

/** Where some of a command's keys stand among its arguments. */
export interface KeySpec {
  /** An index, or the argument after a keyword. A negative `startFrom` searches back from the end. */
  readonly begin: number | { readonly keyword: string; readonly startFrom: number } | 'unknown';
  /**
   * A range whose `last` counts from the beginning, or from the end when negative; a `limit` of 2 takes half
   * of what remains. Or as many keys as the argument at `countAt` says, from `first` on.
   */
  readonly find:
    | { readonly last: number; readonly step: number; readonly limit: number }
    | {
        readonly countAt: number;
        readonly first: number;
        readonly step: number;
      }
    | 'unknown';
  readonly access: readonly KeyAccess[];
}

export interface KeyReference {
  readonly index: number;
  readonly access: readonly KeyAccess[];
}

interface RangeOptions {
  last?: number;
  step?: number;
  limit?: number;
}

export function keyAt(index: number, ...access: KeyAccess[]): KeySpec {
  return keysFrom(index, { last: 0 }, ...access);
}

/** Keys from `begin` on, to the last argument unless `range` says otherwise. */
export function keysFrom(begin: KeySpec['begin'], range: RangeOptions, ...access: KeyAccess[]): KeySpec {
  return { begin, find: { last: -1, step: 1, limit: 0, ...range }, access };
}

/** A count at `index`, followed by that many keys. */
export function countedKeys(index: number, ...access: KeyAccess[]): KeySpec {
  return { begin: index, find: { countAt: 0, first: 1, step: 1 }, access };
}

export function isWriteAccess(access: readonly KeyAccess[]): boolean {
  return access.some((each) => !['read', 'not-key', 'variable', 'incomplete'].includes(each));
}

/** `access` as COMMAND INFO and GETKEYSANDFLAGS name it. */
export function reportedAccess(access: readonly KeyAccess[]): string[] {
  const has = (...words: KeyAccess[]): boolean => words.some((word) => access.includes(word));
  if (has('not-key')) return ['not_key'];
  const mode = has('remove') ? 'RM' : has('overwrite', 'create') ? 'OW' : isWriteAccess(access) ? 'RW' : 'RO';
  const details = {
    access: has('read'),
    update: has('update', 'overwrite'),
    insert: has('insert', 'create'),
    delete: has('delete', 'remove'),
    incomplete: has('incomplete'),
    variable_flags: has('variable'),
  };
  return [mode, ...Object.entries(details).flatMap(([name, applies]) => (applies ? [name] : []))];
}

/** The keys that `specs` find, or undefined if the arguments do not fit them. */
export function locateKeys(specs: readonly KeySpec[], argv: Argv): KeyReference[] | undefined {
  const keys: KeyReference[] = [];
  for (const { begin, find, access } of specs) {
    const start = beginning(begin, argv);
    if (start === undefined || find === 'unknown') continue;
    const [first, last] = 'countAt' in find ? countedRange(start, find, argv) : plainRange(start, find, argv);
    if (!(last < argv.length && last >= first - find.step)) return undefined;
    for (let index = first; index <= last; index += find.step) keys.push({ index, access });
  }
  return keys;
}

/** COMMAND's first key, last key and step: the specs that one fixed range can describe. */
export function legacyRange(specs: readonly KeySpec[]): {
  range: [number, number, number];
  movable: boolean;
} {
  const range: [number, number, number] = [0, 0, 0];
  let movable = false;
  for (const { begin, find, access } of specs) {
    const isFixed = typeof begin === 'number' && find !== 'unknown' && 'last' in find;
    if (!isFixed || access.includes('incomplete')) movable = true;
    if (!isFixed) continue;
    const last = find.last < 0 ? find.last : begin + find.last;
    if (range[0] === 0) range.splice(0, 3, begin, last, find.step);
    else if (find.step === 1 && range[2] === 1 && begin === range[1] + 1) range[1] = last;
    else movable = true;
  }
  return { range, movable };
}

function beginning(begin: KeySpec['begin'], argv: Argv): number | undefined {
  if (typeof begin === 'number') return begin;
  if (begin === 'unknown') return undefined;
  const step = begin.startFrom < 0 ? -1 : 1;
  for (
    let at = step < 0 ? argv.length + begin.startFrom : begin.startFrom;
    at > 0 && at < argv.length;
    at += step
  ) {
    if (argv[at].toUpperCase() === begin.keyword) return at + 1;
  }
  return undefined;
}

function plainRange(
  start: number,
  { last, limit }: { last: number; limit: number },
  argv: Argv,
): [number, number] {
  if (last >= 0) return [start, start + last];
  return [start, start + Math.floor((argv.length - start) / Math.max(limit, 1)) + last];
}

function countedRange(
  start: number,
  { countAt, first, step }: { countAt: number; first: number; step: number },
  argv: Argv,
): [number, number] {
  const count = Number(parseInt64(argv[start + countAt] ?? ''));
  return [start + first, start + first + (count - 1) * step];
}
