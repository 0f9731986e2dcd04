// Finds addresses by hash: open addressing in typed arrays, resized a segment at a time.
//
// The top bits of a 31-bit hash choose a segment through a directory, and the next bits its home slot
// there. A slot is the whole hash and an address, so resizing never reads an entry. Collisions probe
// linearly, and a removal shifts its followers back, so there are no tombstones. A full segment
// doubles until it has SEGMENT_SLOTS, and splits in two after that; sparse ones merge and halve again.
// No step moves more than one segment, which bounds a pause at a fraction of a millisecond.
//
// Slots are in hash order, so a scan's cursor is simply a hash. It means the same at every table size:
// a scan returns each key that stays throughout exactly once, whatever resizing happens meanwhile.
import { type Address, NO_ADDRESS } from './arena.ts';

const HASH_BITS = 31;
export const HASH_SPACE = 2 ** HASH_BITS;
const FEWEST_SLOTS = 8;
const SEGMENT_SLOTS = 32_768;
const BYTES_A_SLOT = 8;

export class Segment {
  /** Pairs of a hash and an address. A position is an even index into it. */
  readonly slots: Int32Array;
  /** Wraps a position around the end. */
  readonly mask: number;
  private readonly shift: number;
  size = 0;

  /** It holds the hashes that share their top `depth` bits. */
  constructor(
    readonly depth: number,
    readonly capacity: number,
  ) {
    this.slots = new Int32Array(2 * capacity);
    this.mask = 2 * capacity - 1;
    this.shift = HASH_BITS - depth - (31 - Math.clz32(capacity));
  }

  homeOf(hash: number): number {
    return ((hash >>> this.shift) << 1) & this.mask;
  }

  add(hash: number, address: Address): void {
    const { slots, mask } = this;
    let position = this.homeOf(hash);
    while (slots[position + 1] !== NO_ADDRESS) position = (position + 2) & mask;
    slots[position] = hash;
    slots[position + 1] = address;
    this.size++;
  }

  positionOf(hash: number, address: Address): number {
    const { slots, mask } = this;
    let position = this.homeOf(hash);
    while (slots[position + 1] !== address) position = (position + 2) & mask;
    return position;
  }

  removeAt(position: number): void {
    const { slots, mask } = this;
    let gap = position;
    for (let next = (gap + 2) & mask; slots[next + 1] !== NO_ADDRESS; next = (next + 2) & mask) {
      const mayFillGap = ((next - this.homeOf(slots[next])) & mask) >= ((next - gap) & mask);
      if (!mayFillGap) continue;
      slots[gap] = slots[next];
      slots[gap + 1] = slots[next + 1];
      gap = next;
    }
    slots[gap + 1] = NO_ADDRESS;
    this.size--;
  }

  /** Appends the addresses whose hash is from `first` to `last`, both of which belong to this segment. */
  collect(first: number, last: number, addresses: Address[]): void {
    const { slots, mask } = this;
    const start = this.homeOf(first);
    const homes = this.homeOf(last) - start;
    for (let step = 0; step < mask; step += 2) {
      const position = (start + step) & mask;
      const address = slots[position + 1];
      if (address === NO_ADDRESS) {
        if (step >= homes) return;
      } else if (slots[position] >= first && slots[position] <= last) {
        addresses.push(address);
      }
    }
  }
}

export class HashIndex {
  size = 0;
  bytes = FEWEST_SLOTS * BYTES_A_SLOT;
  /** A segment stands in it once for each value of the top `depth` bits that it covers. */
  private directory: Segment[] = [new Segment(0, FEWEST_SLOTS)];
  private depth = 0;

  segmentOf(hash: number): Segment {
    return this.directory[hash >>> (HASH_BITS - this.depth)];
  }

  /** The first address that has `hash`. Another key with the same hash may be what it holds. */
  firstWith(hash: number): Address {
    const segment = this.segmentOf(hash);
    const { slots, mask } = segment;
    let position = segment.homeOf(hash);
    while (slots[position] !== hash && slots[position + 1] !== NO_ADDRESS) position = (position + 2) & mask;
    return slots[position + 1];
  }

  add(hash: number, address: Address): void {
    const segment = this.segmentOf(hash);
    segment.add(hash, address);
    this.size++;
    if (4 * segment.size > 3 * segment.capacity) this.grow(segment, hash);
  }

  replace(hash: number, address: Address, replacement: Address): void {
    const segment = this.segmentOf(hash);
    segment.slots[segment.positionOf(hash, address) + 1] = replacement;
  }

  remove(hash: number, address: Address): void {
    const segment = this.segmentOf(hash);
    segment.removeAt(segment.positionOf(hash, address));
    this.size--;
    if (8 * segment.size < segment.capacity) this.shrink(hash);
  }

  /** The addresses whose hash is at least `from` and less than `to`. */
  between(from: number, to: number): Address[] {
    const addresses: Address[] = [];
    for (let first = from; first < to; ) {
      const segment = this.segmentOf(first);
      const last = Math.min(first | (spanOf(segment.depth) - 1), to - 1);
      segment.collect(first, last, addresses);
      first = last + 1;
    }
    return addresses;
  }

  /** Any address, each as likely as the others. The index is not empty. */
  random(): Address {
    for (;;) {
      const segment = this.directory[Math.floor(Math.random() * this.directory.length)];
      // A segment that stands in the directory n times is drawn n times as often, so it has 1/n the chance.
      const slot = Math.floor(Math.random() * (segment.capacity << (this.depth - segment.depth)));
      if (slot >= segment.capacity) continue;
      const address = segment.slots[2 * slot + 1];
      if (address !== NO_ADDRESS) return address;
    }
  }

  /** `count` neighbours from a random place, at the cost of one cache miss. The index is not empty. */
  sample(count: number): Address[] {
    const addresses: Address[] = [];
    while (addresses.length < count) {
      const hash = Math.floor(Math.random() * HASH_SPACE);
      const segment = this.segmentOf(hash);
      const { slots, mask } = segment;
      const wanted = Math.min(count, addresses.length + segment.size);
      for (let position = segment.homeOf(hash); addresses.length < wanted; position = (position + 2) & mask) {
        if (slots[position + 1] !== NO_ADDRESS) addresses.push(slots[position + 1]);
      }
    }
    return addresses;
  }

  private grow(segment: Segment, hash: number): void {
    if (segment.capacity < SEGMENT_SLOTS) {
      this.install(new Segment(0, 2 * segment.capacity), hash);
    } else {
      if (segment.depth === this.depth) {
        this.directory = this.directory.flatMap((each) => [each, each]);
        this.depth++;
      }
      const depth = segment.depth + 1;
      this.install(new Segment(depth, SEGMENT_SLOTS), hash);
      this.install(new Segment(depth, SEGMENT_SLOTS), hash ^ spanOf(depth));
    }
    this.rehash(segment);
  }

  private shrink(hash: number): void {
    for (let segment = this.segmentOf(hash); 8 * segment.size < segment.capacity; ) {
      if (segment.depth > 0) {
        const sibling = this.segmentOf(hash ^ spanOf(segment.depth));
        if (sibling.depth !== segment.depth || 2 * (segment.size + sibling.size) > SEGMENT_SLOTS) return;
        this.install(new Segment(segment.depth - 1, SEGMENT_SLOTS), hash);
        this.rehash(sibling);
      } else {
        if (segment.capacity === FEWEST_SLOTS) return;
        this.depth = 0;
        this.directory = [segment];
        this.install(new Segment(0, segment.capacity / 2), hash);
      }
      this.rehash(segment);
      segment = this.segmentOf(hash);
    }
  }

  /** Makes `segment` the one for `hash`, and for all that share its top bits. */
  private install(segment: Segment, hash: number): void {
    const copies = 1 << (this.depth - segment.depth);
    const first = (hash >>> (HASH_BITS - this.depth)) & -copies;
    this.directory.fill(segment, first, first + copies);
    this.bytes += segment.capacity * BYTES_A_SLOT;
  }

  /** Moves the slots of a segment that has been replaced into its successors. */
  private rehash({ slots, capacity }: Segment): void {
    for (let position = 0; position < slots.length; position += 2) {
      const address = slots[position + 1];
      if (address !== NO_ADDRESS) this.segmentOf(slots[position]).add(slots[position], address);
    }
    this.bytes -= capacity * BYTES_A_SLOT;
  }
}

/** How many hashes a segment of this depth covers. */
function spanOf(depth: number): number {
  return 2 ** (HASH_BITS - depth);
}
