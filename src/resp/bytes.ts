// Inside the server, every key, argument and value is a latin1 string: one character a byte.

import { constants, isAscii } from 'node:buffer';
import { errors, fail } from './errors.ts';

declare global {
  /** What `write` and `toString` call, without the 20 ns that they spend on choosing an encoding. */
  interface Buffer {
    latin1Write(text: string, offset: number, length: number): number;
    latin1Slice(start: number, end: number): string;
  }
}

/** A buffer with a view of itself. Between two of them, a short copy is three times as fast. */
export type Block = Buffer & { readonly view: DataView };
type Bytes = Buffer & { readonly view?: DataView };

/** A string, and where its bytes lie. */
export interface Original {
  text: string;
  readonly block: Block;
  start: number;
}

/** Up to this length a loop in JavaScript beats the call into Node's C++ (about 60 ns). */
const SHORT = 20;
const { MAX_STRING_LENGTH } = constants;
const VERY_SHORT = 9;
/** The same, for a loop that takes four bytes at a time. */
const SHORT_IN_WORDS = 160;
const WORD_SIZE = 4;
const HIGH_BITS = 0x80808080 | 0;
const ZERO = 0x30;
/** V8 copies a substring shorter than this, and points into the parent for a longer one. */
export const SHORTEST_SLICE = 13;

/** Its content is whatever was in that memory before. */
export function allocateBlock(size: number): Block {
  const bytes = Buffer.allocUnsafeSlow(size);
  return Object.assign(bytes, { view: new DataView(bytes.buffer, bytes.byteOffset, size) });
}

/** Only a cache, so servers can share it: equal strings have equal bytes, whoever read them. */
let original: Original = { text: '', block: allocateBlock(0), start: 0 };

/** Lets `writeText` copy a string from its bytes. The owner must blank `text` before those bytes change. */
export function setOriginal(latest: Original): void {
  original = latest;
}

/** Writes `text` at `start`, and returns where it ends. */
export function writeText(target: Bytes, start: number, text: string): number {
  const length = text.length;
  if (
    length > VERY_SHORT &&
    length <= SHORT_IN_WORDS &&
    target.view !== undefined &&
    text === original.text
  ) {
    return copyWords(target.view, start, original.block.view, original.start, length);
  }
  if (length > SHORT) return start + target.latin1Write(text, start, length);
  for (let i = 0; i < length; i++) target[start + i] = text.charCodeAt(i);
  return start + length;
}

export function readText(source: Buffer, start: number, end: number): string {
  if (end - start > MAX_STRING_LENGTH) fail(errors.tooLongForText);
  if (end - start >= SHORTEST_SLICE || start + SHORTEST_SLICE > source.length)
    return source.latin1Slice(start, end);
  return twelveFrom(source, start).slice(0, end - start);
}

/** One allocation, in half the time of a call into Node's C++. */
function twelveFrom(bytes: Buffer, at: number): string {
  // biome-ignore format: twelve alike, four to a line
  return String.fromCharCode(
    bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3],
    bytes[at + 4], bytes[at + 5], bytes[at + 6], bytes[at + 7],
    bytes[at + 8], bytes[at + 9], bytes[at + 10], bytes[at + 11],
  );
}

/** For a `value` from 0 to 2^31 - 1. */
export function digitCount(value: number): number {
  if (value < 100) return value < 10 ? 1 : 2;
  if (value < 1e4) return value < 1e3 ? 3 : 4;
  if (value < 1e6) return value < 1e5 ? 5 : 6;
  if (value < 1e8) return value < 1e7 ? 7 : 8;
  return value < 1e9 ? 9 : 10;
}

/** Writes the `count` digits of `value`, which is from 0 to 2^31 - 1. */
export function writeDigits(target: Buffer, start: number, count: number, value: number): void {
  let rest = value >>> 0;
  for (let at = start + count - 1; at >= start; at--) {
    const tens = (rest / 10) >>> 0;
    target[at] = ZERO + rest - Math.imul(tens, 10);
    rest = tens;
  }
}

/** Whether the bytes from `start` on begin with `text`. */
export function holdsText(source: Buffer, start: number, text: string): boolean {
  const length = text.length;
  if (length > 4 * SHORT) return source.latin1Slice(start, start + length) === text;
  for (let i = 0; i < length; i++) if (source[start + i] !== text.charCodeAt(i)) return false;
  return true;
}

export function holdsAscii(source: Bytes, start: number, end: number): boolean {
  const { view } = source;
  if (end - start > SHORT_IN_WORDS) return isAscii(source.subarray(start, end));
  let bits = 0;
  if (view === undefined || end - start < WORD_SIZE) {
    for (let at = start; at < end; at++) bits |= source[at];
  } else {
    for (let at = start; at < end - WORD_SIZE; at += WORD_SIZE) bits |= view.getInt32(at, true);
    bits |= view.getInt32(end - WORD_SIZE, true);
  }
  return (bits & HIGH_BITS) === 0;
}

/** Orders a range of bytes against `text`, as `memcmp` would: negative when the bytes come first. */
export function compareText(source: Buffer, start: number, end: number, text: string): number {
  const shared = Math.min(end - start, text.length);
  for (let i = 0; i < shared; i++) {
    const difference = source[start + i] - text.charCodeAt(i);
    if (difference !== 0) return difference;
  }
  return end - start - text.length;
}

/** Copies between two ranges that do not overlap, and returns where the copy ends. */
export function copyBytes(target: Bytes, at: number, source: Bytes, start: number, end: number): number {
  const length = end - start;
  if (
    length >= WORD_SIZE &&
    length <= SHORT_IN_WORDS &&
    target.view !== undefined &&
    source.view !== undefined
  ) {
    return copyWords(target.view, at, source.view, start, length);
  }
  if (length > 3 * SHORT) return at + source.copy(target, at, start, end);
  for (let i = 0; i < length; i++) target[at + i] = source[start + i];
  return at + length;
}

/** The last word may overlap the one before it. */
function copyWords(target: DataView, at: number, source: DataView, start: number, length: number): number {
  const last = length - WORD_SIZE;
  for (let i = 0; i < last; i += WORD_SIZE) target.setInt32(at + i, source.getInt32(start + i, true), true);
  target.setInt32(at + last, source.getInt32(start + last, true), true);
  return at + length;
}

/** A copy of an argument that outlives its command: a slice would keep the whole read buffer alive. */
export function retain(argument: string): string {
  if (argument.length < SHORTEST_SLICE) return argument;
  // Reading a concatenation flattens it into a new string, and lets go of its parts. Unlike a slice, that
  // one is compared and hashed without a call into V8's runtime.
  const copy = argument.slice(0, 1) + argument.slice(1);
  return Number.isNaN(copy.charCodeAt(0)) ? argument : copy;
}

/** The bytes of ordinary JavaScript text, such as a path or an error's message. */
export function encodeUtf8(text: string): string {
  return Buffer.from(text).toString('latin1');
}

export function decodeUtf8(bytes: string): string {
  return Buffer.from(bytes, 'latin1').toString();
}
