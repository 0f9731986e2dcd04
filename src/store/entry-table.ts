import { randomInt } from 'node:crypto';
import { compareText, holdsText, readText, writeText } from '../resp/bytes.ts';
import { type KeyOrigin, NO_START } from '../resp/key-origin.ts';
import { type Address, Arena, NO_ADDRESS } from './arena.ts';
import { Boxes } from './boxes.ts';
import { Entry } from './entry.ts';
import { ACCESS_SHIFT, HEAD, headerSize, KEY_LENGTH, PAYLOAD_LENGTH } from './entry-layout.ts';
import { ExpiryHeap } from './expiry-heap.ts';
import { HASH_SPACE, HashIndex } from './hash-index.ts';
import { hashKey } from './key-hash.ts';

/** One step of a scan. A cursor of 0 starts a scan, and ends it. */
export interface ScanPage {
  entries: Entry[];
  cursor: number;
}

export const UNKNOWN_ADDRESS = -1;

/** The key that a table is likely to be asked for next, with its hash and, if that is known, its address. */
export class Expectation implements KeyOrigin {
  key = '';
  start = NO_START;
  address: Address = UNKNOWN_ADDRESS;

  constructor(
    public hash: number,
    /** The table's, at the time. An address holds until a slot is freed, and NO_ADDRESS until a key is added too. */
    readonly version: number,
    readonly size: number,
  ) {}
}

/** A page's strings are on Node's heap, which the store can outgrow. */
export const PAGE_BYTES = 4 * 2 ** 20;
const ITERATION_BATCH = 256;
const EMPTY_RANGES_A_PAGE = 10;

/**
 * An off-heap map from strings to entries, each with a payload and an optional expiry. It is a database's
 * keyspace, and also a large hash, set or sorted set. It owns its memory, so dropping it frees it all.
 *
 * Each table has its own seed. Besides keeping hashes unpredictable, that keeps a copy fast: keys that
 * arrive in one table's order would all collide in another with the same seed.
 */
export class EntryTable {
  readonly arena = new Arena();
  readonly index = new HashIndex();
  /** Counts the slots freed, so that an `Entry` can tell that it may have moved. */
  version = 0;
  readonly seed = randomInt(HASH_SPACE) | 0;
  private expected = new Expectation(hashKey('', this.seed), 0, 0);
  private heap: ExpiryHeap | undefined = undefined;
  private boxed: Boxes | undefined = undefined;

  get size(): number {
    return this.index.size;
  }

  /** The memory in use, with that of boxed values. */
  get bytes(): number {
    return this.arena.usedBytes + this.index.bytes + (this.heap?.bytes ?? 0) + (this.boxed?.bytes ?? 0);
  }

  get expiries(): ExpiryHeap {
    this.heap ??= new ExpiryHeap(this.arena);
    return this.heap;
  }

  get boxes(): Boxes {
    this.boxed ??= new Boxes();
    return this.boxed;
  }

  /** How many entries have an expiry. */
  get expiringCount(): number {
    return this.heap?.size ?? 0;
  }

  /** The soonest expiry, if any entry has one. */
  get nextExpiry(): number | undefined {
    return this.expiringCount > 0 ? this.expiries.timeAt(0) : undefined;
  }

  hashOf(key: string): number {
    const { expected } = this;
    if (key !== expected.key) return hashKey(key, this.seed);
    // A module passes an equal copy. With that one remembered, the next comparison is of pointers.
    expected.key = key;
    return expected.hash;
  }

  /** For a batch of look-ups to fill in, key by key. A young object takes young strings at no cost to the collector. */
  expectAnew(): Expectation {
    this.expected = new Expectation(hashKey('', this.seed), this.version, this.size);
    return this.expected;
  }

  find(key: string, hash: number = this.hashOf(key)): Entry | undefined {
    const address = this.isKnown(key, hash) ? this.expected.address : this.addressOf(key, hash);
    return address === NO_ADDRESS ? undefined : new Entry(this, key, hash, address);
  }

  has(key: string): boolean {
    return this.addressOf(key, this.hashOf(key)) !== NO_ADDRESS;
  }

  /** Adds `key`, which is not in the table, as a string of `length` bytes that hold anything. */
  add(key: string, length: number, hash: number = this.hashOf(key)): Entry {
    const address = this.allocate(0, key, length);
    this.index.add(hash, address);
    return new Entry(this, key, hash, address);
  }

  /** The entry of `key`, added with an empty payload if there is none. */
  findOrAdd(key: string): Entry {
    const hash = this.hashOf(key);
    return this.find(key, hash) ?? this.add(key, 0, hash);
  }

  delete(key: string): boolean {
    const entry = this.find(key);
    entry?.remove();
    return entry !== undefined;
  }

  keyAt(address: Address): string {
    const slab = this.arena.slabOf(address);
    const offset = slab.offsetOf(address);
    const start = offset + headerSize(slab.words[(offset >> 2) + HEAD]);
    return readText(slab.bytes, start, start + slab.words[(offset >> 2) + KEY_LENGTH]);
  }

  /** Orders the key at `address` against `key`, without making a string of it. */
  compareKeyAt(address: Address, key: string): number {
    const slab = this.arena.slabOf(address);
    const offset = slab.offsetOf(address);
    const start = offset + headerSize(slab.words[(offset >> 2) + HEAD]);
    return compareText(slab.bytes, start, start + slab.words[(offset >> 2) + KEY_LENGTH], key);
  }

  /** As `Entry.access`, without making a string of the key. */
  accessAt(address: Address): number {
    const slab = this.arena.slabOf(address);
    return slab.words[(slab.offsetOf(address) >> 2) + HEAD] >>> ACCESS_SHIFT;
  }

  entryAt(address: Address): Entry {
    const key = this.keyAt(address);
    return new Entry(this, key, hashKey(key, this.seed), address);
  }

  random(): Entry | undefined {
    return this.size === 0 ? undefined : this.entryAt(this.index.random());
  }

  soonestExpiring(): Entry | undefined {
    return this.expiringCount === 0 ? undefined : this.entryAt(this.expiries.addressAt(0));
  }

  /**
   * About `count` entries, or fewer if they are large: exactly those whose hash is from `cursor` up to the page's
   * own cursor. `reads` says what the caller will make strings of.
   */
  scan(cursor: number, count: number, reads: 'keys' | 'payloads' = 'keys'): ScanPage {
    const width = Math.ceil((HASH_SPACE * count) / Math.max(this.size, 1));
    let addresses: Address[] = [];
    let start = cursor;
    let end = cursor;
    for (
      let ranges = 0;
      ranges < EMPTY_RANGES_A_PAGE && addresses.length === 0 && end < HASH_SPACE;
      ranges++
    ) {
      start = end;
      end = Math.min(start + width, HASH_SPACE);
      addresses = this.index.between(start, end);
    }
    while (addresses.length > 1 && end - start > 1 && this.textBytesAt(addresses, reads) > PAGE_BYTES) {
      end = start + Math.floor((end - start) / 2);
      addresses = this.index.between(start, end);
    }
    return {
      entries: addresses.map((address) => this.entryAt(address)),
      cursor: end < HASH_SPACE ? end : 0,
    };
  }

  /** Every entry once. The loop may change or remove the entry that it is at, and add others. */
  *[Symbol.iterator](): IterableIterator<Entry> {
    let cursor = 0;
    do {
      const page = this.scan(cursor, ITERATION_BATCH);
      yield* page.entries;
      cursor = page.cursor;
    } while (cursor !== 0);
  }

  /** For `Entry`: a slot with its header and key written, which the index does not know yet. */
  allocate(head: number, key: string, length: number): Address {
    const address = this.arena.allocate(headerSize(head) + key.length + length);
    const slab = this.arena.slabOf(address);
    const offset = slab.offsetOf(address);
    slab.words[(offset >> 2) + HEAD] = head;
    slab.words[(offset >> 2) + KEY_LENGTH] = key.length;
    slab.words[(offset >> 2) + PAYLOAD_LENGTH] = length;
    writeText(slab.bytes, offset + headerSize(head), key);
    return address;
  }

  /** For `Entry`. */
  free(address: Address): void {
    this.arena.free(address);
    this.expected.address = UNKNOWN_ADDRESS;
    this.version = (this.version + 1) & 0x3fffffff;
  }

  /** For `Entry`: where its key is now. */
  relocated(key: string, hash: number): Address {
    const address = this.addressOf(key, hash);
    if (address === NO_ADDRESS) throw new Error('an entry was used after its key was removed');
    return address;
  }

  private textBytesAt(addresses: readonly Address[], reads: 'keys' | 'payloads'): number {
    let bytes = 0;
    for (const address of addresses) {
      const slab = this.arena.slabOf(address);
      bytes += reads === 'keys' ? slab.words[(slab.offsetOf(address) >> 2) + KEY_LENGTH] : slab.slotSize;
    }
    return bytes;
  }

  private isKnown(key: string, hash: number): boolean {
    const { expected } = this;
    if (hash !== expected.hash || expected.version !== this.version) return false;
    const holds =
      expected.address === NO_ADDRESS ? expected.size === this.size : expected.address !== UNKNOWN_ADDRESS;
    return holds && key === expected.key;
  }

  private addressOf(key: string, hash: number): Address {
    const segment = this.index.segmentOf(hash);
    const { slots, mask } = segment;
    for (let position = segment.homeOf(hash); ; position = (position + 2) & mask) {
      const address = slots[position + 1];
      if (address === NO_ADDRESS) return NO_ADDRESS;
      if (slots[position] === hash && this.holdsKey(address, key)) return address;
    }
  }

  private holdsKey(address: Address, key: string): boolean {
    const slab = this.arena.slabOf(address);
    const offset = slab.offsetOf(address);
    if (slab.words[(offset >> 2) + KEY_LENGTH] !== key.length) return false;
    return holdsText(slab.bytes, offset + headerSize(slab.words[(offset >> 2) + HEAD]), key);
  }
}
