// The listpack: Redis's packed sequence since 7.0, and the form of a stream's blocks in every version.
//
// It is its size (32 bits), its count (16 bits), the items, and a byte of 255. An item is an integer or a
// string, whose first byte says which and how wide, and then its own size again, for walking backwards.
import { writeText } from '../../resp/bytes.ts';
import type { Int64 } from '../../resp/numbers.ts';
import { VALKEY_VERSION } from './format.ts';
import { PackedCursor } from './packed-cursor.ts';

const HEADER_SIZE = 6;
const UNKNOWN_COUNT = 0xffff;
/** The most that an item takes beyond the characters of a string. */
const ITEM_OVERHEAD = 10;
const SHORT_STRING = 0x80;
const INT13 = 0xc0;
const MEDIUM_STRING = 0xe0;
const LONG_STRING = 0xf0;
const INT16 = 0xf1;
const END = 0xff;
/** Before Valkey 9, a size that exactly fills two or more bytes of its trailer has this byte before it. */
const PADDING = 0;
/** The sizes of the integers from `INT16` on. */
const INTEGER_SIZES = [2, 3, 4, 8];

export function readListpack(bytes: Buffer): string[] {
  const cursor = new PackedCursor(bytes, 'listpack');
  cursor.expect(cursor.unsigned(4) === bytes.length);
  const count = cursor.unsigned(2);
  for (let first = cursor.byte(); first !== END; first = cursor.byte()) {
    const start = cursor.at - 1;
    cursor.add(readItem(cursor, first));
    const size = trailerSize(cursor.at - start);
    if (cursor.byte() === PADDING) cursor.skip(1);
    cursor.skip(size - 1);
  }
  cursor.expect(count === cursor.items.length || count === UNKNOWN_COUNT);
  return cursor.finish();
}

function readItem(cursor: PackedCursor, first: number): string {
  if (first < SHORT_STRING) return String(first);
  if (first < INT13) return cursor.text(first - SHORT_STRING);
  if (first < MEDIUM_STRING) return String((((first << 8) | cursor.byte()) << 19) >> 19);
  if (first < LONG_STRING) return cursor.text(((first - MEDIUM_STRING) << 8) | cursor.byte());
  if (first === LONG_STRING) return cursor.text(cursor.unsigned(4));
  return cursor.integer(INTEGER_SIZES[first - INT16] ?? cursor.damaged());
}

/** Seven bits a byte. */
function trailerSize(size: number): number {
  return Math.ceil((32 - Math.clz32(size)) / 7);
}

/** `version` is that of the file or the payload. */
export function writeListpack(items: readonly (string | Int64)[], version: number): Buffer {
  let room = HEADER_SIZE + 1;
  for (const item of items) room += ITEM_OVERHEAD + (typeof item === 'string' ? item.length : 0);
  const bytes = Buffer.allocUnsafe(room);
  let at = HEADER_SIZE;
  for (const item of items) {
    const end = typeof item === 'string' ? writeString(bytes, at, item) : writeInteger(bytes, at, item);
    at = writeTrailer(bytes, end, end - at, version);
  }
  bytes[at++] = END;
  bytes.writeUInt32LE(at, 0);
  bytes.writeUInt16LE(Math.min(items.length, UNKNOWN_COUNT), 4);
  return bytes.subarray(0, at);
}

function writeString(bytes: Buffer, at: number, text: string): number {
  const { length } = text;
  if (length < 1 << 6) return writeText(bytes, bytes.writeUInt8(SHORT_STRING | length, at), text);
  if (length < 1 << 12) return writeText(bytes, bytes.writeUInt16BE((MEDIUM_STRING << 8) | length, at), text);
  return writeText(bytes, bytes.writeUInt32LE(length, bytes.writeUInt8(LONG_STRING, at)), text);
}

function writeInteger(bytes: Buffer, at: number, value: Int64): number {
  if (value >= 0 && value < SHORT_STRING) return bytes.writeUInt8(Number(value), at);
  if (value >= -4096 && value < 4096) return bytes.writeUInt16BE((INT13 << 8) | (Number(value) & 0x1fff), at);
  const size = INTEGER_SIZES.find((each) => Math.abs(Number(value)) < 2 ** (8 * each - 1)) ?? 8;
  bytes[at] = INT16 + INTEGER_SIZES.indexOf(size);
  if (size === 8) return bytes.writeBigInt64LE(BigInt(value), at + 1);
  return bytes.writeIntLE(Number(value), at + 1, size);
}

function writeTrailer(bytes: Buffer, at: number, size: number, version: number): number {
  const mayBePadded = version < VALKEY_VERSION && size >= 1 << 7;
  const end = at + trailerSize(mayBePadded ? size + 1 : size);
  for (let place = end - 1, rest = size; place >= at; place--, rest >>>= 7) {
    bytes[place] = (rest & 0x7f) | (place > at ? 0x80 : 0);
  }
  return end;
}
