import { allocateBlock } from './bytes.ts';

/** Pooled chunks are powers of two, from 16 to 256 KB. */
const FEWEST_BITS = 14;
const MOST_BITS = 18;
const SPARE_BYTES_A_SIZE = 2 * 2 ** 20;

/** Output chunks, shared so that an idle connection holds none, and reused so that a large reply makes no garbage. */
export class ChunkPool {
  /** By the bits of their size. */
  private readonly spare: Buffer[][] = Array.from({ length: MOST_BITS + 1 }, () => []);

  take(size: number): Buffer {
    if (size > 1 << MOST_BITS) return allocateBlock(size);
    const bits = size <= 1 << FEWEST_BITS ? FEWEST_BITS : bitsFor(size);
    return this.spare[bits].pop() ?? allocateBlock(1 << bits);
  }

  giveBack(chunk: Buffer): void {
    const { length } = chunk;
    if (length === 0 || length > 1 << MOST_BITS) return;
    const spare = this.spare[bitsFor(length)];
    if (spare.length * length < SPARE_BYTES_A_SIZE) spare.push(chunk);
  }
}

function bitsFor(size: number): number {
  return 32 - Math.clz32(size - 1);
}
