import { allocateBlock, type Block, copyBytes, SHORTEST_SLICE } from './bytes.ts';

const SLOT_BITS = 6;
const SLOT_SIZE = 64;
const WORD_SIZE = 4;

/**
 * The long command names seen lately, such as a module's. As slices of the input they would take 60 ns to compare
 * with the command table's, since V8 calls into its runtime for that.
 */
export class NameCache {
  private readonly spellings = allocateBlock(SLOT_SIZE << SLOT_BITS);
  private readonly names = new Array<string>(1 << SLOT_BITS).fill('');

  static covers(length: number): boolean {
    return length >= SHORTEST_SLICE && length <= SLOT_SIZE;
  }

  /** The text of these bytes, whose length it `covers`. */
  read(source: Block, start: number, length: number): string {
    const end = start + length;
    const slot = Math.imul(source.view.getInt32(end - WORD_SIZE) + length, 0x2c1b3c6d) >>> (32 - SLOT_BITS);
    if (this.names[slot].length !== length || !this.holds(slot, source.view, start, length)) {
      copyBytes(this.spellings, slot * SLOT_SIZE, source, start, end);
      this.names[slot] = source.latin1Slice(start, end);
    }
    return this.names[slot];
  }

  private holds(slot: number, source: DataView, start: number, length: number): boolean {
    const { view } = this.spellings;
    const at = slot * SLOT_SIZE;
    const last = length - WORD_SIZE;
    for (let i = 0; i < last; i += WORD_SIZE) {
      if (view.getInt32(at + i, true) !== source.getInt32(start + i, true)) return false;
    }
    return view.getInt32(at + last, true) === source.getInt32(start + last, true);
  }
}
