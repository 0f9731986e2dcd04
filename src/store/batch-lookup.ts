import { type Address, NO_ADDRESS } from './arena.ts';
import { HEAD, headerSize, KEY_LENGTH } from './entry-layout.ts';
import { type EntryTable, Expectation, UNKNOWN_ADDRESS } from './entry-table.ts';
import { hashBytes } from './key-hash.ts';

/** A longer argument is more likely a script or a message than a key. */
const LONGEST_KEY = 256;
const SKIPPED = -1;
const CACHE_LINE = 64;
/** A probe seldom goes further. */
const SLOT_WORDS = 8;
const NO_WORDS = new Int32Array(0);

/**
 * Looks up the keys of a pipeline before its first command runs. Each stage is a loop of its own over all of them,
 * so that their cache misses overlap rather than stall each look-up in turn. It reads the keys from the raw input.
 */
export class BatchLookup {
  /** What the early reads added up to. It is stored only so that they are not optimised away. */
  checksum = 0;
  /** What the table was last told. */
  expectation = new Expectation(0, 0, 0);
  private readonly starts: Int32Array;
  private readonly lengths: Int32Array;
  private readonly hashes: Int32Array;
  private readonly addresses: Int32Array;
  /** The memory that a stage reads early: a range of words in each of these. */
  private readonly targets: Int32Array[] = [];
  private readonly firstWords: Int32Array;
  private readonly lastWords: Int32Array;

  constructor(capacity: number) {
    this.starts = new Int32Array(capacity);
    this.lengths = new Int32Array(capacity);
    this.hashes = new Int32Array(capacity);
    this.addresses = new Int32Array(capacity);
    this.firstWords = new Int32Array(capacity);
    this.lastWords = new Int32Array(capacity);
  }

  /** Says where in the input the key at `position` is. A negative `start` skips it. */
  place(position: number, start: number, length: number): void {
    this.starts[position] = start < 0 || length > LONGEST_KEY ? SKIPPED : start;
    this.lengths[position] = length;
  }

  run(table: EntryTable, input: DataView, count: number): void {
    this.expectation = table.expectAnew();
    this.touch(this.aimAtSlots(table, input, count));
    this.touch(this.aimAtEntries(table, count));
    const { starts, lengths, addresses } = this;
    for (let i = 0; i < count; i++) {
      if (addresses[i] === NO_ADDRESS || addresses[i] === UNKNOWN_ADDRESS) continue;
      if (!holdsBytes(table, addresses[i], input, starts[i], lengths[i])) addresses[i] = UNKNOWN_ADDRESS;
    }
  }

  /** Tells the table what was found for `key`, the one at `position`, whose command is about to run. */
  announce(position: number, key: string): void {
    if (this.starts[position] === SKIPPED) return;
    const { expectation } = this;
    expectation.key = key;
    expectation.start = this.starts[position];
    expectation.hash = this.hashes[position];
    expectation.address = this.addresses[position];
  }

  /** Hashes the keys. Like the next, it returns how many targets it has set. */
  private aimAtSlots({ index, seed }: EntryTable, input: DataView, count: number): number {
    const { starts, lengths, hashes } = this;
    for (let i = 0; i < count; i++) {
      const hash = starts[i] === SKIPPED ? 0 : hashBytes(input, starts[i], lengths[i], seed);
      const segment = index.segmentOf(hash);
      hashes[i] = hash;
      this.aim(i, segment.slots, segment.homeOf(hash), SLOT_WORDS);
    }
    return count;
  }

  private aimAtEntries({ index, arena }: EntryTable, count: number): number {
    const { starts, hashes, addresses } = this;
    let targets = 0;
    for (let i = 0; i < count; i++) {
      const address = starts[i] === SKIPPED ? NO_ADDRESS : index.firstWith(hashes[i]);
      addresses[i] = address;
      if (address === NO_ADDRESS) continue;
      const slab = arena.slabOf(address);
      this.aim(targets++, slab.words, slab.offsetOf(address) >> 2, Math.min(slab.slotSize, CACHE_LINE) >> 2);
    }
    return targets;
  }

  private aim(target: number, words: Int32Array, first: number, length: number): void {
    this.targets[target] = words;
    this.firstWords[target] = first;
    this.lastWords[target] = Math.min(first + length, words.length) - 1;
  }

  /** The shorter this loop, the more of its reads the processor has under way at once. */
  private touch(count: number): void {
    const { targets, firstWords, lastWords } = this;
    let sum = 0;
    for (let i = 0; i < count; i++) sum ^= targets[i][firstWords[i]] ^ targets[i][lastWords[i]];
    this.checksum = sum & 0xffff;
    // The memory may be about to be freed.
    for (let i = 0; i < count; i++) targets[i] = NO_WORDS;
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
