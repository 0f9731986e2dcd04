// The entries that have an expiry, soonest first: a 4-ary min-heap of (time, address) pairs.
//
// Each entry records its own place in the heap, so changing or removing an expiry is O(log n). Active
// expiry therefore takes exactly the keys that are due, with no sampling. The pairs are kept in pages,
// so growing never copies more than one page.
import type { Address, Arena } from './arena.ts';
import { HEAP_POSITION } from './entry-layout.ts';

const PAGE_BITS = 14;
const PAGE_SIZE = 1 << PAGE_BITS;
const BYTES_A_PAIR = 16;
const ARITY = 4;

export class ExpiryHeap {
  size = 0;
  private readonly pages: Float64Array[] = [new Float64Array(2 * ARITY)];

  constructor(private readonly arena: Arena) {}

  get bytes(): number {
    return this.size * BYTES_A_PAIR;
  }

  timeAt(position: number): number {
    return this.pages[position >> PAGE_BITS][2 * (position & (PAGE_SIZE - 1))];
  }

  /** `count` addresses drawn at random. The heap is not empty. */
  sample(count: number): Address[] {
    const addresses: Address[] = [];
    while (addresses.length < count) addresses.push(this.addressAt(Math.floor(Math.random() * this.size)));
    return addresses;
  }

  addressAt(position: number): Address {
    return this.pages[position >> PAGE_BITS][2 * (position & (PAGE_SIZE - 1)) + 1] | 0;
  }

  /** How many times are before `time`, at `position` and under it. It visits few besides those. */
  countBefore(time: number, position = 0): number {
    if (position >= this.size || this.timeAt(position) >= time) return 0;
    let count = 1;
    for (let child = 1; child <= ARITY; child++) count += this.countBefore(time, ARITY * position + child);
    return count;
  }

  add(time: number, address: Address): void {
    this.makeRoom();
    this.update(this.size++, time, address);
  }

  remove(position: number): void {
    const last = --this.size;
    if (position !== last) this.update(position, this.timeAt(last), this.addressAt(last));
    if (this.pages.length > (last >> PAGE_BITS) + 2) this.pages.pop();
  }

  /** Replaces the pair at `position`, and moves the new one to where it belongs. */
  update(position: number, time: number, address: Address): void {
    const raised = this.raise(position, time);
    this.place(raised === position ? this.lower(position, time) : raised, time, address);
  }

  private raise(from: number, time: number): number {
    let position = from;
    while (position > 0) {
      const parent = (position - 1) >> 2;
      if (this.timeAt(parent) <= time) break;
      this.place(position, this.timeAt(parent), this.addressAt(parent));
      position = parent;
    }
    return position;
  }

  private lower(from: number, time: number): number {
    for (let position = from; ; ) {
      let soonest = position;
      let soonestTime = time;
      const end = Math.min(ARITY * position + ARITY + 1, this.size);
      for (let child = ARITY * position + 1; child < end; child++) {
        if (this.timeAt(child) >= soonestTime) continue;
        soonest = child;
        soonestTime = this.timeAt(child);
      }
      if (soonest === position) return position;
      this.place(position, soonestTime, this.addressAt(soonest));
      position = soonest;
    }
  }

  private place(position: number, time: number, address: Address): void {
    const page = this.pages[position >> PAGE_BITS];
    const at = 2 * (position & (PAGE_SIZE - 1));
    page[at] = time;
    page[at + 1] = address;
    const slab = this.arena.slabOf(address);
    slab.words[(slab.offsetOf(address) >> 2) + HEAP_POSITION] = position;
  }

  private makeRoom(): void {
    const [firstPage] = this.pages;
    if (this.size === this.pages.length * PAGE_SIZE) {
      this.pages.push(new Float64Array(2 * PAGE_SIZE));
    } else if (this.size < PAGE_SIZE && 2 * this.size === firstPage.length) {
      this.pages[0] = new Float64Array(2 * firstPage.length);
      this.pages[0].set(firstPage);
    }
  }
}
