// A run of a stream's entries in one off-heap buffer. It starts with the field names of its first entry,
// since most entries repeat them. Each entry is then:
//
//   flags | the size of the rest | ID | strings
//
// The ID is its milliseconds past the block's first and its sequence number, or with WIDE_ID both in full.
// The strings are the fields and values, or with SHARED_NAMES the values alone. Sizes and narrow IDs take
// seven bits a byte. A deleted entry is only flagged, so an entry's offset never changes.
import { holdsText, readText, writeText } from '../../resp/bytes.ts';
import { readLength, sizeOfLength, writeLength } from './packed-strings.ts';
import { compareIds, ID_SIZE, readId, type StreamId, writeId } from './stream-id.ts';

const DELETED = 1;
const SHARED_NAMES = 2;
const WIDE_ID = 4;
const NARROW_LIMIT = 2 ** 31;
/** What the block's objects take on the heap. */
const OVERHEAD = 256;

export interface StreamEntry {
  readonly id: StreamId;
  /** Each field's name, followed by its value. */
  readonly fields: readonly string[];
}

export class StreamBlock {
  /** Entries that are not deleted. */
  length = 0;
  /** Entries ever appended. */
  appended = 0;
  /** That of the last entry appended, deleted or not. */
  lastId: StreamId;
  /** The offset of the first entry that is not deleted. */
  head = 0;
  /** The offset after the last entry. */
  end = 0;
  private namesEnd = 0;
  private buffer: Buffer;

  /** `baseId` is that of the first entry that it will be given. */
  constructor(
    private readonly baseId: StreamId,
    capacity: number,
  ) {
    this.lastId = baseId;
    this.buffer = Buffer.allocUnsafeSlow(capacity);
  }

  get bytes(): number {
    return OVERHEAD + this.buffer.length;
  }

  copy(): StreamBlock {
    const copy = Object.assign(new StreamBlock(this.baseId, 0), this);
    copy.reallocate(this.buffer.length);
    return copy;
  }

  /** The entry's fields and values are those of `strings` from index `first` on. */
  append(id: StreamId, strings: readonly string[], first: number): void {
    if (this.appended === 0) this.writeNames(strings, first);
    const sharesNames = this.hasNames(strings, first);
    const firstStored = sharesNames ? first + 1 : first;
    const stride = sharesNames ? 2 : 1;
    const elapsed = typeof id.ms === 'number' ? id.ms - Number(this.baseId.ms) : NARROW_LIMIT;
    const seq = Number(id.seq);
    const isWide = elapsed >= NARROW_LIMIT || seq >= NARROW_LIMIT;
    const idSize = isWide ? ID_SIZE : sizeOfLength(elapsed) + sizeOfLength(seq);
    const size = idSize + sizeOfStrings(strings, firstStored, stride);

    const buffer = this.reserve(1 + sizeOfLength(size) + size);
    buffer[this.end] = (sharesNames ? SHARED_NAMES : 0) | (isWide ? WIDE_ID : 0);
    const idStart = writeLength(buffer, this.end + 1, size);
    if (isWide) writeId(buffer, idStart, id);
    else writeLength(buffer, writeLength(buffer, idStart, elapsed), seq);
    this.end = writeStrings(buffer, idStart + idSize, strings, firstStored, stride);
    this.lastId = id;
    this.length++;
    this.appended++;
  }

  /** Gives back the room that was kept for more entries. */
  seal(): void {
    if (8 * this.end < 7 * this.buffer.length) this.reallocate(this.end);
  }

  /** The offset of the entry after the one at `offset`. */
  next(offset: number): number {
    const size = readLength(this.buffer, offset + 1);
    return offset + 1 + sizeOfLength(size) + size;
  }

  /** The offset of the first entry whose ID is at least `id`, deleted or not, or else `end`. */
  seek(id: StreamId): number {
    let offset = this.head;
    while (offset < this.end && compareIds(this.idAt(offset), id) < 0) offset = this.next(offset);
    return offset;
  }

  /** How many entries are from `start` to `end`. It may stop counting at `limit`. */
  count(start: StreamId, end: StreamId, limit: number): number {
    if (compareIds(start, this.baseId) <= 0 && compareIds(this.lastId, end) <= 0) return this.length;
    let count = 0;
    for (let offset = this.seek(start); offset < this.end && count < limit; offset = this.next(offset)) {
      if (compareIds(this.idAt(offset), end) > 0) break;
      if (this.isLive(offset)) count++;
    }
    return count;
  }

  isLive(offset: number): boolean {
    return offset >= this.head && offset < this.end && (this.buffer[offset] & DELETED) === 0;
  }

  idAt(offset: number): StreamId {
    const { buffer } = this;
    const start = this.idStart(offset);
    if (buffer[offset] & WIDE_ID) return readId(buffer, start);
    const elapsed = readLength(buffer, start);
    return { ms: Number(this.baseId.ms) + elapsed, seq: readLength(buffer, start + sizeOfLength(elapsed)) };
  }

  fieldsAt(offset: number): string[] {
    const stored = readStrings(this.buffer, this.stringsStart(offset), this.next(offset));
    if ((this.buffer[offset] & SHARED_NAMES) === 0) return stored;
    const names = readStrings(this.buffer, 0, this.namesEnd);
    const fields: string[] = [];
    for (let i = 0; i < names.length; i++) fields.push(names[i], stored[i]);
    return fields;
  }

  /** Deletes a live entry. */
  deleteAt(offset: number): void {
    this.buffer[offset] |= DELETED;
    this.length--;
    while (this.head < this.end && !this.isLive(this.head)) this.head = this.next(this.head);
  }

  /** Cuts off the deleted entries after the last live one, so that their IDs can be used again. */
  dropDeletedTail(): void {
    let last = this.head;
    for (let offset = last; offset < this.end; offset = this.next(offset)) {
      if (this.isLive(offset)) last = offset;
    }
    this.lastId = this.idAt(last);
    this.end = this.next(last);
  }

  /** Deletes every entry. */
  clear(): void {
    this.length = 0;
    this.head = this.end;
  }

  private idStart(offset: number): number {
    return offset + 1 + sizeOfLength(readLength(this.buffer, offset + 1));
  }

  private stringsStart(offset: number): number {
    const { buffer } = this;
    const start = this.idStart(offset);
    if (buffer[offset] & WIDE_ID) return start + ID_SIZE;
    const seqStart = start + sizeOfLength(readLength(buffer, start));
    return seqStart + sizeOfLength(readLength(buffer, seqStart));
  }

  private writeNames(strings: readonly string[], first: number): void {
    this.namesEnd = writeStrings(this.reserve(sizeOfStrings(strings, first, 2)), 0, strings, first, 2);
    this.head = this.namesEnd;
    this.end = this.namesEnd;
  }

  private hasNames(strings: readonly string[], first: number): boolean {
    let at = 0;
    for (let i = first; i < strings.length; i += 2) {
      const name = strings[i];
      if (at === this.namesEnd || readLength(this.buffer, at) !== name.length) return false;
      at += sizeOfLength(name.length);
      if (!holdsText(this.buffer, at, name)) return false;
      at += name.length;
    }
    return at === this.namesEnd;
  }

  private reserve(size: number): Buffer {
    if (this.end + size > this.buffer.length) this.reallocate(2 * this.end + size);
    return this.buffer;
  }

  private reallocate(capacity: number): void {
    const buffer = Buffer.allocUnsafeSlow(capacity);
    this.buffer.copy(buffer, 0, 0, this.end);
    this.buffer = buffer;
  }
}

function sizeOfStrings(strings: readonly string[], first: number, stride: number): number {
  let size = 0;
  for (let i = first; i < strings.length; i += stride) {
    size += sizeOfLength(strings[i].length) + strings[i].length;
  }
  return size;
}

/** Returns where the strings end. */
function writeStrings(
  buffer: Buffer,
  start: number,
  strings: readonly string[],
  first: number,
  stride: number,
): number {
  let at = start;
  for (let i = first; i < strings.length; i += stride) {
    at = writeText(buffer, writeLength(buffer, at, strings[i].length), strings[i]);
  }
  return at;
}

function readStrings(buffer: Buffer, start: number, end: number): string[] {
  const strings: string[] = [];
  for (let at = start; at < end; ) {
    const length = readLength(buffer, at);
    at += sizeOfLength(length) + length;
    strings.push(readText(buffer, at - length, at));
  }
  return strings;
}
