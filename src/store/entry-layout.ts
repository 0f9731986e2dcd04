// The bytes of an entry, in 32-bit words:
//
//   0  access (24 bits: LRU clock, or LFU minutes and counter) | flags | type (3 bits)
//   1  the key's length
//   2  the payload's length, or the number of its box when the value is an object
//   3  expiry, high half   ┐
//   4  expiry, low half    │ only with HAS_EXPIRY
//   5  place in the heap   ┘
//
// and then the key and the payload, side by side, so that one cache miss reaches all of a small entry.

export const HEAD = 0;
export const KEY_LENGTH = 1;
export const PAYLOAD_LENGTH = 2;
export const EXPIRY_HIGH = 3;
export const EXPIRY_LOW = 4;
export const HEAP_POSITION = 5;

export const TYPE_MASK = 0b111;
export const IS_BOXED = 1 << 3;
export const HAS_EXPIRY = 1 << 4;
export const IS_EDITED = 1 << 5;
export const ACCESS_SHIFT = 8;

/** The bytes before the key, given the entry's first word. */
export function headerSize(head: number): number {
  return (head & HAS_EXPIRY) === 0 ? 12 : 24;
}

/** In the order of their codes. */
export const TYPE_NAMES = ['string', 'list', 'set', 'zset', 'hash', 'stream', 'module'] as const;
export type TypeName = (typeof TYPE_NAMES)[number];
