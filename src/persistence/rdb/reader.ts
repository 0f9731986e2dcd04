import { readText } from '../../resp/bytes.ts';
import { type Int64, toInt64 } from '../../resp/numbers.ts';
import { Crc64 } from './crc64.ts';
import { malformed, Prefix } from './format.ts';
import { decompress } from './lzf.ts';

/** Bytes of a known size that are read in order: a file, or a transfer held in memory. */
export interface ByteSource {
  readonly size: number;
  /** Reads on into `target`, from `at` to its end at most. Returns how many bytes came; 0 at the end. */
  read(target: Buffer, at: number): number;
}

const WINDOW_SIZE = 256 * 1024;
/** Twice the longest value, which leaves room for a listpack around one. */
const LONGEST_STRING = 2 ** 30;

/**
 * Decodes the primitives of the RDB format, through a window on its source. Every length is held against the
 * bytes that remain before anything is allocated for it. Each method throws a `FormatError`.
 */
export class RdbReader {
  private readonly size: number;
  private readonly source: ByteSource | undefined;
  private readonly crc = new Crc64();
  private window: Buffer;
  /** The offset of the window's first byte. */
  private windowOffset = 0;
  private at = 0;
  private end: number;

  constructor(input: Buffer | ByteSource) {
    const isWhole = Buffer.isBuffer(input);
    this.source = isWhole ? undefined : input;
    this.size = isWhole ? input.length : input.size;
    this.window = isWhole ? input : Buffer.allocUnsafe(Math.min(input.size, WINDOW_SIZE));
    this.end = isWhole ? input.length : 0;
  }

  get offset(): number {
    return this.windowOffset + this.at;
  }

  get remaining(): number {
    return this.size - this.offset;
  }

  /** The checksum of all that has been read. */
  checksum(): Buffer {
    this.slide(0);
    return this.crc.digest();
  }

  /** The next bytes, as text, without reading past them. Fewer come at the end. */
  peek(length: number): string {
    const start = this.advance(Math.min(length, this.remaining));
    const text = readText(this.window, start, this.at);
    this.at = start;
    return text;
  }

  byte(): number {
    const at = this.advance(1);
    return this.window[at];
  }

  /** Bytes with no length before them. They hold until the next read. */
  raw(length: number): Buffer {
    const start = this.advance(length);
    return this.window.subarray(start, start + length);
  }

  /** An unsigned integer that is only compared or counted with, so rounding past 2^53 is harmless. */
  length(): number {
    return Number(this.lengthAfter(this.byte()));
  }

  /** How many items follow. Each takes a byte at least. */
  count(): number {
    const count = this.length();
    return count <= this.remaining ? count : malformed(`it ends before the ${count} items that it announces`);
  }

  unsigned(): bigint {
    return BigInt(this.lengthAfter(this.byte()));
  }

  signed(): Int64 {
    return toInt64(BigInt.asIntN(64, this.unsigned())) ?? 0;
  }

  text(): string {
    const prefix = this.byte();
    if (prefix === Prefix.compressed) {
      const bytes = this.compressed();
      return readText(bytes, 0, bytes.length);
    }
    if (prefix >= Prefix.int8) return String(this.integer(prefix));
    const start = this.advance(Number(this.lengthAfter(prefix)));
    return readText(this.window, start, this.at);
  }

  /** A string as bytes, which hold until the next read. */
  bytes(): Buffer {
    const prefix = this.byte();
    if (prefix === Prefix.compressed) return this.compressed();
    if (prefix >= Prefix.int8) return Buffer.from(String(this.integer(prefix)), 'latin1');
    return this.raw(Number(this.lengthAfter(prefix)));
  }

  /** Milliseconds since the epoch. */
  time(): Int64 {
    const at = this.advance(8);
    const time = this.window.readInt32LE(at + 4) * 2 ** 32 + this.window.readUInt32LE(at);
    return Number.isSafeInteger(time) ? time : this.window.readBigInt64LE(at);
  }

  double(): number {
    const at = this.advance(8);
    return this.window.readDoubleLE(at);
  }

  float(): number {
    return this.raw(4).readFloatLE();
  }

  private lengthAfter(prefix: number): Int64 {
    if (prefix < Prefix.twoBytes) return prefix;
    if (prefix < Prefix.wide) return ((prefix - Prefix.twoBytes) << 8) | this.byte();
    if (prefix === Prefix.wide) return this.raw(4).readUInt32BE();
    if (prefix === Prefix.widest) return this.raw(8).readBigUInt64BE();
    return malformed(`the byte ${prefix} starts no length`);
  }

  private integer(prefix: number): number {
    if (prefix > Prefix.int32) malformed(`the byte ${prefix} starts no string`);
    const size = 1 << (prefix - Prefix.int8);
    const at = this.advance(size);
    return this.window.readIntLE(at, size);
  }

  private compressed(): Buffer {
    const storedLength = this.length();
    const length = this.length();
    return decompress(this.raw(storedLength), checkStringLength(length));
  }

  /** Reads past `length` bytes, and returns where in the window they start. It may replace the window. */
  private advance(length: number): number {
    if (this.at + length > this.end) this.fill(length);
    this.at += length;
    return this.at - length;
  }

  private fill(length: number): void {
    if (length > this.remaining) endsEarly();
    this.slide(checkStringLength(length));
    while (this.end < length) this.end += this.source?.read(this.window, this.end) || endsEarly();
  }

  /** Drops what has been read from the window, and makes room in it for `length` bytes. */
  private slide(length: number): void {
    const old = this.window;
    this.crc.update(old, 0, this.at);
    if (length > old.length) this.window = Buffer.allocUnsafe(length);
    this.end = old.copy(this.window, 0, this.at, this.end);
    this.windowOffset += this.at;
    this.at = 0;
  }
}

function checkStringLength(length: number): number {
  return length <= LONGEST_STRING ? length : malformed(`a string of ${length} bytes is too long`);
}

function endsEarly(): never {
  return malformed('it ends early');
}
