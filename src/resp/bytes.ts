// Inside the server, every key, argument and value is a latin1 string: one character a byte.

import { constants } from 'node:buffer';
import { errors, fail } from './errors.ts';

declare global {
  /** What `write` and `toString` call, without the 20 ns that they spend on choosing an encoding. */
  interface Buffer {
    latin1Write(text: string, offset: number, length: number): number;
    latin1Slice(start: number, end: number): string;
  }
}

/** Up to this length a loop in JavaScript beats the call into Node's C++ (about 60 ns). */
const SHORT = 20;
const { MAX_STRING_LENGTH } = constants;
const VERY_SHORT = 9;
const ZERO = 0x30;
/** V8 copies a substring shorter than this, and points into the parent for a longer one. */
export const SHORTEST_SLICE = 13;

/** Writes `text` at `start`, and returns where it ends. */
export function writeText(target: Buffer, start: number, text: string): number {
  const length = text.length;
  if (length > SHORT) return start + target.latin1Write(text, start, length);
  for (let i = 0; i < length; i++) target[start + i] = text.charCodeAt(i);
  return start + length;
}

export function readText(source: Buffer, start: number, end: number): string {
  if (end - start > MAX_STRING_LENGTH) fail(errors.tooLongForText);
  if (end - start > VERY_SHORT) return source.latin1Slice(start, end);
  let text = '';
  let at = start;
  for (; at + 4 <= end; at += 4)
    text += String.fromCharCode(source[at], source[at + 1], source[at + 2], source[at + 3]);
  for (; at < end; at++) text += String.fromCharCode(source[at]);
  return text;
}

export function digitCount(value: number): number {
  let count = 1;
  for (let bound = 10; bound <= value; bound *= 10) count++;
  return count;
}

/** Writes the `count` digits of `value`, which is from 0 to 2^31 - 1. */
export function writeDigits(target: Buffer, start: number, count: number, value: number): void {
  for (let at = start + count - 1, rest = value | 0; at >= start; at--, rest = (rest / 10) | 0) {
    target[at] = ZERO + (rest % 10);
  }
}

/** Whether the bytes from `start` on begin with `text`. */
export function holdsText(source: Buffer, start: number, text: string): boolean {
  const length = text.length;
  if (length > 4 * SHORT) return source.latin1Slice(start, start + length) === text;
  for (let i = 0; i < length; i++) if (source[start + i] !== text.charCodeAt(i)) return false;
  return true;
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
export function copyBytes(target: Buffer, at: number, source: Buffer, start: number, end: number): number {
  const length = end - start;
  if (length > 3 * SHORT) return at + source.copy(target, at, start, end);
  for (let i = 0; i < length; i++) target[at + i] = source[start + i];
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
