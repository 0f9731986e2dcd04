// A sorted set: members ordered by score, and then by their bytes. It is packed in its entry until it
// outgrows the `zset-max-listpack` limits, and indexed from then on.
//
// A range of scores or of members is first turned into ranks. Reading, counting and removing then work on
// ranks alone, and an offset into a range costs nothing.
import type { Entry } from '../entry.ts';
import { EntryTable } from '../entry-table.ts';
import type { EncodingLimits, ValueType, ValueView } from '../value-type.ts';
import type { ScoredMember, ScoredPage, SortedSetForm } from './sorted-set-form.ts';
import { IndexedSortedSet } from './sorted-set-indexed.ts';
import { PackedSortedSet } from './sorted-set-packed.ts';

export type { ScoredMember, ScoredPage };

export interface Bound<Value> {
  readonly value: Value;
  readonly exclusive: boolean;
}
export type ScoreBound = Bound<number>;
/** `-` is before every member, and `+` after. */
export type MemberBound = Bound<string> | '-' | '+';

/** The ranks from `from` up to, and without, `to`. Rank 0 has the lowest score. */
export type Ranks = readonly [from: number, to: number];

export class SortedSetValue implements ValueView {
  private form: SortedSetForm;

  constructor(
    private readonly entry: Entry,
    private readonly limits: EncodingLimits,
  ) {
    const { boxed } = entry;
    this.form = boxed instanceof IndexedSortedSet ? boxed : new PackedSortedSet(entry);
  }

  /** An empty set outside any database, in which to build a result. */
  static detached(limits: EncodingLimits): SortedSetValue {
    return new SortedSetValue(new EntryTable().findOrAdd(''), limits);
  }

  get encoding(): string {
    return this.form instanceof PackedSortedSet ? 'listpack' : 'skiplist';
  }

  get size(): number {
    return this.form.size;
  }

  /** How many members a long operation may hold on Node's heap at once. */
  get batchLength(): number {
    return this.form.batchLength;
  }

  scoreOf(member: string): number | undefined {
    return this.form.scoreOf(member);
  }

  rankOf(member: string): number | undefined {
    return this.form.rankOf(member);
  }

  /** The member at a rank that the set has. */
  at(rank: number): ScoredMember {
    return this.form.slice(rank, rank + 1)[0];
  }

  /** Any member, each as likely as the others. The set is not empty. */
  random(): ScoredMember {
    return this.at(Math.floor(Math.random() * this.size));
  }

  ranksByScore(min: ScoreBound, max: ScoreBound): Ranks {
    const from = this.form.countBelowScore(min.value, min.exclusive);
    return [from, Math.max(from, this.form.countBelowScore(max.value, !max.exclusive))];
  }

  /** By the members' bytes, for a set whose scores are all equal. */
  ranksByMember(min: MemberBound, max: MemberBound): Ranks {
    const from = this.rankAtBound(min, 'min');
    return [from, Math.max(from, this.rankAtBound(max, 'max'))];
  }

  /** The members at `ranks`, highest first if `reverse`. A change to the set meanwhile shifts the ranks. */
  *range([from, to]: Ranks, reverse = false): IterableIterator<ScoredMember> {
    const { batchLength } = this;
    for (let done = 0; done < to - from; done += batchLength) {
      const length = Math.min(batchLength, to - from - done);
      const first = reverse ? to - done - length : from + done;
      const batch = this.form.slice(Math.min(first, this.size), Math.min(first + length, this.size));
      yield* reverse ? batch.reverse() : batch;
    }
  }

  [Symbol.iterator](): IterableIterator<ScoredMember> {
    return this.range([0, this.size]);
  }

  /** About `count` members, or all of a packed set. */
  scan(cursor: number, count: number): ScoredPage {
    return this.form.scan(cursor, count);
  }

  /** Adds a member or moves it, and returns the score that it had. `score` is not NaN. */
  set(member: string, score: number): number | undefined {
    if (this.form instanceof PackedSortedSet && this.outgrowsPacking(member)) {
      this.becomeIndexed(IndexedSortedSet.from(this.form));
    }
    // Adding zero turns -0 into 0, so that equal scores are one value in either form.
    return this.form.set(member, score + 0);
  }

  delete(member: string): boolean {
    return this.form.delete(member);
  }

  deleteRange([from, to]: Ranks): void {
    this.form.deleteRange(from, to);
  }

  /** Gives this empty set the members of a detached one, which is not to be used again. */
  adopt({ form, entry }: SortedSetValue): void {
    if (form instanceof IndexedSortedSet) this.becomeIndexed(form);
    else this.entry.text = entry.text;
  }

  private becomeIndexed(indexed: IndexedSortedSet): void {
    this.entry.box(indexed);
    this.form = indexed;
  }

  private rankAtBound(bound: MemberBound, end: 'min' | 'max'): number {
    if (typeof bound === 'string') return bound === '-' ? 0 : this.size;
    return this.form.countBelowMember(bound.value, bound.exclusive === (end === 'min'));
  }

  private outgrowsPacking(member: string): boolean {
    const { limits } = this;
    const fits =
      this.size < limits['zset-max-listpack-entries'] && member.length <= limits['zset-max-listpack-value'];
    return !fits && this.scoreOf(member) === undefined;
  }
}

export const sortedSetType: ValueType<SortedSetValue> = {
  name: 'zset',
  open: (entry, limits) => new SortedSetValue(entry, limits),
};
