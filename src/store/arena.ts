// Off-heap memory in size-classed slabs.
//
// A slab is one buffer cut into equal slots. An address is the slab's number and the slot's index,
// in 31 bits, so that it fits a typed array and V8 never boxes it; 0 is no address. Sizes step by 8
// bytes up to 128 and by an eighth beyond, which bounds the waste and makes repeated growth amortised
// O(1). A class's slabs start small and double, so a small table costs little. A free slot holds the
// index of the next free one in its first word.
import { allocateBlock, type Block } from '../resp/bytes.ts';
import { fail } from '../resp/errors.ts';

export type Address = number;
export const NO_ADDRESS: Address = 0;

/**
 * With few slabs, their own objects stay in the processor's cache. Slabs and index segments a quarter of the size
 * make a GET among a million keys cost about 3% more.
 */
const SLOT_BITS = 14;
const MOST_SLOTS = 1 << SLOT_BITS;
const MOST_SLABS = 1 << (31 - SLOT_BITS);
const SMALLEST_SLAB = 512;
const ORDINARY_SLAB = 1 << 20;
/** A class of more than this many ordinary slabs gets larger ones, so that the slabs' numbers last. */
const MANY_SLABS = 256;
const LARGEST_SHARED_SLAB = 1 << 23;
const NO_SLOT = -1;

/** The size of the slot that holds `size` bytes. */
export function slotSizeFor(size: number): number {
  const step = size <= 128 ? 8 : 1 << (28 - Math.clz32(size - 1));
  return (size + step - 1) & -step;
}

export class Slab {
  readonly bytes: Block;
  readonly words: Int32Array;
  readonly slotSize: number;
  used = 0;
  /** Its place in its class's `open` list, while it has a free slot. */
  openIndex = 0;
  /** It takes no new entries, and goes when its last one has. */
  isDraining = false;
  private firstFree = NO_SLOT;

  constructor(
    readonly id: number,
    readonly sizeClass: SizeClass,
    readonly capacity: number,
  ) {
    this.slotSize = sizeClass.slotSize;
    this.bytes = allocateBlock(capacity * this.slotSize);
    this.words = new Int32Array(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length >> 2);
  }

  offsetOf(address: Address): number {
    return (address & (MOST_SLOTS - 1)) * this.slotSize;
  }

  take(): Address {
    // With no freed slot, the used ones are exactly the first ones.
    const slot = this.firstFree === NO_SLOT ? this.used : this.firstFree;
    if (this.firstFree !== NO_SLOT) this.firstFree = this.words[(slot * this.slotSize) >> 2];
    this.used++;
    return (this.id << SLOT_BITS) | slot;
  }

  giveBack(address: Address): void {
    this.words[this.offsetOf(address) >> 2] = this.firstFree;
    this.firstFree = address & (MOST_SLOTS - 1);
    this.used--;
  }
}

class SizeClass {
  /** The slabs with a free slot. */
  readonly open: Slab[] = [];
  capacity = 0;

  constructor(readonly slotSize: number) {}

  /** As many slots as the class already has, within the bounds of a slab. */
  get nextSlabCapacity(): number {
    const wanted = Math.max(this.capacity, SMALLEST_SLAB / this.slotSize);
    const share = (this.capacity * this.slotSize) / MANY_SLABS;
    const mostBytes = Math.min(Math.max(share, ORDINARY_SLAB), LARGEST_SHARED_SLAB);
    return Math.max(1, Math.floor(Math.min(wanted, MOST_SLOTS, mostBytes / this.slotSize)));
  }

  markOpen(slab: Slab): void {
    slab.openIndex = this.open.push(slab) - 1;
  }

  markClosed(slab: Slab): void {
    const last = this.open.pop();
    if (last === undefined || last === slab) return;
    this.open[slab.openIndex] = last;
    last.openIndex = slab.openIndex;
  }
}

/** Stands where there is no slab, which keeps `slabs` an array of one kind of object. */
const VACANT = new Slab(0, new SizeClass(8), 0);

export class Arena {
  /** The bytes in slots that are taken. */
  usedBytes = 0;
  /** The bytes in all slabs. */
  reservedBytes = 0;
  private readonly slabs: Slab[] = [VACANT];
  private readonly vacantIds: number[] = [];
  private readonly classes = new Map<number, SizeClass>();
  private latestClass = VACANT.sizeClass;

  slabOf(address: Address): Slab {
    return this.slabs[address >> SLOT_BITS];
  }

  /** `size` is at least 12. The slot's content is whatever was there before. */
  allocate(size: number): Address {
    const sizeClass = this.classFor(slotSizeFor(size));
    const { open } = sizeClass;
    const slab = open.length > 0 ? open[open.length - 1] : this.addSlab(sizeClass);
    const address = slab.take();
    if (slab.used === slab.capacity) sizeClass.markClosed(slab);
    this.usedBytes += slab.slotSize;
    return address;
  }

  free(address: Address): void {
    const slab = this.slabOf(address);
    if (slab.used === slab.capacity) slab.sizeClass.markOpen(slab);
    slab.giveBack(address);
    this.usedBytes -= slab.slotSize;
    if (slab.used === 0) this.retire(slab);
  }

  /** Closes the emptiest slabs, as many as the others have room to take over. False if that is none. */
  drainSparseSlabs(): boolean {
    let hasDrained = false;
    for (const sizeClass of this.classes.values()) {
      let room = sizeClass.open.reduce((sum, { capacity, used }) => sum + capacity - used, 0);
      for (const slab of sizeClass.open.toSorted((a, b) => a.used / a.capacity - b.used / b.capacity)) {
        room -= slab.capacity;
        if (room < 0) break;
        sizeClass.markClosed(slab);
        slab.isDraining = true;
        hasDrained = true;
        if (slab.used === 0) this.removeSlab(slab);
      }
    }
    return hasDrained;
  }

  private classFor(slotSize: number): SizeClass {
    if (this.latestClass.slotSize === slotSize) return this.latestClass;
    let sizeClass = this.classes.get(slotSize);
    if (sizeClass === undefined) {
      sizeClass = new SizeClass(slotSize);
      this.classes.set(slotSize, sizeClass);
    }
    this.latestClass = sizeClass;
    return sizeClass;
  }

  private addSlab(sizeClass: SizeClass): Slab {
    const id = this.vacantIds.pop() ?? this.slabs.length;
    if (id >= MOST_SLABS)
      fail('OOM this database has no addresses left; spread the data over more databases');
    const slab = new Slab(id, sizeClass, sizeClass.nextSlabCapacity);
    this.slabs[id] = slab;
    this.reservedBytes += slab.bytes.length;
    sizeClass.capacity += slab.capacity;
    sizeClass.markOpen(slab);
    return slab;
  }

  /** One empty slab of small slots stays, or a key set and deleted in a loop would make one each time. */
  private retire(slab: Slab): void {
    const { sizeClass } = slab;
    const { open } = sizeClass;
    if (slab.isDraining || open.length > 1 || slab.slotSize > ORDINARY_SLAB / 8) this.removeSlab(slab);
    // A class with no entry left starts small again.
    const isAllSpare = open.length === 1 && open[0].used === 0 && open[0].capacity === sizeClass.capacity;
    if (isAllSpare && open[0].bytes.length > Math.max(SMALLEST_SLAB, slab.slotSize)) this.removeSlab(open[0]);
  }

  private removeSlab(slab: Slab): void {
    if (!slab.isDraining) slab.sizeClass.markClosed(slab);
    slab.sizeClass.capacity -= slab.capacity;
    this.reservedBytes -= slab.bytes.length;
    this.slabs[slab.id] = VACANT;
    this.vacantIds.push(slab.id);
  }
}
