// A list is one chunk packed in its entry while that fits `list-max-listpack-size`, and a chain of chunks
// beyond. It is packed again at half that size, so that a list near the limit does not go back and forth.
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Entry } from '../entry.ts';
import type { EncodingLimits, ValueType, ValueView } from '../value-type.ts';
import { ChunkChain, fitsChunk } from './list-chain.ts';
import { itemSize, PackedChunk } from './list-chunk.ts';

export type ListEnd = 'head' | 'tail';

/**
 * Indexes count from 0 at the head, and the caller keeps them in range. Working at either end, or next to
 * the index used last through any view of the list, is O(1).
 */
export class ListValue implements ValueView {
  constructor(
    private readonly entry: Entry,
    private readonly limits: EncodingLimits,
  ) {}

  get encoding(): string {
    return this.entry.boxed === undefined ? 'listpack' : 'quicklist';
  }

  get length(): number {
    return this.items.length;
  }

  get(index: number): string {
    return this.items.get(index);
  }

  /** Whether the item at `index` is `text`, without making a string of it. */
  holds(index: number, text: string): boolean {
    return this.items.holds(index, text);
  }

  set(index: number, text: string): void {
    this.items.delete(index, 1, this.limit);
    this.insert(index, text);
    this.packIfSmall();
  }

  /** Puts `text` before the item at `index`, which may be `length`. */
  insert(index: number, text: string): void {
    this.insertInto(this.items, index, text);
  }

  delete(index: number, count = 1): void {
    if (count === 0) return;
    this.items.delete(index, count, this.limit);
    this.packIfSmall();
  }

  /** Returns the new length. */
  push(end: ListEnd, text: string): number {
    const { items } = this;
    const { length } = items;
    this.insertInto(items, end === 'head' ? 0 : length, text);
    return length + 1;
  }

  /** The list is not empty. */
  pop(end: ListEnd): string {
    const index = end === 'head' ? 0 : this.length - 1;
    const text = this.get(index);
    this.delete(index);
    return text;
  }

  /** Sends `count` items from `index` on, each as a bulk reply. */
  sendTo(reply: ReplySink, index: number, count: number): void {
    if (count > 0) this.items.sendTo(reply, index, count);
  }

  /** From head to tail. */
  *[Symbol.iterator](): IterableIterator<string> {
    for (let index = 0; index < this.length; index++) yield this.get(index);
  }

  private get items(): ChunkChain | PackedChunk {
    const { boxed } = this.entry;
    return boxed instanceof ChunkChain ? boxed : new PackedChunk(this.entry);
  }

  private get limit(): number {
    return this.limits['list-max-listpack-size'];
  }

  private insertInto(items: ChunkChain | PackedChunk, index: number, text: string): void {
    const { limit } = this;
    if (items instanceof ChunkChain) return items.insert(index, text, limit);
    if (fitsChunk(limit, items.length + 1, items.size + itemSize(text.length)))
      return items.insert(index, text);
    const chain = ChunkChain.of([items]);
    this.entry.box(chain);
    chain.insert(index, text, limit);
  }

  private packIfSmall(): void {
    const { boxed } = this.entry;
    if (!(boxed instanceof ChunkChain) || !fitsChunk(this.limit, 2 * boxed.length, 2 * boxed.size)) return;
    this.entry.unbox();
    const packed = new PackedChunk(this.entry);
    for (const chunk of boxed.chunks()) packed.appendFrom(chunk);
  }
}

export const listType: ValueType<ListValue> = {
  name: 'list',
  open: (entry, limits) => new ListValue(entry, limits),
};
