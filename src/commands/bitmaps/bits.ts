// Bytes seen as a row of bits. Bit 0 is the highest bit of the first byte. An offset may pass 2^31, so it
// is never shifted.

export type Bit = 0 | 1;

/** The bits of a missing key. */
export const NO_BYTES = Buffer.alloc(0);

export function byteOf(offset: number): number {
  return Math.floor(offset / 8);
}

/** A bit past the end is 0. */
export function getBit(bytes: Buffer, offset: number): Bit {
  const index = byteOf(offset);
  return index < bytes.length && bytes[index] & maskOf(offset) ? 1 : 0;
}

export function flipBit(bytes: Buffer, offset: number): void {
  bytes[byteOf(offset)] ^= maskOf(offset);
}

/** How many of the bits from `from` up to `to` are set. */
export function countBits(bytes: Buffer, from: number, to: number): number {
  const words = wordsOf(bytes);
  let count = 0;
  let offset = from;
  for (; offset < to && offset % 8 !== 0; offset++) count += getBit(bytes, offset);
  let index = byteOf(offset);
  for (const end = byteOf(to) - 4; index <= end; index += 4) count += countInWord(words.getInt32(index));
  for (offset = Math.max(offset, 8 * index); offset < to; offset++) count += getBit(bytes, offset);
  return count;
}

/** The offset of the first `bit` from `from` up to `to`. */
export function findBit(bytes: Buffer, bit: Bit, from: number, to: number): number | undefined {
  const words = wordsOf(bytes);
  const wordWithout = bit === 1 ? 0 : -1;
  let offset = from;
  for (; offset < to && offset % 8 !== 0; offset++) if (getBit(bytes, offset) === bit) return offset;
  let index = byteOf(offset);
  for (const end = byteOf(to) - 4; index <= end && words.getInt32(index) === wordWithout; ) index += 4;
  for (offset = Math.max(offset, 8 * index); offset < to; offset++) {
    if (getBit(bytes, offset) === bit) return offset;
  }
  return undefined;
}

/** The unsigned integer in `width` bits from `offset` on. */
export function readField(bytes: Buffer, offset: number, width: number): bigint {
  const end = offset + width;
  let window = 0n;
  for (let index = byteOf(offset); 8 * index < end; index++)
    window = (window << 8n) | BigInt(bytes[index] ?? 0);
  return BigInt.asUintN(width, window >> paddingAfter(end));
}

/** Stores the lowest `width` bits of `value`, in bytes that are long enough. */
export function writeField(bytes: Buffer, offset: number, width: number, value: bigint): void {
  const end = offset + width;
  let flips = (readField(bytes, offset, width) ^ BigInt.asUintN(width, value)) << paddingAfter(end);
  for (let index = byteOf(end - 1); flips !== 0n; index--, flips >>= 8n)
    bytes[index] ^= Number(flips & 0xffn);
}

export function wordsOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

function maskOf(offset: number): number {
  return 0x80 >> (offset % 8);
}

/** The bits from `end` up to the next whole byte. */
function paddingAfter(end: number): bigint {
  return BigInt((8 - (end % 8)) % 8);
}

/** Sums neighbouring bits, then pairs, then nibbles, and then all four bytes. */
function countInWord(word: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
