// A stream's entries: a queue of blocks in ID order, found by binary search. No block in it is empty.
import type { EncodingLimits } from '../value-type.ts';
import { StreamBlock, type StreamEntry } from './stream-block.ts';
import { compareIds, idAfter, idBefore, MAX_ID, MIN_ID, type StreamId } from './stream-id.ts';

const SMALLEST_BLOCK = 64;
const LARGEST_FIRST_CAPACITY = 4096;
const LARGEST_BLOCK = 2 ** 30;
/** Stands in the place of a block that has left the front of the queue. */
const VACANT = new StreamBlock(MIN_ID, 0);

/** Which of the oldest entries to remove. */
export type Trim = ({ readonly maxLength: number } | { readonly minId: StreamId }) & {
  /** Removes only whole blocks, which is cheaper and may leave more. */
  readonly approximate?: boolean;
  /** Stops before a block that would take the number removed past this. */
  readonly limit?: number;
};

/** Makes an item of the entry that a walk is at. */
type Reader<Item> = (id: StreamId, block: StreamBlock, offset: number) => Item;

export const readEntry: Reader<StreamEntry> = (id, block, offset) => ({ id, fields: block.fieldsAt(offset) });

export class StreamLog {
  length = 0;
  bytes = 0;
  private blocks: StreamBlock[] = [];
  /** The index of the first block. Those before it are vacant. */
  private front = 0;

  constructor(private readonly limits: EncodingLimits) {}

  get blockCount(): number {
    return this.blocks.length - this.front;
  }

  get firstId(): StreamId | undefined {
    const block = this.blocks.at(this.front);
    return block?.idAt(block.head);
  }

  copy(): StreamLog {
    const blocks = this.blocks.slice(this.front).map((block) => block.copy());
    return Object.assign(new StreamLog(this.limits), { length: this.length, bytes: this.bytes, blocks });
  }

  append(id: StreamId, strings: readonly string[], first: number): void {
    const last = this.blockCount > 0 ? this.blocks[this.blocks.length - 1] : undefined;
    // XSETID may have gone back below entries that were deleted.
    if (last !== undefined && compareIds(id, last.lastId) <= 0) last.dropDeletedTail();
    const block = last !== undefined && this.hasRoom(last, strings, first) ? last : this.addBlock(id, last);
    const bytesBefore = block.bytes;
    block.append(id, strings, first);
    this.bytes += block.bytes - bytesBefore;
    this.length++;
  }

  has(id: StreamId): boolean {
    return this.locate(id) !== undefined;
  }

  get(id: StreamId): StreamEntry | undefined {
    const place = this.locate(id);
    return place && readEntry(id, place.block, place.offset);
  }

  count(start: StreamId, end: StreamId, limit: number): number {
    let count = 0;
    for (let index = this.indexOf(start); index < this.blocks.length && count < limit; index++) {
      const block = this.blocks[index];
      count += block.count(start, end, limit - count);
      if (compareIds(block.lastId, end) >= 0) break;
    }
    return Math.min(count, limit);
  }

  delete(id: StreamId): boolean {
    const place = this.locate(id);
    if (place === undefined) return false;
    if (place.block.length === 1) {
      this.removeBlock(this.indexOf(id));
    } else {
      place.block.deleteAt(place.offset);
      this.length--;
    }
    return true;
  }

  /** Returns how many entries it removed. */
  trim(trim: Trim): number {
    const { approximate = false, limit = Number.POSITIVE_INFINITY } = trim;
    const lengthBefore = this.length;
    while (this.blockCount > 0) {
      const block = this.blocks[this.front];
      if (lengthBefore - this.length + block.length > limit) break;
      const goesWhole =
        'minId' in trim
          ? compareIds(block.lastId, trim.minId) < 0
          : this.length - block.length >= trim.maxLength;
      if (goesWhole) this.removeBlock(this.front);
      else if (approximate || !this.trimHead(block, trim)) break;
    }
    return lengthBefore - this.length;
  }

  // The two walks find each block anew by ID, so that the stream may change between their steps.

  *ascending<Item>(start: StreamId, end: StreamId, read: Reader<Item>): IterableIterator<Item> {
    for (let from: StreamId | undefined = start; from !== undefined; ) {
      const block = this.blocks.at(this.indexOf(from));
      if (block === undefined) return;
      for (let offset = block.seek(from); offset < block.end; offset = block.next(offset)) {
        if (!block.isLive(offset)) continue;
        const id = block.idAt(offset);
        if (compareIds(id, end) > 0) return;
        yield read(id, block, offset);
      }
      from = idAfter(block.lastId);
    }
  }

  *descending<Item>(start: StreamId, end: StreamId, read: Reader<Item>): IterableIterator<Item> {
    for (let to: StreamId | undefined = end; to !== undefined; ) {
      const block = this.lastBlockFrom(to);
      if (block === undefined) return;
      const headId = block.idAt(block.head);
      for (const offset of offsetsUpTo(block, to).reverse()) {
        if (!block.isLive(offset)) continue;
        const id = block.idAt(offset);
        if (compareIds(id, start) < 0) return;
        yield read(id, block, offset);
      }
      to = idBefore(headId);
    }
  }

  /** The index of the first block that reaches `id`, or the end of the queue. */
  private indexOf(id: StreamId): number {
    let low = this.front;
    for (let high = this.blocks.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (compareIds(this.blocks[middle].lastId, id) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The last block that has an entry at or before `id`. */
  private lastBlockFrom(id: StreamId): StreamBlock | undefined {
    const index = this.indexOf(id);
    const block = this.blocks.at(index);
    if (block !== undefined && compareIds(block.idAt(block.head), id) <= 0) return block;
    return index > this.front ? this.blocks[index - 1] : undefined;
  }

  private locate(id: StreamId): { block: StreamBlock; offset: number } | undefined {
    const block = this.blocks.at(this.indexOf(id));
    if (block === undefined) return undefined;
    const offset = block.seek(id);
    return block.isLive(offset) && compareIds(block.idAt(offset), id) === 0 ? { block, offset } : undefined;
  }

  /** Removes the oldest entry if `trim` asks for it. */
  private trimHead(block: StreamBlock, trim: Trim): boolean {
    const isDue =
      'minId' in trim ? compareIds(block.idAt(block.head), trim.minId) < 0 : this.length > trim.maxLength;
    if (!isDue) return false;
    block.deleteAt(block.head);
    this.length--;
    if (block.length === 0) this.removeBlock(this.front);
    return true;
  }

  private hasRoom(block: StreamBlock, strings: readonly string[], first: number): boolean {
    const mostEntries = this.limits['stream-node-max-entries'];
    if (mostEntries > 0 && block.appended >= mostEntries) return false;
    let size = block.end;
    for (let i = first; i < strings.length; i++) size += strings[i].length;
    return size < Math.min(this.limits['stream-node-max-bytes'] || LARGEST_BLOCK, LARGEST_BLOCK);
  }

  private addBlock(id: StreamId, previous: StreamBlock | undefined): StreamBlock {
    if (previous !== undefined) {
      this.bytes -= previous.bytes;
      previous.seal();
      this.bytes += previous.bytes;
    }
    // A block is likely to need what the one before it did, which saves growing and then shrinking it.
    const expected = Math.min(previous?.end ?? 0, LARGEST_FIRST_CAPACITY);
    const block = new StreamBlock(id, Math.max(expected + (expected >> 4), SMALLEST_BLOCK));
    this.blocks.push(block);
    this.bytes += block.bytes;
    return block;
  }

  private removeBlock(index: number): void {
    const block = this.blocks[index];
    this.length -= block.length;
    this.bytes -= block.bytes;
    block.clear();
    if (index === this.front) this.blocks[this.front++] = VACANT;
    else this.blocks.splice(index, 1);
    if (2 * this.front >= this.blocks.length) {
      this.blocks = this.blocks.slice(this.front);
      this.front = 0;
    }
  }
}

function offsetsUpTo(block: StreamBlock, id: StreamId): number[] {
  const end = compareIds(block.lastId, id) <= 0 ? block.end : block.seek(idAfter(id) ?? MAX_ID);
  const offsets: number[] = [];
  for (let offset = block.head; offset < end; offset = block.next(offset)) offsets.push(offset);
  return offsets;
}
