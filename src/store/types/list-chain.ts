// A large list: a doubly linked chain of off-heap chunks.
//
// There is always a chunk, and only a lone one is ever empty. A chunk stays within the limit unless it
// holds a single item. The chain remembers the chunk used last and the index of that chunk's first item,
// and looks for an index from there or from the nearer end.
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { BoxedValue } from '../boxes.ts';
import { type Chunk, itemSize, LinkedChunk } from './list-chunk.ts';

const LARGEST_FIRST_CAPACITY = 8 * 1024;

/** The heap objects of a chunk and its buffer. */
const CHUNK_OVERHEAD = 256;
const SIZE_UNDER_A_COUNT = 8 * 1024;
const [SMALLEST_SIZE_LIMIT, MOST_DOUBLINGS] = [4 * 1024, 4];

/** Whether one chunk may hold this much, when `list-max-listpack-size` is `limit`. */
export function fitsChunk(limit: number, length: number, size: number): boolean {
  if (limit >= 0) return length <= Math.max(limit, 1) && size <= SIZE_UNDER_A_COUNT;
  return size < SMALLEST_SIZE_LIMIT << Math.min(-limit - 1, MOST_DOUBLINGS);
}

export class ChunkChain implements BoxedValue {
  length = 0;
  /** The bytes in its items. */
  size = 0;
  bytes = CHUNK_OVERHEAD;
  private head = new LinkedChunk();
  private tail = this.head;
  private current = this.head;
  /** The index of the first item of `current`. */
  private base = 0;

  /** A chain with a copy of each chunk. */
  static of(chunks: Iterable<Chunk>): ChunkChain {
    const chain = new ChunkChain();
    for (const source of chunks) {
      const chunk = chain.length === 0 ? chain.tail : chain.link(chain.tail, undefined);
      chain.append(chunk, source, 0);
    }
    return chain;
  }

  *chunks(): IterableIterator<Chunk> {
    for (let chunk: LinkedChunk | undefined = this.head; chunk !== undefined; chunk = chunk.next) yield chunk;
  }

  copy(): ChunkChain {
    return ChunkChain.of(this.chunks());
  }

  get(index: number): string {
    return this.seek(index).get(index - this.base);
  }

  holds(index: number, text: string): boolean {
    return this.seek(index).holds(index - this.base, text);
  }

  sendTo(reply: ReplySink, index: number, count: number): void {
    for (let at = index, end = index + count; at < end; at = this.base + this.current.length) {
      const chunk = this.seek(at);
      chunk.sendTo(reply, at - this.base, Math.min(end, this.base + chunk.length) - at);
    }
  }

  insert(index: number, text: string, limit: number): void {
    const size = itemSize(text.length);
    if (!hasRoom(this.seek(index), size, limit)) this.makeRoom(index, size, limit);
    const chunk = this.current;
    this.tally(chunk, -1);
    chunk.insert(index - this.base, text);
    this.tally(chunk, 1);
  }

  delete(index: number, count: number, limit: number): void {
    for (let left = count; left > 0; ) {
      const chunk = this.seek(index);
      const taken = Math.min(left, this.base + chunk.length - index);
      if (taken === chunk.length && this.head !== this.tail) this.unlink(chunk);
      else this.cut(chunk, index - this.base, taken);
      left -= taken;
    }
    this.mergeSparse(limit);
  }

  /** Makes `current` the chunk of `index`, or the last one for the index after the end. */
  private seek(index: number): LinkedChunk {
    let { current: chunk, base } = this;
    if (index >= base && index < base + chunk.length) return chunk;
    if (Math.abs(index - base) > Math.min(index, this.length - index)) {
      chunk = 2 * index < this.length ? this.head : this.tail;
      base = chunk === this.head ? 0 : this.length - chunk.length;
    }
    while (index < base && chunk.previous !== undefined) {
      chunk = chunk.previous;
      base -= chunk.length;
    }
    while (index >= base + chunk.length && chunk.next !== undefined) {
      base += chunk.length;
      chunk = chunk.next;
    }
    this.current = chunk;
    this.base = base;
    return chunk;
  }

  /** `current` is full. Makes it a chunk that has room at `index`. */
  private makeRoom(index: number, size: number, limit: number): void {
    const full = this.current;
    const position = index - this.base;
    if (position > 0 && position < full.length) {
      this.append(this.link(full, full.next), full, position);
      this.cut(full, position, full.length - position);
    }
    const before = position === 0 ? full.previous : full;
    if (before !== undefined && hasRoom(before, size, limit)) this.current = before;
    else this.current = this.link(before, position === 0 ? full : full.next);
    // A list that has filled two chunks is likely to fill the next, and doubling up to that costs seven buffers.
    const isGrowing = this.current.length === 0 && this.length > 2 * full.length;
    if (isGrowing) this.current.firstCapacity = Math.min(full.size, LARGEST_FIRST_CAPACITY);
    this.base = index - this.current.length;
  }

  /** Joins `current` to a neighbour if the two would fill half a chunk, so that deletions leave no crumbs. */
  private mergeSparse(limit: number): void {
    const { current } = this;
    const { previous, next } = current;
    if (next !== undefined && areSparse(current, next, limit)) {
      this.append(current, next, 0);
      this.unlink(next);
    }
    if (previous !== undefined && areSparse(previous, current, limit)) {
      this.current = previous;
      this.base -= previous.length;
      this.append(previous, current, 0);
      this.unlink(current);
    }
  }

  private append(chunk: LinkedChunk, source: Chunk, index: number): void {
    this.tally(chunk, -1);
    chunk.appendFrom(source, index);
    this.tally(chunk, 1);
  }

  private cut(chunk: LinkedChunk, index: number, count: number): void {
    this.tally(chunk, -1);
    chunk.delete(index, count);
    this.tally(chunk, 1);
  }

  /** A new, empty chunk between two neighbours. */
  private link(previous: LinkedChunk | undefined, next: LinkedChunk | undefined): LinkedChunk {
    const chunk = new LinkedChunk();
    this.join(previous, chunk);
    this.join(chunk, next);
    this.tally(chunk, 1);
    return chunk;
  }

  private unlink(chunk: LinkedChunk): void {
    const { previous, next } = chunk;
    this.join(previous, next);
    this.tally(chunk, -1);
    if (chunk !== this.current) return;
    this.current = next ?? this.tail;
    if (next === undefined) this.base -= this.tail.length;
  }

  private join(left: LinkedChunk | undefined, right: LinkedChunk | undefined): void {
    if (left !== undefined) left.next = right;
    else if (right !== undefined) this.head = right;
    if (right !== undefined) right.previous = left;
    else if (left !== undefined) this.tail = left;
  }

  /** Takes a chunk out of the totals before it changes, or puts it back afterwards. */
  private tally(chunk: LinkedChunk, sign: 1 | -1): void {
    this.length += sign * chunk.length;
    this.size += sign * chunk.size;
    this.bytes += sign * (CHUNK_OVERHEAD + chunk.bytes.length);
  }
}

function hasRoom(chunk: LinkedChunk, size: number, limit: number): boolean {
  return chunk.length === 0 || fitsChunk(limit, chunk.length + 1, chunk.size + size);
}

function areSparse(left: LinkedChunk, right: LinkedChunk, limit: number): boolean {
  return fitsChunk(limit, 2 * (left.length + right.length), 2 * (left.size + right.size));
}
