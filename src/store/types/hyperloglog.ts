// A HyperLogLog is a string in Redis's own bytes, so it can be read, copied and merged on either server.
//
//   "HYLL" | 0 for dense, 1 for sparse | 3 unused bytes | the last count, in 64 bits, low byte first
//
// The count's top bit says that it is stale. The 16,384 registers follow: in runs while that is short, and
// then dense, at six bits each, low bits first. A client may write any bytes here, so none are trusted.
import { holdsText } from '../../resp/bytes.ts';
import { fail } from '../../resp/errors.ts';
import { INT64_MAX, type Int64, toInt64 } from '../../resp/numbers.ts';
import type { Entry } from '../entry.ts';
import type { ValueType, ValueView } from '../value-type.ts';
import { estimateCardinality } from './hyperloglog-estimate.ts';
import { observe, REGISTER_COUNT } from './hyperloglog-hash.ts';
import {
  decodeRuns,
  encodeRun,
  isWellFormed,
  LARGEST_SPARSE_VALUE,
  planRaise,
  type Run,
} from './hyperloglog-sparse.ts';

const MAGIC = 'HYLL';
const FORM_OFFSET = 4;
const COUNT_OFFSET = 8;
const HEADER_SIZE = 16;
const STALE = 0x80;
const DENSE = 0;
const SPARSE = 1;
const REGISTER_BITS = 6;
const REGISTER_MASK = (1 << REGISTER_BITS) - 1;
const DENSE_SIZE = HEADER_SIZE + (REGISTER_COUNT * REGISTER_BITS) / 8;

/** Registers of a byte each, all zero, in which to unite HyperLogLogs. */
export function emptyRegisters(): Uint8Array {
  return new Uint8Array(REGISTER_COUNT);
}

export function countOf(registers: Uint8Array): Int64 {
  const estimate = Math.min(estimateCardinality(registers), Number.MAX_VALUE);
  return toInt64(BigInt(estimate)) ?? INT64_MAX;
}

/** Methods that read the registers throw INVALIDOBJ for corrupt ones, before they change anything. */
export class HyperLogLog implements ValueView {
  constructor(private readonly entry: Entry) {
    const { bytes, start, length } = entry;
    const hasHeader = length >= HEADER_SIZE && holdsText(bytes, start, MAGIC);
    const form = hasHeader ? bytes[start + FORM_OFFSET] : undefined;
    if (form !== SPARSE && !(form === DENSE && length === DENSE_SIZE)) {
      fail('WRONGTYPE Key is not a valid HyperLogLog string value.');
    }
  }

  /** Makes the entry's payload a HyperLogLog that has seen nothing. */
  static create(entry: Entry): HyperLogLog {
    const header = (MAGIC + String.fromCharCode(SPARSE)).padEnd(HEADER_SIZE, '\0');
    entry.text = header + String.fromCharCode(...encodeRun({ value: 0, length: REGISTER_COUNT }));
    entry.isEdited = true;
    const sketch = new HyperLogLog(entry);
    sketch.markStale();
    return sketch;
  }

  get encoding(): 'sparse' | 'dense' {
    return this.entry.bytes[this.entry.start + FORM_OFFSET] === SPARSE ? 'sparse' : 'dense';
  }

  /** The last count, unless a register has changed since. */
  get cachedCount(): Int64 | undefined {
    const count = this.entry.bytes.readBigInt64LE(this.entry.start + COUNT_OFFSET);
    return count < 0n ? undefined : toInt64(count);
  }

  /** Those of the sparse form. */
  get runs(): Run[] {
    this.verify();
    return decodeRuns(this.opcodes);
  }

  /** Counts anew, and caches the result. */
  recount(): Int64 {
    const count = countOf(this.mergeInto(emptyRegisters()));
    this.entry.bytes.writeBigInt64LE(BigInt(count), this.entry.start + COUNT_OFFSET);
    return count;
  }

  /** Raises each of `registers` to this one's value, and returns them. */
  mergeInto(registers: Uint8Array): Uint8Array {
    if (this.encoding === 'dense') {
      const { bytes, start } = this.entry;
      for (let index = 0; index < REGISTER_COUNT; index++) {
        registers[index] = Math.max(registers[index], readRegister(bytes, start, index));
      }
      return registers;
    }
    let index = 0;
    for (const { value, length } of this.runs) {
      for (let i = index; value > 0 && i < index + length; i++) registers[i] = Math.max(registers[i], value);
      index += length;
    }
    return registers;
  }

  /** Returns whether a register changed. It turns dense rather than grow past `sparseLimit` bytes. */
  add(elements: readonly string[], sparseLimit: number): boolean {
    this.verify();
    let hasChanged = false;
    for (const element of elements) {
      const { index, value } = observe(element);
      if (this.raise(index, value, sparseLimit)) hasChanged = true;
    }
    if (hasChanged) this.markStale();
    return hasChanged;
  }

  /** Raises each register to its value in `registers`. */
  mergeFrom(registers: Uint8Array, sparseLimit: number): void {
    this.verify();
    for (let index = 0; index < REGISTER_COUNT; index++) {
      if (registers[index] > 0) this.raise(index, registers[index], sparseLimit);
    }
    this.markStale();
  }

  /** Returns whether it was sparse. */
  makeDense(): boolean {
    if (this.encoding === 'dense') return false;
    const registers = this.mergeInto(emptyRegisters());
    this.entry.resize(DENSE_SIZE);
    const { bytes, start, end } = this.entry;
    bytes[start + FORM_OFFSET] = DENSE;
    bytes.fill(0, start + HEADER_SIZE, end);
    for (let index = 0; index < REGISTER_COUNT; index++) raiseRegister(bytes, start, index, registers[index]);
    return true;
  }

  private markStale(): void {
    this.entry.bytes[this.entry.start + HEADER_SIZE - 1] |= STALE;
  }

  private get opcodes(): Buffer {
    return this.entry.bytes.subarray(this.entry.start + HEADER_SIZE, this.entry.end);
  }

  private verify(): void {
    if (this.encoding === 'sparse' && !isWellFormed(this.opcodes))
      fail('INVALIDOBJ Corrupted HLL object detected');
  }

  private raise(index: number, value: number, sparseLimit: number): boolean {
    const { entry } = this;
    if (this.encoding === 'sparse' && value <= LARGEST_SPARSE_VALUE) {
      const patch = planRaise(this.opcodes, index, value);
      if (patch === undefined) return false;
      if (patch.growth <= 0 || entry.length + patch.growth <= sparseLimit) {
        entry.splice(HEADER_SIZE + patch.start, patch.end - patch.start, patch.bytes.length);
        entry.bytes.set(patch.bytes, entry.start + HEADER_SIZE + patch.start);
        return true;
      }
    }
    this.makeDense();
    return raiseRegister(entry.bytes, entry.start, index, value);
  }
}

/** `start` is that of a dense HyperLogLog. A register lies in one byte, or across two. */
function readRegister(bytes: Buffer, start: number, index: number): number {
  const bit = index * REGISTER_BITS;
  const at = start + HEADER_SIZE + (bit >> 3);
  const shift = bit & 7;
  const window = shift + REGISTER_BITS > 8 ? bytes[at] | (bytes[at + 1] << 8) : bytes[at];
  return (window >> shift) & REGISTER_MASK;
}

function raiseRegister(bytes: Buffer, start: number, index: number, value: number): boolean {
  const old = readRegister(bytes, start, index);
  if (old >= value) return false;
  const bit = index * REGISTER_BITS;
  const at = start + HEADER_SIZE + (bit >> 3);
  const flips = (old ^ value) << (bit & 7);
  bytes[at] ^= flips;
  if (flips > 0xff) bytes[at + 1] ^= flips >> 8;
  return true;
}

/** A string seen as a HyperLogLog. An empty string is none, so it cannot create one. */
export const hyperLogLogType: ValueType<HyperLogLog> = {
  name: 'string',
  open: (entry) => new HyperLogLog(entry),
};

/** For `Database.replace`. */
export const newHyperLogLogType: ValueType<HyperLogLog> = { name: 'string', open: HyperLogLog.create };
