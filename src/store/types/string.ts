// A string is its entry's payload, whatever its length. Slots grow by an eighth at a time, so APPEND
// and SETBIT change the bytes in place, in amortised O(1).
import { digitCount, readText, writeDigits, writeText } from '../../resp/bytes.ts';
import { type Int64, parseInt64 } from '../../resp/numbers.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Entry } from '../entry.ts';
import type { ValueType, ValueView } from '../value-type.ts';

const LONGEST_INTEGER = 20;
const LONGEST_EMBEDDED = 44;
const MOST_SAFE_DIGITS = 15;
const ZERO = 48;

export class StringValue implements ValueView {
  constructor(private readonly entry: Entry) {}

  /** The name that Valkey gives a string of this content and history. */
  get encoding(): string {
    if (this.entry.isEdited) return 'raw';
    if (this.toInteger() !== undefined) return 'int';
    return this.length <= LONGEST_EMBEDDED ? 'embstr' : 'raw';
  }

  get length(): number {
    return this.entry.length;
  }

  get text(): string {
    return this.entry.text;
  }

  set text(text: string) {
    this.entry.text = text;
    this.entry.isEdited = false;
  }

  /** The stored bytes themselves, to read or change in place until the next write to the database. */
  get bytes(): Buffer {
    return this.entry.bytes.subarray(this.entry.start, this.entry.end);
  }

  toInteger(): Int64 | undefined {
    const { bytes, start, length } = this.entry;
    if (length === 0 || length > LONGEST_INTEGER) return undefined;
    // The usual counter is read from its bytes, without making a string.
    let value = 0;
    let at = start;
    for (; at < start + length && bytes[at] >= ZERO && bytes[at] <= ZERO + 9; at++) {
      value = value * 10 + bytes[at] - ZERO;
    }
    const isPlain = at === start + length && length <= MOST_SAFE_DIGITS && bytes[start] !== ZERO;
    return isPlain ? value : parseInt64(readText(bytes, start, start + length));
  }

  /** As setting `text`, but the usual counter is written as digits, without making a string. */
  setInteger(value: Int64): void {
    const { entry } = this;
    entry.isEdited = false;
    if (typeof value !== 'number' || value < 0 || value > 0x7fffffff) {
      entry.text = String(value);
      return;
    }
    const length = digitCount(value);
    if (length !== entry.length) entry.resize(length);
    writeDigits(entry.bytes, entry.start, length, value);
  }

  /** Prepares for a change in place, padding with zero bytes to at least `length`. */
  grow(length: number): void {
    const { entry } = this;
    const oldLength = entry.length;
    entry.isEdited = true;
    if (length <= oldLength) return;
    entry.resize(length);
    entry.bytes.fill(0, entry.start + oldLength, entry.end);
  }

  /** Overwrites from `offset` on, growing as needed. */
  write(offset: number, text: string): void {
    const { entry } = this;
    this.grow(offset);
    if (offset + text.length > entry.length) entry.resize(offset + text.length);
    writeText(entry.bytes, entry.start + offset, text);
  }

  /** Replies with the bytes from `from` up to `to`, without making a string of them. */
  sendTo(reply: ReplySink, from = 0, to: number = this.length): void {
    const { bytes, start } = this.entry;
    reply.bytes(bytes, start + from, start + to);
  }
}

export const stringType: ValueType<StringValue> = {
  name: 'string',
  open: (entry) => new StringValue(entry),
};
