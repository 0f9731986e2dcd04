// LZF, the compression of long strings in a snapshot.
//
// The data is a series of items, each led by a control byte. Below 32, it is followed by that many literal
// bytes, and one more. Otherwise it repeats earlier output: its top three bits are the length less 2 (at 7,
// the next byte adds to it), and its low five bits and the following byte are the distance less 1.
import { copyBytes } from '../../resp/bytes.ts';
import { malformed } from './format.ts';

const LONGEST_LITERAL = 32;
const SHORTEST_MATCH = 3;
const LONGEST_MATCH = 264;
const FARTHEST_MATCH = 8192;
const TABLE_BITS = 13;

/** Finds repeats through a table of the latest place where each group of three bytes was seen. */
export class Compressor {
  private readonly latest = new Int32Array(1 << TABLE_BITS);
  /** Places count on from one input to the next, so that the table needs no clearing in between. */
  private origin = 1;

  /** Compresses `source[start, end)` into `target` from `at` on. Undefined if it would pass `limit`. */
  compress(
    source: Buffer,
    start: number,
    end: number,
    target: Buffer,
    at: number,
    limit: number,
  ): number | undefined {
    const { latest } = this;
    const shift = this.claimPlaces(end - start) - start;
    let out = at;
    let literalStart = start;
    for (let next = start; next + SHORTEST_MATCH <= end; ) {
      const group = (source[next] << 16) | (source[next + 1] << 8) | source[next + 2];
      const slot = Math.imul(group, 0x9e3779b1) >>> (32 - TABLE_BITS);
      const earlier = latest[slot] - shift;
      latest[slot] = next + shift;
      const isNear = earlier >= start && next - earlier <= FARTHEST_MATCH;
      const length = isNear ? matchLength(source, earlier, next, end) : 0;
      if (length < SHORTEST_MATCH) {
        next++;
        continue;
      }
      if (out + literalSize(next - literalStart) + 3 > limit) return undefined;
      out = writeLiterals(source, literalStart, next, target, out);
      out = writeMatch(target, out, next - earlier, length);
      next += length;
      literalStart = next;
    }
    if (out + literalSize(end - literalStart) > limit) return undefined;
    return writeLiterals(source, literalStart, end, target, out);
  }

  private claimPlaces(count: number): number {
    if (this.origin + count > 2 ** 30) {
      this.latest.fill(0);
      this.origin = 1;
    }
    this.origin += count;
    return this.origin - count;
  }
}

function matchLength(source: Buffer, earlier: number, next: number, end: number): number {
  const longest = Math.min(LONGEST_MATCH, end - next);
  let length = 0;
  while (length < longest && source[earlier + length] === source[next + length]) length++;
  return length;
}

function literalSize(length: number): number {
  return length + Math.ceil(length / LONGEST_LITERAL);
}

function writeLiterals(source: Buffer, start: number, end: number, target: Buffer, at: number): number {
  let out = at;
  for (let from = start; from < end; from += LONGEST_LITERAL) {
    const to = Math.min(from + LONGEST_LITERAL, end);
    target[out] = to - from - 1;
    out = copyBytes(target, out + 1, source, from, to);
  }
  return out;
}

function writeMatch(target: Buffer, at: number, distance: number, length: number): number {
  let out = at;
  target[out++] = (Math.min(length - 2, 7) << 5) | ((distance - 1) >> 8);
  if (length - 2 >= 7) target[out++] = length - 2 - 7;
  target[out++] = distance - 1;
  return out;
}

export function decompress(source: Buffer, length: number): Buffer {
  // Three bytes give one match at most, which bounds what a claimed length can make us allocate.
  if (3 * length > source.length * LONGEST_MATCH) damaged();
  const target = Buffer.allocUnsafe(length);
  let out = 0;
  for (let at = 0; at < source.length; ) {
    const control = source[at++];
    if (control < LONGEST_LITERAL) {
      if (at + control >= source.length || out + control >= length) damaged();
      out = copyBytes(target, out, source, at, at + control + 1);
      at += control + 1;
      continue;
    }
    const end = out + 2 + (control >> 5) + (control >> 5 === 7 ? source[at++] : 0);
    const distance = ((control & 0x1f) << 8) + source[at++] + 1;
    if (at > source.length || distance > out || end > length) damaged();
    for (; out < end; out++) target[out] = target[out - distance];
  }
  return out === length ? target : damaged();
}

function damaged(): never {
  return malformed('a compressed string is damaged');
}
