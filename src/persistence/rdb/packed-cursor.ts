import { readText } from '../../resp/bytes.ts';
import { malformed } from './format.ts';

/** Walks the bytes of one of Redis's packed structures, and refuses to leave them. */
export class PackedCursor {
  at = 0;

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

  expectEnd(): void {
    this.expect(this.at === this.bytes.length);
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
