// A small set of integers: a sorted array in the entry's payload, searched by halves.
//
// The payload starts with the width of an item, which is 2, 4 or 8 bytes as the largest one needs. The
// width is stored negated, in 32 bits, which tells it from the count that packed strings start with.
import { type Int64, parseInt64 } from '../../resp/numbers.ts';
import type { Entry } from '../entry.ts';
import type { SetForm, SetPage } from './set-forms.ts';

const HEADER_SIZE = 4;
const [NARROW, MIDDLE, WIDE] = [2, 4, 8];
const WORD = 2 ** 32;

export class IntegerSet implements SetForm {
  constructor(private readonly entry: Entry) {}

  /** An empty payload is an empty set of integers. */
  static isIn(entry: Entry): boolean {
    return entry.length === 0 || entry.bytes.readInt32LE(entry.start) < 0;
  }

  get size(): number {
    return this.entry.length === 0 ? 0 : (this.entry.length - HEADER_SIZE) / this.width;
  }

  has(member: string): boolean {
    return this.indexOf(member) !== undefined;
  }

  /** The set does not have `value`. */
  add(value: Int64): void {
    if (widthOf(value) > this.width) this.widen(widthOf(value));
    const { width } = this;
    const index = this.countBelow(value);
    this.entry.splice(HEADER_SIZE + index * width, 0, width);
    this.write(index, value);
  }

  delete(member: string): boolean {
    const index = this.indexOf(member);
    if (index !== undefined) this.entry.splice(HEADER_SIZE + index * this.width, this.width, 0);
    return index !== undefined;
  }

  random(): string {
    return String(this.at(Math.floor(Math.random() * this.size)));
  }

  /** All of the members, from the lowest. */
  scan(): SetPage {
    return { members: this.values().map(String), cursor: 0 };
  }

  private get width(): number {
    return this.entry.length === 0 ? 0 : -this.entry.bytes.readInt32LE(this.entry.start);
  }

  private values(): Int64[] {
    return Array.from({ length: this.size }, (_, index) => this.at(index));
  }

  private at(index: number): Int64 {
    const { entry, width } = this;
    return readInteger(entry.bytes, entry.start + HEADER_SIZE + index * width, width);
  }

  private indexOf(member: string): number | undefined {
    const value = parseInt64(member);
    if (value === undefined) return undefined;
    const index = this.countBelow(value);
    return index < this.size && this.at(index) === value ? index : undefined;
  }

  private countBelow(value: Int64): number {
    const { bytes, start } = this.entry;
    const { width } = this;
    let low = 0;
    for (let high = this.size; low < high; ) {
      const middle = (low + high) >>> 1;
      if (readInteger(bytes, start + HEADER_SIZE + middle * width, width) < value) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private write(index: number, value: Int64): void {
    const { entry, width } = this;
    const at = entry.start + HEADER_SIZE + index * width;
    if (width === WIDE) entry.bytes.writeBigInt64LE(BigInt(value), at);
    else entry.bytes.writeIntLE(Number(value), at, width);
  }

  private widen(width: number): void {
    const values = this.values();
    this.entry.resize(HEADER_SIZE + values.length * width);
    this.entry.bytes.writeInt32LE(-width, this.entry.start);
    for (const [index, value] of values.entries()) this.write(index, value);
  }
}

function widthOf(value: Int64): number {
  if (value >= -(2 ** 15) && value < 2 ** 15) return NARROW;
  return value >= -(2 ** 31) && value < 2 ** 31 ? MIDDLE : WIDE;
}

function readInteger(bytes: Buffer, at: number, width: number): Int64 {
  if (width !== WIDE) return bytes.readIntLE(at, width);
  const value = bytes.readInt32LE(at + 4) * WORD + bytes.readUInt32LE(at);
  return Number.isSafeInteger(value) ? value : bytes.readBigInt64LE(at);
}
