// The large form of a sorted set: a table from each member to its score, and an index for the order.
import type { BoxedValue } from '../boxes.ts';
import type { Entry } from '../entry.ts';
import { EntryTable, PAGE_BYTES } from '../entry-table.ts';
import { ScoreIndex } from './score-index.ts';
import type { ScoredMember, ScoredPage, SortedSetForm } from './sorted-set-form.ts';

const SCORE_SIZE = 8;
const LONGEST_BATCH = 512;

function scoreIn(entry: Entry): number {
  return entry.bytes.readDoubleLE(entry.start);
}

export class IndexedSortedSet implements SortedSetForm, BoxedValue {
  private readonly table = new EntryTable();
  private readonly index = new ScoreIndex(this.table);
  private longestMember = 1;

  static from(source: SortedSetForm): IndexedSortedSet {
    const copy = new IndexedSortedSet();
    const { size, batchLength } = source;
    for (let from = 0; from < size; from += batchLength) {
      const batch = source.slice(from, Math.min(from + batchLength, size));
      for (const { member, score } of batch) copy.set(member, score);
    }
    return copy;
  }

  get size(): number {
    return this.table.size;
  }

  get batchLength(): number {
    return Math.min(Math.ceil(PAGE_BYTES / this.longestMember), LONGEST_BATCH);
  }

  get bytes(): number {
    return this.table.bytes + this.index.bytes;
  }

  copy(): IndexedSortedSet {
    return IndexedSortedSet.from(this);
  }

  scoreOf(member: string): number | undefined {
    const entry = this.table.find(member);
    return entry && scoreIn(entry);
  }

  rankOf(member: string): number | undefined {
    const entry = this.table.find(member);
    return entry && this.index.rankOf(scoreIn(entry), member);
  }

  countBelowScore(limit: number, orEqual: boolean): number {
    return this.index.countWhile((score) => score < limit || (orEqual && score === limit));
  }

  countBelowMember(member: string, orEqual: boolean): number {
    return this.index.countWhile(
      (_, address) => this.table.compareKeyAt(address, member) < (orEqual ? 1 : 0),
    );
  }

  slice(from: number, to: number): ScoredMember[] {
    return this.index.slice(from, to, (score, address) => ({ member: this.table.keyAt(address), score }));
  }

  scan(cursor: number, count: number): ScoredPage {
    const page = this.table.scan(cursor, count);
    const members = page.entries.map((entry) => ({ member: entry.key, score: scoreIn(entry) }));
    return { members, cursor: page.cursor };
  }

  set(member: string, score: number): number | undefined {
    const hash = this.table.hashOf(member);
    const found = this.table.find(member, hash);
    const previous = found && scoreIn(found);
    if (previous === score) return previous;
    if (previous !== undefined) this.index.remove(previous, member);
    if (member.length > this.longestMember) this.longestMember = member.length;
    const entry = found ?? this.table.add(member, SCORE_SIZE, hash);
    entry.bytes.writeDoubleLE(score, entry.start);
    this.index.insert(score, member, entry.address);
    return previous;
  }

  delete(member: string): boolean {
    const entry = this.table.find(member);
    if (entry === undefined) return false;
    this.index.remove(scoreIn(entry), member);
    entry.remove();
    return true;
  }

  deleteRange(from: number, to: number): void {
    const { batchLength } = this;
    for (let end = to; end > from; end -= batchLength) {
      for (const { member } of this.slice(Math.max(end - batchLength, from), end)) this.delete(member);
    }
  }
}
