// Gives back the slabs that deletions have left mostly empty.
//
// Keys are deleted in no relation to where they lie, so a table can lose nine entries in ten and no slab. A pass
// closes the sparsest slabs to new entries, and then walks the table a slice at a time, moving their entries out.
import type { EntryTable } from './entry-table.ts';
import { HASH_SPACE } from './hash-index.ts';

/** A pass starts when idle slots make up this share of a table's slabs, and at least this many bytes. */
const IDLE_SHARE = 0.3;
const IDLE_BYTES = 8 * 2 ** 20;
const ENTRIES_A_STEP = 1024;

/** One pass over one table. Only for a database's own: a sorted set holds on to its entries' addresses. */
export class Compaction {
  private cursor = 0;

  /** Undefined if the table is dense enough. */
  static start(table: EntryTable): Compaction | undefined {
    const { reservedBytes, usedBytes } = table.arena;
    const isSparse = reservedBytes - usedBytes > Math.max(IDLE_SHARE * reservedBytes, IDLE_BYTES);
    return isSparse && table.arena.drainSparseSlabs() ? new Compaction(table) : undefined;
  }

  private constructor(private readonly table: EntryTable) {}

  /** False once the pass is over. */
  step(): boolean {
    const { table } = this;
    const end = Math.min(
      this.cursor + Math.ceil((HASH_SPACE * ENTRIES_A_STEP) / (table.size + 1)),
      HASH_SPACE,
    );
    for (const address of table.index.between(this.cursor, end)) {
      if (table.arena.slabOf(address).isDraining) table.entryAt(address).move();
    }
    this.cursor = end;
    return end < HASH_SPACE;
  }
}
