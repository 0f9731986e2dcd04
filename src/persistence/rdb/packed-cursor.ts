import { readText } from '../../resp/bytes.ts';
import { malformed } from './format.ts';

/**
 * More than one command can carry. A few megabytes decompress to hundreds of millions of items, and V8 ends the
 * process for an array of that length.
 */
const MOST_ITEMS = 2 ** 25;

/** Walks the bytes of one of Redis's packed structures, and refuses to leave them. */
export class PackedCursor {
  at = 0;
  readonly items: string[] = [];

  constructor(
    private readonly bytes: Buffer,
    /** For the error: `listpack`, `ziplist` and so on. */
    private readonly structure: string,
  ) {}

  /** Throws a `FormatError` unless `holds`. */
  expect(holds: boolean): void {
    if (!holds) this.damaged();
  }

  damaged(): never {
    return malformed(`a value's ${this.structure} is damaged`);
  }

  add(item: string): void {
    if (this.items.length === MOST_ITEMS)
      malformed(`a value's ${this.structure} has over ${MOST_ITEMS} items`);
    this.items.push(item);
  }

  /** The items that were added. No byte may be left. */
  finish(): string[] {
    this.expect(this.at === this.bytes.length);
    return this.items;
  }

  /** Returns where the skipped bytes start. */
  skip(length: number): number {
    this.expect(this.at + length <= this.bytes.length);
    this.at += length;
    return this.at - length;
  }

  byte(): number {
    return this.bytes[this.skip(1)];
  }

  unsigned(size: number): number {
    return this.bytes.readUIntLE(this.skip(size), size);
  }

  bigEndianWord(): number {
    return this.bytes.readUInt32BE(this.skip(4));
  }

  /** A signed integer of `size` bytes, in decimal. */
  integer(size: number): string {
    const at = this.skip(size);
    return String(size === 8 ? this.bytes.readBigInt64LE(at) : this.bytes.readIntLE(at, size));
  }

  text(length: number): string {
    const start = this.skip(length);
    return readText(this.bytes, start, start + length);
  }
}
