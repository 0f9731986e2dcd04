const BLOCK_SIZE = 16 * 1024;

/**
 * The latest bytes of the replication stream, for replicas that reconnect. It is a queue of blocks that are
 * written once, so a replica can be handed parts of them without a copy. An offset counts the bytes before it.
 */
export class Backlog {
  /** The offset of the oldest byte that it has. */
  start: number;
  private readonly blocks: Buffer[] = [];

  constructor(public end: number) {
    this.start = end;
  }

  get length(): number {
    return this.end - this.start;
  }

  append(bytes: Buffer): void {
    for (let at = 0; at < bytes.length; ) {
      const used = this.length % BLOCK_SIZE;
      if (used === 0) this.blocks.push(Buffer.allocUnsafeSlow(BLOCK_SIZE));
      const copied = bytes.copy(this.blocks[this.blocks.length - 1], used, at);
      at += copied;
      this.end += copied;
    }
  }

  /** Drops the blocks that it can, and keeps at least `size` bytes. */
  trim(size: number): void {
    for (; this.length - BLOCK_SIZE >= size; this.start += BLOCK_SIZE) this.blocks.shift();
  }

  /** All the bytes from `offset` on, or undefined if it does not have them. */
  since(offset: number): Buffer[] | undefined {
    if (offset < this.start || offset > this.end) return undefined;
    return this.blocks.flatMap((block, index) => {
      const blockStart = this.start + index * BLOCK_SIZE;
      const part = block.subarray(Math.max(offset - blockStart, 0), this.end - blockStart);
      return part.length === 0 ? [] : [part];
    });
  }
}
