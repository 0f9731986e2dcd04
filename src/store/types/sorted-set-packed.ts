// The small form of a sorted set, in its entry's payload: a 32-bit count, and then the members in order,
// each as its score (a double), its length and its bytes. An empty payload is an empty set.
import { compareText, holdsText, readText, writeText } from '../../resp/bytes.ts';
import type { Entry } from '../entry.ts';
import { readLength, sizeOfLength, writeLength } from './packed-strings.ts';
import type { ScoredMember, ScoredPage, SortedSetForm } from './sorted-set-form.ts';

const COUNT_SIZE = 4;
const SCORE_SIZE = 8;

/** Walks the members. It holds until the payload changes. */
class Cursor {
  rank = 0;
  private readonly bytes: Buffer;
  private readonly start: number;
  private readonly end: number;
  private at: number;

  constructor(entry: Entry) {
    this.bytes = entry.bytes;
    this.start = entry.start;
    this.end = entry.end;
    this.at = this.start + COUNT_SIZE;
  }

  get isAtEnd(): boolean {
    return this.at >= this.end;
  }

  /** Its place in the payload. */
  get offset(): number {
    return this.at - this.start;
  }

  get score(): number {
    return this.bytes.readDoubleLE(this.at);
  }

  get member(): string {
    return readText(this.bytes, this.memberStart, this.memberStart + this.memberLength);
  }

  holds(member: string): boolean {
    return this.memberLength === member.length && holdsText(this.bytes, this.memberStart, member);
  }

  compareMember(member: string): number {
    return compareText(this.bytes, this.memberStart, this.memberStart + this.memberLength, member);
  }

  advance(): void {
    this.at = this.memberStart + this.memberLength;
    this.rank++;
  }

  advanceWhile(holds: (cursor: Cursor) => boolean): this {
    while (!this.isAtEnd && holds(this)) this.advance();
    return this;
  }

  advanceTo(rank: number): this {
    while (this.rank < rank) this.advance();
    return this;
  }

  private get memberLength(): number {
    return readLength(this.bytes, this.at + SCORE_SIZE);
  }

  private get memberStart(): number {
    return this.at + SCORE_SIZE + sizeOfLength(this.memberLength);
  }
}

export class PackedSortedSet implements SortedSetForm {
  constructor(private readonly entry: Entry) {}

  get batchLength(): number {
    return Math.max(this.size, 1);
  }

  get size(): number {
    return this.entry.length === 0 ? 0 : this.entry.bytes.readUInt32LE(this.entry.start);
  }

  scoreOf(member: string): number | undefined {
    return this.find(member)?.score;
  }

  rankOf(member: string): number | undefined {
    return this.find(member)?.rank;
  }

  countBelowScore(limit: number, orEqual: boolean): number {
    return this.first().advanceWhile(({ score }) => score < limit || (orEqual && score === limit)).rank;
  }

  countBelowMember(member: string, orEqual: boolean): number {
    return this.first().advanceWhile((cursor) => cursor.compareMember(member) < (orEqual ? 1 : 0)).rank;
  }

  slice(from: number, to: number): ScoredMember[] {
    const members: ScoredMember[] = [];
    for (const cursor = this.first().advanceTo(from); cursor.rank < to; cursor.advance()) {
      members.push({ member: cursor.member, score: cursor.score });
    }
    return members;
  }

  scan(): ScoredPage {
    return { members: this.slice(0, this.size), cursor: 0 };
  }

  set(member: string, score: number): number | undefined {
    const found = this.find(member);
    const previous = found?.score;
    if (previous === score) return previous;
    if (found !== undefined) this.removeAt(found, 1);
    this.insert(member, score);
    return previous;
  }

  delete(member: string): boolean {
    const found = this.find(member);
    if (found !== undefined) this.removeAt(found, 1);
    return found !== undefined;
  }

  deleteRange(from: number, to: number): void {
    if (from < to) this.removeAt(this.first().advanceTo(from), to - from);
  }

  private first(): Cursor {
    return new Cursor(this.entry);
  }

  private find(member: string): Cursor | undefined {
    const cursor = this.first();
    while (!cursor.isAtEnd && !cursor.holds(member)) cursor.advance();
    return cursor.isAtEnd ? undefined : cursor;
  }

  private insert(member: string, score: number): void {
    const { entry, size } = this;
    const { offset } = this.first().advanceWhile((cursor) =>
      cursor.score === score ? cursor.compareMember(member) < 0 : cursor.score < score,
    );
    const room = SCORE_SIZE + sizeOfLength(member.length) + member.length;
    if (entry.length === 0) entry.resize(COUNT_SIZE + room);
    else entry.splice(offset, 0, room);
    const { bytes, start } = entry;
    bytes.writeUInt32LE(size + 1, start);
    writeText(bytes, writeLength(bytes, bytes.writeDoubleLE(score, start + offset), member.length), member);
  }

  private removeAt(cursor: Cursor, members: number): void {
    const { entry, size } = this;
    const { offset, rank } = cursor;
    entry.splice(offset, cursor.advanceTo(rank + members).offset - offset, 0);
    entry.bytes.writeUInt32LE(size - members, entry.start);
  }
}
