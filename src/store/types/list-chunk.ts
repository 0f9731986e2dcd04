// A run of list items in one range of bytes: a small list in its entry, or one link of a large list.
//
// An item is its length, its bytes, and its length again backwards, so a run can be walked from either
// end. A run also keeps a mark on the item used last. Finding an index starts from the nearest of the
// three, so the ends, and indexes used in sequence, are O(1).
import { allocateBlock, copyBytes, holdsText, readText, writeText } from '../../resp/bytes.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Entry } from '../entry.ts';
import { readLength, sizeOfLength, writeLength } from './packed-strings.ts';

/** The bytes that an item of this length takes up. */
export function itemSize(length: number): number {
  return length + 2 * sizeOfLength(length);
}

/** Indexes count from 0 and are in range. Offsets count from `start`. */
export abstract class Chunk {
  abstract readonly bytes: Buffer;
  abstract readonly start: number;
  /** The bytes in its items. */
  abstract readonly size: number;
  abstract readonly length: number;
  protected abstract readonly markedIndex: number;
  protected abstract readonly markedOffset: number;

  protected abstract mark(index: number, offset: number): void;
  /** Turns `removed` bytes at `offset` into room for `added` bytes, after which it has `length` items. */
  protected abstract splice(offset: number, removed: number, added: number, length: number): void;

  get(index: number): string {
    const { bytes } = this;
    const at = this.start + this.seek(index);
    const length = readLength(bytes, at);
    return readText(bytes, at + sizeOfLength(length), at + sizeOfLength(length) + length);
  }

  holds(index: number, text: string): boolean {
    const { bytes } = this;
    const at = this.start + this.seek(index);
    return readLength(bytes, at) === text.length && holdsText(bytes, at + sizeOfLength(text.length), text);
  }

  sendTo(reply: ReplySink, index: number, count: number): void {
    const { bytes } = this;
    for (let sent = 0, at = this.start + this.seek(index); sent < count; sent++) {
      const length = readLength(bytes, at);
      reply.bytes(bytes, at + sizeOfLength(length), at + sizeOfLength(length) + length);
      at += itemSize(length);
    }
  }

  insert(index: number, text: string): void {
    const offset = this.offsetOf(index);
    const size = itemSize(text.length);
    this.splice(offset, 0, size, this.length + 1);
    this.mark(index, offset);
    const { bytes } = this;
    const at = this.start + offset;
    const textStart = writeLength(bytes, at, text.length);
    writeText(bytes, textStart, text);
    for (let i = 0; at + i < textStart; i++) bytes[at + size - 1 - i] = bytes[at + i];
  }

  delete(index: number, count: number): void {
    const offset = this.seek(index);
    this.splice(offset, this.offsetOf(index + count) - offset, 0, this.length - count);
    this.mark(index, offset);
  }

  /** Appends the items of `source` from `index` on. */
  appendFrom(source: Chunk, index = 0): void {
    const { size } = this;
    const offset = source.offsetOf(index);
    this.splice(size, 0, source.size - offset, this.length + source.length - index);
    copyBytes(this.bytes, this.start + size, source.bytes, source.start + offset, source.start + source.size);
  }

  private seek(index: number): number {
    const offset = this.offsetOf(index);
    this.mark(index, offset);
    return offset;
  }

  private offsetOf(index: number): number {
    const { length } = this;
    if (index === 0) return 0;
    if (index === length) return this.size;
    const fromMark = index - this.markedIndex;
    if (Math.abs(fromMark) <= Math.min(index, length - index)) return this.walk(this.markedOffset, fromMark);
    return 2 * index <= length ? this.walk(0, index) : this.walk(this.size, index - length);
  }

  private walk(offset: number, items: number): number {
    const { bytes, start } = this;
    let at = start + offset;
    for (let i = 0; i < items; i++) at += itemSize(readLength(bytes, at));
    for (let i = 0; i > items; i--) at -= itemSize(readLength(bytes, at - 1, -1));
    return at - start;
  }
}

const [LENGTH, MARKED_INDEX, MARKED_OFFSET, HEADER_SIZE] = [0, 2, 4, 6];

/**
 * A small list: three 16-bit numbers, which suffice for the largest size that may be packed, and then the
 * items. The mark is one of them, so that it outlasts the view. An empty payload is an empty list.
 */
export class PackedChunk extends Chunk {
  constructor(private readonly entry: Entry) {
    super();
  }

  get bytes(): Buffer {
    return this.entry.bytes;
  }

  get start(): number {
    return this.entry.start + HEADER_SIZE;
  }

  get size(): number {
    return Math.max(this.entry.length - HEADER_SIZE, 0);
  }

  get length(): number {
    return this.entry.length === 0 ? 0 : this.readHeader(LENGTH);
  }

  protected get markedIndex(): number {
    return this.readHeader(MARKED_INDEX);
  }

  protected get markedOffset(): number {
    return this.readHeader(MARKED_OFFSET);
  }

  protected mark(index: number, offset: number): void {
    this.writeHeader(MARKED_INDEX, index);
    this.writeHeader(MARKED_OFFSET, offset);
  }

  protected splice(offset: number, removed: number, added: number, length: number): void {
    if (this.entry.length === 0) {
      this.entry.resize(HEADER_SIZE + added);
      this.mark(0, 0);
    } else {
      this.entry.splice(HEADER_SIZE + offset, removed, added);
    }
    this.writeHeader(LENGTH, length);
  }

  private readHeader(field: number): number {
    const { bytes, start } = this.entry;
    return bytes[start + field] | (bytes[start + field + 1] << 8);
  }

  private writeHeader(field: number, value: number): void {
    const { bytes, start } = this.entry;
    bytes[start + field] = value;
    bytes[start + field + 1] = value >> 8;
  }
}

const NO_BYTES = allocateBlock(0);
const SMALLEST_BUFFER = 128;
const LARGEST_ROUNDED_BUFFER = 64 * 1024;

/** A link of a large list. Its buffer has room to spare at either end, so that a pop moves nothing. */
export class LinkedChunk extends Chunk {
  bytes: Buffer = NO_BYTES;
  start = 0;
  size = 0;
  length = 0;
  previous: LinkedChunk | undefined = undefined;
  next: LinkedChunk | undefined = undefined;
  /** The least size of its first buffer. */
  firstCapacity = 0;
  protected markedIndex = 0;
  protected markedOffset = 0;

  protected mark(index: number, offset: number): void {
    this.markedIndex = index;
    this.markedOffset = offset;
  }

  protected splice(offset: number, removed: number, added: number, length: number): void {
    const { bytes, start } = this;
    const end = start + this.size;
    const growth = added - removed;
    const rest = start + offset + removed;
    const movesFront = offset < end - rest;
    this.size += growth;
    this.length = length;
    const isTooRoomy = growth < 0 && bytes.length > SMALLEST_BUFFER && 4 * this.size < bytes.length;
    if (isTooRoomy || (movesFront ? growth > start : end + growth > bytes.length)) {
      this.relocate(movesFront);
      bytes.copy(this.bytes, this.start, start, start + offset);
      bytes.copy(this.bytes, this.start + offset + added, rest, end);
    } else if (movesFront) {
      this.start -= growth;
      if (offset > 0) bytes.copyWithin(this.start, start, start + offset);
    } else if (rest < end) {
      bytes.copyWithin(rest + growth, rest, end);
    }
  }

  /** Takes a new buffer for `size` bytes, with the spare room at the end that is changing. */
  private relocate(roomInFront: boolean): void {
    const { size } = this;
    const rounded = 1 << (32 - Math.clz32(Math.max(size, this.firstCapacity, SMALLEST_BUFFER) - 1));
    this.firstCapacity = 0;
    this.bytes = allocateBlock(size > LARGEST_ROUNDED_BUFFER ? size : rounded);
    this.start = roomInFront ? this.bytes.length - size : 0;
  }
}
