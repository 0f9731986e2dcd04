import type { Data } from './reply.ts';
import type { ScanOptions, ScanPosition } from './scan.ts';

export interface HashField {
  field: string;
  value: string;
}

/** C: `HashGet`, `HashSet`. */
export interface HashKey {
  readonly size: number;
  has(field: Data): boolean;
  get(field: Data): string | null;
  /** True if the field is new. As HSET, it removes the field's expiry. */
  set(field: Data, value: Data): boolean;
  delete(field: Data): boolean;
  /** When the field expires, in milliseconds since the epoch, or null. */
  expiresAt(field: Data): number | null;
  /** Null removes the expiry, and a time that has passed deletes the field. False if the field is missing. */
  setExpiry(field: Data, expiresAt: number | null): boolean;
  /** In no order. The loop may change and delete fields. */
  iterate(): IterableIterator<HashField>;
  /** C: `ScanKey`. */
  scan(options?: ScanOptions): ScanPosition & { fields: HashField[] };
}

export interface SetKey {
  readonly size: number;
  has(member: Data): boolean;
  /** True if the member is new. */
  add(member: Data): boolean;
  delete(member: Data): boolean;
  /** In no order. The loop may delete members. */
  iterate(): IterableIterator<string>;
  scan(options?: ScanOptions): ScanPosition & { members: string[] };
}

export interface ScoredMember {
  member: string;
  score: number;
}

/** Both ends are included, and either may be left open. */
export interface SortedRange<Bound> {
  min?: Bound;
  max?: Bound;
  minExclusive?: boolean;
  maxExclusive?: boolean;
  /** From `max` down to `min`. */
  reverse?: boolean;
}

export interface SortedSetKey {
  readonly size: number;
  /** C: `ZsetScore`. */
  score(member: Data): number | null;
  /** From 0, lowest score first. */
  rank(member: Data): number | null;
  /** True if it added the member or changed its score. `only` is ZADD's NX, XX, GT or LT. C: `ZsetAdd`. */
  add(member: Data, score: number, options?: { only?: 'new' | 'existing' | 'greater' | 'less' }): boolean;
  /** Returns the new score. C: `ZsetIncrby`. */
  increment(member: Data, amount: number): number;
  /** C: `ZsetRem`. */
  delete(member: Data): boolean;
  /** By score. The loop may add and delete members. C: `ZsetFirstInScoreRange`. */
  iterate(range?: SortedRange<number>): IterableIterator<ScoredMember>;
  /** By the members' bytes, where all scores are equal. C: `ZsetFirstInLexRange`. */
  iterateLexically(range?: SortedRange<Data>): IterableIterator<ScoredMember>;
  scan(options?: ScanOptions): ScanPosition & { members: ScoredMember[] };
}
