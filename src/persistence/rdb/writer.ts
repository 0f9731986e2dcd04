import { copyBytes, readText, writeText } from '../../resp/bytes.ts';
import { type Int64, parseInt64 } from '../../resp/numbers.ts';
import { Prefix } from './format.ts';
import type { Compressor } from './lzf.ts';

const FIRST_CHUNK = 256;
const LARGEST_CHUNK = 256 * 1024;
/** Room for the longest length, or for all that comes before compressed bytes. */
const HEADER_SIZE = 11;
const LONGEST_INT32 = 11;
const LONGEST_UNCOMPRESSED = 20;
/** Compression must save this many bytes to be worth its longer header. */
const LEAST_SAVING = 4;
const NINE = 57;

/** Encodes the primitives of the RDB format into chunks of memory. */
export class RdbWriter {
  private chunk: Buffer = Buffer.allocUnsafe(FIRST_CHUNK);
  /** The part of `chunk` that has been written and not yet taken. */
  private start = 0;
  private at = 0;
  private filled: Buffer[] = [];
  private filledBytes = 0;

  constructor(private readonly compressor?: Compressor) {}

  /** The bytes written and not yet taken. */
  get size(): number {
    return this.filledBytes + this.at - this.start;
  }

  take(): Buffer[] {
    this.seal();
    const { filled } = this;
    this.filled = [];
    this.filledBytes = 0;
    return filled;
  }

  takeJoined(): Buffer {
    const chunks = this.take();
    return chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
  }

  byte(value: number): void {
    this.reserve(1);
    this.chunk[this.at++] = value;
  }

  /** Bytes as they are, with no length before them. */
  raw(source: Buffer, start = 0, end: number = source.length): void {
    this.reserve(end - start);
    this.at = copyBytes(this.chunk, this.at, source, start, end);
  }

  /** An unsigned integer of up to 64 bits. A negative one is written as its two's complement. */
  length(value: Int64): void {
    this.reserve(HEADER_SIZE);
    const { chunk } = this;
    if (value < 0 || value > 0xffffffff) {
      chunk[this.at] = Prefix.widest;
      this.at = chunk.writeBigUInt64BE(BigInt.asUintN(64, BigInt(value)), this.at + 1);
    } else if (value < 1 << 6) {
      chunk[this.at++] = Number(value);
    } else if (value < 1 << 14) {
      this.at = chunk.writeUInt16BE((Prefix.twoBytes << 8) | Number(value), this.at);
    } else {
      chunk[this.at] = Prefix.wide;
      this.at = chunk.writeUInt32BE(Number(value), this.at + 1);
    }
  }

  text(text: string): void {
    const { length } = text;
    if (length <= LONGEST_INT32 && this.tryInteger(text)) return;
    if (length > LONGEST_UNCOMPRESSED && this.compressor) return this.bytes(Buffer.from(text, 'latin1'));
    this.length(length);
    this.reserve(length);
    this.at = writeText(this.chunk, this.at, text);
  }

  /** A string, straight from stored bytes. */
  bytes(source: Buffer, start = 0, end: number = source.length): void {
    const length = end - start;
    const mayBeInteger = length <= LONGEST_INT32 && source[start] <= NINE;
    if (mayBeInteger && this.tryInteger(readText(source, start, end))) return;
    if (length > LONGEST_UNCOMPRESSED && this.tryCompressed(source, start, end)) return;
    this.length(length);
    this.raw(source, start, end);
  }

  /** Milliseconds since the epoch. */
  time(value: Int64): void {
    this.reserve(8);
    if (typeof value === 'bigint') {
      this.at = this.chunk.writeBigInt64LE(value, this.at);
    } else {
      this.chunk.writeInt32LE(value | 0, this.at);
      this.at = this.chunk.writeInt32LE(Math.floor(value / 2 ** 32), this.at + 4);
    }
  }

  double(value: number): void {
    this.reserve(8);
    this.at = this.chunk.writeDoubleLE(value, this.at);
  }

  float(value: number): void {
    this.reserve(4);
    this.at = this.chunk.writeFloatLE(value, this.at);
  }

  private tryInteger(text: string): boolean {
    const value = parseInt64(text);
    if (typeof value !== 'number' || value !== (value | 0)) return false;
    const size = value === (value << 24) >> 24 ? 1 : value === (value << 16) >> 16 ? 2 : 4;
    this.reserve(1 + size);
    this.chunk[this.at] = Prefix.int8 + (size >> 1);
    this.at = this.chunk.writeIntLE(value, this.at + 1, size);
    return true;
  }

  /** The header gives the compressed length, so the bytes go after room for it, and then move back. */
  private tryCompressed(source: Buffer, start: number, end: number): boolean {
    if (this.compressor === undefined) return false;
    const length = end - start;
    this.reserve(2 * HEADER_SIZE + length);
    const from = this.at + HEADER_SIZE;
    const to = this.compressor.compress(source, start, end, this.chunk, from, from + length - LEAST_SAVING);
    if (to === undefined) return false;
    this.byte(Prefix.compressed);
    this.length(to - from);
    this.length(length);
    this.chunk.copyWithin(this.at, from, to);
    this.at += to - from;
    return true;
  }

  private reserve(size: number): void {
    if (this.at + size <= this.chunk.length) return;
    this.seal();
    this.chunk = Buffer.allocUnsafe(Math.max(size, Math.min(4 * this.chunk.length, LARGEST_CHUNK)));
    this.start = 0;
    this.at = 0;
  }

  private seal(): void {
    if (this.at === this.start) return;
    this.filled.push(this.chunk.subarray(this.start, this.at));
    this.filledBytes += this.at - this.start;
    this.start = this.at;
  }
}
