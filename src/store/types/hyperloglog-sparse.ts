// The sparse form of a HyperLogLog's registers: runs of equal values, in three opcodes.
//
//   00llllll            1 to 64 zeros
//   01llllll llllllll   1 to 16,384 zeros
//   1vvvvvll            1 to 4 registers that hold a value from 1 to 32
//
// Lengths and values are stored less one.
import { REGISTER_COUNT } from './hyperloglog-hash.ts';

const LONG_ZEROS = 0x40;
const VALUES = 0x80;
const LONGEST_SHORT_ZEROS = 64;
const LONGEST_VALUES = 4;
export const LARGEST_SPARSE_VALUE = 32;
/** After a change, Redis tries this many times to join runs. Doing the same gives the same bytes. */
const JOIN_ATTEMPTS = 5;

export interface Run {
  readonly value: number;
  readonly length: number;
}

/** New bytes for the opcodes from `start` up to `end`. */
export interface Patch {
  readonly start: number;
  readonly end: number;
  readonly bytes: readonly number[];
  /** How much the split alone adds, before any join. The limit on the size goes by this. */
  readonly growth: number;
}

export function encodeRun({ value, length }: Run): number[] {
  if (value > 0) return [VALUES | ((value - 1) << 2) | (length - 1)];
  if (length <= LONGEST_SHORT_ZEROS) return [length - 1];
  return [LONG_ZEROS | ((length - 1) >> 8), (length - 1) & 0xff];
}

/** Whether the opcodes are whole, and cover each register exactly once. The rest of this file relies on it. */
export function isWellFormed(opcodes: Buffer): boolean {
  let covered = 0;
  let at = 0;
  for (; at < opcodes.length && covered < REGISTER_COUNT; at += sizeAt(opcodes, at))
    covered += lengthAt(opcodes, at);
  return covered === REGISTER_COUNT && at === opcodes.length;
}

export function decodeRuns(opcodes: Buffer): Run[] {
  const runs: Run[] = [];
  for (let at = 0; at < opcodes.length; at += sizeAt(opcodes, at)) runs.push(runAt(opcodes, at));
  return runs;
}

/** The change that raises a register to `value`, unless it is that high already. */
export function planRaise(opcodes: Buffer, index: number, value: number): Patch | undefined {
  let start = 0;
  let at = 0;
  let before = index;
  for (; before >= lengthAt(opcodes, at); at += sizeAt(opcodes, at)) {
    before -= lengthAt(opcodes, at);
    start = at;
  }
  const old = runAt(opcodes, at);
  if (old.value >= value) return undefined;
  const pieces = [
    { value: old.value, length: before },
    { value, length: 1 },
    { value: old.value, length: old.length - before - 1 },
  ].filter(({ length }) => length > 0);

  const runs = start < at ? [runAt(opcodes, start), ...pieces] : [...pieces];
  let end = at + sizeAt(opcodes, at);
  for (; runs.length <= JOIN_ATTEMPTS && end < opcodes.length; end += sizeAt(opcodes, end)) {
    runs.push(runAt(opcodes, end));
  }
  joinRuns(runs);
  return { start, end, bytes: encodeRuns(runs), growth: encodeRuns(pieces).length - sizeAt(opcodes, at) };
}

function joinRuns(runs: Run[]): void {
  for (let attempt = 0, i = 0; attempt < JOIN_ATTEMPTS && i + 1 < runs.length; attempt++) {
    const { value } = runs[i];
    const length = runs[i].length + runs[i + 1].length;
    if (value > 0 && value === runs[i + 1].value && length <= LONGEST_VALUES)
      runs.splice(i, 2, { value, length });
    else i++;
  }
}

function encodeRuns(runs: readonly Run[]): number[] {
  const bytes: number[] = [];
  for (const run of runs) bytes.push(...encodeRun(run));
  return bytes;
}

function runAt(opcodes: Buffer, at: number): Run {
  const value = opcodes[at] >= VALUES ? ((opcodes[at] >> 2) & 0x1f) + 1 : 0;
  return { value, length: lengthAt(opcodes, at) };
}

function lengthAt(opcodes: Buffer, at: number): number {
  const opcode = opcodes[at];
  if (opcode >= VALUES) return (opcode & 0x03) + 1;
  return opcode >= LONG_ZEROS ? (((opcode & 0x3f) << 8) | opcodes[at + 1]) + 1 : opcode + 1;
}

function sizeAt(opcodes: Buffer, at: number): number {
  return (opcodes[at] & (VALUES | LONG_ZEROS)) === LONG_ZEROS ? 2 : 1;
}
