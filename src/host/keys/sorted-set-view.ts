import type {
  Data,
  ScanOptions,
  ScanPosition,
  ScoredMember,
  SortedRange,
  SortedSetKey,
} from 'graftkv/module';
import {
  type MemberBound,
  type Ranks,
  type SortedSetValue,
  sortedSetType,
} from '../../store/types/sorted-set.ts';
import type { OpenKey } from './open-key.ts';
import { type PageReader, scanPage } from './scanning.ts';

const CONDITIONS = { new: 'NX', existing: 'XX', greater: 'GT', less: 'LT' } as const;
const ITERATION_BATCH = 128;

export class SortedSetView implements SortedSetKey {
  constructor(private readonly open: OpenKey) {}

  get size(): number {
    return this.set?.size ?? 0;
  }

  score(member: Data): number | null {
    return this.set?.scoreOf(this.open.codec.encode(member)) ?? null;
  }

  rank(member: Data): number | null {
    return this.set?.rankOf(this.open.codec.encode(member)) ?? null;
  }

  add(member: Data, score: number, { only }: { only?: keyof typeof CONDITIONS } = {}): boolean {
    const condition = only === undefined ? [] : [CONDITIONS[only] ?? only];
    return this.open.write('ZADD', ...condition, 'CH', String(score), this.open.codec.encode(member)) === 1;
  }

  increment(member: Data, amount: number): number {
    return Number(this.open.write('ZINCRBY', String(amount), this.open.codec.encode(member)));
  }

  delete(member: Data): boolean {
    return this.open.write('ZREM', this.open.codec.encode(member)) === 1;
  }

  iterate(range: SortedRange<number> = {}): IterableIterator<ScoredMember> {
    const min = { value: range.min ?? -Infinity, exclusive: range.minExclusive ?? false };
    const max = { value: range.max ?? Infinity, exclusive: range.maxExclusive ?? false };
    return this.walk((set) => set.ranksByScore(min, max), range.reverse ?? false);
  }

  iterateLexically(range: SortedRange<Data> = {}): IterableIterator<ScoredMember> {
    const bound = (value: Data | undefined, open: '-' | '+', exclusive = false): MemberBound =>
      value === undefined ? open : { value: this.open.codec.encode(value), exclusive };
    const min = bound(range.min, '-', range.minExclusive);
    const max = bound(range.max, '+', range.maxExclusive);
    return this.walk((set) => set.ranksByMember(min, max), range.reverse ?? false);
  }

  scan(options: ScanOptions = {}): ScanPosition & { members: ScoredMember[] } {
    const read: PageReader<ScoredMember> = (cursor, count) => {
      const page = this.set?.scan(cursor, count);
      return page && { items: page.members, cursor: page.cursor };
    };
    const [members, position] = scanPage(this.open.codec, options, read, ({ member }) => member);
    return { ...position, members: members.map((member) => this.decode(member)) };
  }

  private get set(): SortedSetValue | undefined {
    return this.open.view(sortedSetType);
  }

  /** A batch at a time, each found from the last member seen: the loop's writes would shift a rank. */
  private *walk(ranksIn: (set: SortedSetValue) => Ranks, reverse: boolean): IterableIterator<ScoredMember> {
    let last: ScoredMember | undefined;
    for (let set = this.set; set !== undefined; set = this.set) {
      let [from, to] = ranksIn(set);
      if (last !== undefined && reverse) to = Math.min(to, countBefore(set, last, false));
      else if (last !== undefined) from = Math.max(from, countBefore(set, last, true));
      if (from >= to) return;
      const length = Math.min(to - from, ITERATION_BATCH, set.batchLength);
      const ranks: Ranks = reverse ? [to - length, to] : [from, from + length];
      const batch = [...set.range(ranks, reverse)];
      for (const each of batch) if (this.set?.scoreOf(each.member) === each.score) yield this.decode(each);
      last = batch.at(-1);
    }
  }

  private decode({ member, score }: ScoredMember): ScoredMember {
    return { member: this.open.codec.decode(member), score };
  }
}

/** How many members sort before `pivot`, which the set may no longer have, and with `orEqual` at it. */
function countBefore(set: SortedSetValue, pivot: ScoredMember, orEqual: boolean): number {
  let [low, high] = [0, set.size];
  while (low < high) {
    const middle = (low + high) >>> 1;
    const { member, score } = set.at(middle);
    const isBefore =
      score === pivot.score
        ? member < pivot.member || (orEqual && member === pivot.member)
        : score < pivot.score;
    if (isBefore) low = middle + 1;
    else high = middle;
  }
  return low;
}
