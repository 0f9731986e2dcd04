import { type Address, NO_ADDRESS } from './arena.ts';
import { HEAD, headerSize, KEY_LENGTH } from './entry-layout.ts';
import { type EntryTable, Expectation } from './entry-table.ts';
import { hashBytes } from './key-hash.ts';

/** A longer argument is more likely a script or a message than a key. */
const LONGEST_KEY = 256;
const SKIPPED = -1;
const CACHE_LINE = 64;

/**
 * Looks up the keys of a pipeline before its first command runs. Each stage is a loop of its own over all of them,
 * so that their cache misses overlap rather than stall each look-up in turn. It reads the keys from the raw input.
 */
export class BatchLookup {
  /** What the early reads added up to. It is stored only so that they are not optimised away. */
  checksum = 0;
  private expectation = new Expectation(0, 0);
  private readonly starts: Int32Array;
  private readonly lengths: Int32Array;
  private readonly hashes: Int32Array;
  private readonly addresses: Int32Array;

  constructor(capacity: number) {
    const memory = new Int32Array(4 * capacity);
    [this.starts, this.lengths, this.hashes, this.addresses] = [0, 1, 2, 3].map((part) =>
      memory.subarray(part * capacity, (part + 1) * capacity),
    );
  }

  /** Says where in the input the key at `position` is. A negative `start` skips it. */
  place(position: number, start: number, length: number): void {
    this.starts[position] = start < 0 || length > LONGEST_KEY ? SKIPPED : start;
    this.lengths[position] = length;
  }

  run(table: EntryTable, input: DataView, count: number): void {
    const { starts, lengths, hashes, addresses } = this;
    this.expectation = table.expectAnew();
    for (let i = 0; i < count; i++) {
      hashes[i] = starts[i] === SKIPPED ? 0 : hashBytes(input, starts[i], lengths[i], table.seed);
    }
    this.touchSlots(table, count);
    for (let i = 0; i < count; i++) {
      addresses[i] = starts[i] === SKIPPED ? NO_ADDRESS : table.index.firstWith(hashes[i]);
    }
    this.touchEntries(table, count);
    for (let i = 0; i < count; i++) {
      if (addresses[i] === NO_ADDRESS) continue;
      if (!holdsBytes(table, addresses[i], input, starts[i], lengths[i])) addresses[i] = NO_ADDRESS;
    }
  }

  /** Tells the table what was found for `key`, the one at `position`, whose command is about to run. */
  announce(position: number, key: string): void {
    if (this.starts[position] === SKIPPED) return;
    const { expectation } = this;
    expectation.key = key;
    expectation.hash = this.hashes[position];
    expectation.address = this.addresses[position];
  }

  private touchSlots({ index }: EntryTable, count: number): void {
    const { hashes } = this;
    let sum = 0;
    for (let i = 0; i < count; i++) {
      const segment = index.segmentOf(hashes[i]);
      sum ^= segment.slots[segment.homeOf(hashes[i])];
    }
    this.checksum = sum;
  }

  private touchEntries({ arena }: EntryTable, count: number): void {
    const { addresses } = this;
    let sum = 0;
    for (let i = 0; i < count; i++) {
      if (addresses[i] === NO_ADDRESS) continue;
      const slab = arena.slabOf(addresses[i]);
      const word = slab.offsetOf(addresses[i]) >> 2;
      sum ^= slab.words[word] ^ slab.words[word + (Math.min(slab.slotSize, CACHE_LINE) >> 2) - 1];
    }
    this.checksum ^= sum;
  }
}

function holdsBytes(
  { arena }: EntryTable,
  address: Address,
  input: DataView,
  start: number,
  length: number,
): boolean {
  const slab = arena.slabOf(address);
  const { words, bytes } = slab;
  const offset = slab.offsetOf(address);
  if (words[(offset >> 2) + KEY_LENGTH] !== length) return false;
  const key = offset + headerSize(words[(offset >> 2) + HEAD]);
  let at = 0;
  for (; at + 4 <= length; at += 4)
    if (words[(key + at) >> 2] !== input.getInt32(start + at, true)) return false;
  for (; at < length; at++) if (bytes[key + at] !== input.getUint8(start + at)) return false;
  return true;
}
