import { allocateBlock, copyBytes, digitCount, writeDigits, writeText } from './bytes.ts';
import type { ChunkPool } from './chunk-pool.ts';
import type { Int64 } from './numbers.ts';
import { type AggregateType, type ErrorObserver, ReplySink } from './reply-sink.ts';

/** Room for a mark, a safe integer and two line ends. */
const FRAME_SIZE = 24;
const NO_BYTES = allocateBlock(0);
const CR = 0x0d;
const LF = 0x0a;
const DOLLAR = 0x24;
const PLUS = 0x2b;
const COLON = 0x3a;
const MARKS: Readonly<Record<AggregateType, number>> = {
  array: codeOf('*'),
  map: codeOf('%'),
  set: codeOf('~'),
  push: codeOf('>'),
  attributes: codeOf('|'),
};

function codeOf(character: string): number {
  return character.charCodeAt(0);
}

/** Takes a writer's bytes. */
export interface ByteTarget {
  /** Sends the first `length` bytes of `chunk`. True if it has no further use for the chunk. */
  send(chunk: Buffer, length: number): boolean;
}

/** A sink that encodes RESP2 or RESP3 into chunks, and holds them until it is drained. */
export class RespWriter extends ReplySink {
  private chunk: Buffer = NO_BYTES;
  private at = 0;
  private filled: { chunk: Buffer; length: number }[] = [];
  private filledBytes = 0;
  /** Called as the writer starts another chunk, so that its owner can enforce a limit. It may throw. */
  onGrowth: (() => void) | undefined = undefined;

  constructor(
    private readonly pool: ChunkPool,
    errorObserver?: ErrorObserver,
  ) {
    super(errorObserver);
  }

  /** The bytes written and not yet drained. */
  get length(): number {
    return this.filledBytes + this.at;
  }

  drainTo(target: ByteTarget): void {
    if (this.filledBytes > 0) {
      const { filled } = this;
      this.filled = [];
      this.filledBytes = 0;
      for (const { chunk, length } of filled) if (target.send(chunk, length)) this.pool.giveBack(chunk);
    }
    const { chunk, at } = this;
    this.chunk = NO_BYTES;
    this.at = 0;
    if (at === 0 || target.send(chunk, at)) this.pool.giveBack(chunk);
  }

  /** Bytes that are RESP already. */
  raw(text: string): void {
    this.reserve(text.length);
    this.at = writeText(this.chunk, this.at, text);
  }

  status(text: string): void {
    this.writeLine(PLUS, text);
  }

  override ok(): void {
    this.reserve(FRAME_SIZE);
    const { chunk, at } = this;
    chunk[at] = PLUS;
    chunk[at + 1] = 0x4f;
    chunk[at + 2] = 0x4b;
    this.endLine(at + 3);
  }

  integer(value: Int64): void {
    if (typeof value === 'number' && value >= 0 && value <= 0x7fffffff) {
      this.reserve(FRAME_SIZE);
      this.writeCount(COLON, value);
    } else {
      this.writeLine(COLON, String(Number.isSafeInteger(value) ? value : BigInt(value)));
    }
  }

  bulk(text: string): void {
    this.reserve(text.length + FRAME_SIZE);
    this.writeCount(DOLLAR, text.length);
    this.endLine(writeText(this.chunk, this.at, text));
  }

  override bytes(source: Buffer, start: number, end: number): void {
    this.reserve(end - start + FRAME_SIZE);
    this.writeCount(DOLLAR, end - start);
    this.endLine(copyBytes(this.chunk, this.at, source, start, end));
  }

  null(): void {
    this.raw(this.protocol === 2 ? '$-1\r\n' : '_\r\n');
  }

  nullArray(): void {
    this.raw(this.protocol === 2 ? '*-1\r\n' : '_\r\n');
  }

  protected writeError(line: string): void {
    this.raw(`-${line}\r\n`);
  }

  protected writeHeader(type: AggregateType, length: number): void {
    this.reserve(FRAME_SIZE);
    this.writeCount(MARKS[type], length);
  }

  protected writeDouble(_value: number, spelled: string): void {
    this.raw(`,${spelled}\r\n`);
  }

  protected writeBoolean(value: boolean): void {
    this.raw(value ? '#t\r\n' : '#f\r\n');
  }

  protected writeBigNumber(digits: string): void {
    this.raw(`(${digits}\r\n`);
  }

  protected writeVerbatim(text: string, format: string): void {
    this.raw(`=${text.length + 4}\r\n${format.padEnd(3).slice(0, 3)}:${text}\r\n`);
  }

  private writeLine(mark: number, text: string): void {
    this.reserve(text.length + FRAME_SIZE);
    this.chunk[this.at] = mark;
    this.endLine(writeText(this.chunk, this.at + 1, text));
  }

  private writeCount(mark: number, count: number): void {
    const { chunk } = this;
    const digits = digitCount(count);
    chunk[this.at] = mark;
    writeDigits(chunk, this.at + 1, digits, count);
    this.endLine(this.at + 1 + digits);
  }

  private endLine(at: number): void {
    this.chunk[at] = CR;
    this.chunk[at + 1] = LF;
    this.at = at + 2;
  }

  private reserve(size: number): void {
    if (this.at + size > this.chunk.length) this.startChunk(size);
  }

  private startChunk(size: number): void {
    if (this.at > 0) {
      this.filled.push({ chunk: this.chunk, length: this.at });
      this.filledBytes += this.at;
      this.chunk = NO_BYTES;
      this.at = 0;
      this.onGrowth?.();
    }
    this.chunk = this.pool.take(size);
  }
}
