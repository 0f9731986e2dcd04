import { getHeapStatistics } from 'node:v8';
import { Compaction } from '../store/compaction.ts';
import type { Keyspace } from '../store/keyspace.ts';
import { collectGarbage } from './heap.ts';

/** Of each tick of the cron. */
const COMPACTION_MS = 2;
const WORTH_COLLECTING = 32 * 2 ** 20;
/** On a larger heap a forced collection is a pause that clients notice, so it is left to V8. */
const LARGEST_HEAP = 64 * 2 ** 20;

/** Returns the memory of deleted keys to the system. */
export class Reclaimer {
  private compaction: Compaction | undefined = undefined;
  private lastBytes = 0;
  /** The most that the store has held since the last collection. */
  private peakBytes = 0;

  constructor(private readonly keyspace: Keyspace) {}

  /** For the cron. */
  review(): void {
    for (const { table } of this.keyspace.databases) this.compaction ??= Compaction.start(table);
    const deadline = performance.now() + COMPACTION_MS;
    while (this.compaction !== undefined && performance.now() < deadline) {
      if (!this.compaction.step()) this.compaction = undefined;
    }
    if (this.compaction === undefined) this.collectIfShrunk();
  }

  /** A dropped slab is freed only by a full collection, and on a quiet server nothing brings one on. */
  private collectIfShrunk(): void {
    const { bytes } = this.keyspace;
    const hasSettled = bytes >= this.lastBytes;
    this.lastBytes = bytes;
    this.peakBytes = Math.max(this.peakBytes, bytes);
    if (!hasSettled || this.peakBytes - bytes < Math.max(WORTH_COLLECTING, bytes / 4)) return;
    this.peakBytes = bytes;
    if (getHeapStatistics().used_heap_size < LARGEST_HEAP) collectGarbage();
  }
}
