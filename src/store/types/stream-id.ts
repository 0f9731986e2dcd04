// A stream ID: two unsigned 64-bit halves. As with `Int64`, a half is a number while that is exact and a
// bigint only beyond, so the usual ID costs no bigint, and equal halves are `===`.

export type Uint64 = number | bigint;

export interface StreamId {
  readonly ms: Uint64;
  readonly seq: Uint64;
}

export const UINT64_MAX = 2n ** 64n - 1n;
export const MIN_ID: StreamId = { ms: 0, seq: 0 };
export const MAX_ID: StreamId = { ms: UINT64_MAX, seq: UINT64_MAX };
/** The bytes of an ID written in full. */
export const ID_SIZE = 16;

const WORD = 2 ** 32;
const MOST_SAFE_DIGITS = 15;

/** The canonical form of a value from 0 to `UINT64_MAX`. */
export function toUint64(value: bigint): Uint64 {
  return value <= Number.MAX_SAFE_INTEGER ? Number(value) : value;
}

/** Takes what C's `strtoull` does, leading spaces, zeros and a plus sign too, but no negative number. */
export function parseUint64(text: string): Uint64 | undefined {
  if (!/^[ \t-\r]*\+?\d+$/.test(text)) return undefined;
  if (text.length <= MOST_SAFE_DIGITS) return Number(text);
  const value = BigInt(text);
  return value <= UINT64_MAX ? toUint64(value) : undefined;
}

export function compareIds(left: StreamId, right: StreamId): number {
  if (left.ms !== right.ms) return left.ms < right.ms ? -1 : 1;
  if (left.seq !== right.seq) return left.seq < right.seq ? -1 : 1;
  return 0;
}

export function formatId({ ms, seq }: StreamId): string {
  return `${ms}-${seq}`;
}

/** The smallest ID above `id`, if there is one. */
export function idAfter({ ms, seq }: StreamId): StreamId | undefined {
  if (seq !== UINT64_MAX) return { ms, seq: step(seq, 1) };
  return ms === UINT64_MAX ? undefined : { ms: step(ms, 1), seq: 0 };
}

/** The largest ID below `id`, if there is one. */
export function idBefore({ ms, seq }: StreamId): StreamId | undefined {
  if (seq !== 0) return { ms, seq: step(seq, -1) };
  return ms === 0 ? undefined : { ms: step(ms, -1), seq: UINT64_MAX };
}

function step(value: Uint64, by: 1 | -1): Uint64 {
  if (typeof value === 'number' && value < Number.MAX_SAFE_INTEGER) return value + by;
  return toUint64(BigInt(value) + BigInt(by));
}

export function readUint64(bytes: Buffer, at: number): Uint64 {
  const value = bytes.readUInt32BE(at) * WORD + bytes.readUInt32BE(at + 4);
  return Number.isSafeInteger(value) ? value : bytes.readBigUInt64BE(at);
}

/** Returns where the value ends. */
export function writeUint64(bytes: Buffer, at: number, value: Uint64): number {
  if (typeof value === 'bigint') return bytes.writeBigUInt64BE(value, at);
  return bytes.writeUInt32BE(value >>> 0, bytes.writeUInt32BE(Math.floor(value / WORD), at));
}

export function readId(bytes: Buffer, at: number): StreamId {
  return { ms: readUint64(bytes, at), seq: readUint64(bytes, at + ID_SIZE / 2) };
}

/** Big-endian, as an RDB file has it, so that IDs sort as their bytes do. Returns where it ends. */
export function writeId(bytes: Buffer, at: number, { ms, seq }: StreamId): number {
  return writeUint64(bytes, writeUint64(bytes, at, ms), seq);
}
