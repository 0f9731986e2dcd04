import { clearImmediate, setImmediate } from 'node:timers';
import type { Settings } from '../config/settings/index.ts';
import { errors } from '../resp/errors.ts';
import { EvictionPool } from '../store/eviction.ts';
import type { Keyspace } from '../store/keyspace.ts';
import type { Conditions } from './conditions.ts';
import { HeapWatch } from './heap.ts';
import type { KeyLifecycle } from './key-lifecycle.ts';
import type { LatencyMonitor } from './latency-monitor.ts';
import type { Statistics } from './statistics.ts';
import { readStopwatch } from './stopwatch.ts';
import type { Unit } from './unit.ts';

const KEYS_BETWEEN_CLOCK_READS = 16;

interface MemoryLimitParts {
  readonly settings: Settings;
  readonly keyspace: Keyspace;
  readonly conditions: Conditions;
  readonly lifecycle: KeyLifecycle;
  readonly unit: Unit;
  readonly latency: LatencyMonitor;
  readonly statistics: Statistics;
}

/** Keeps to `maxmemory` by evicting keys, and sets `conditions.outOfMemory` when that or the heap is short. */
export class MemoryLimit {
  /** What the tables of the empty databases take up. */
  readonly startupBytes: number;
  private readonly pool: EvictionPool;
  private readonly heap = new HeapWatch();
  private continuation: NodeJS.Immediate | undefined = undefined;

  constructor(private readonly parts: MemoryLimitParts) {
    this.startupBytes = parts.keyspace.databases.reduce((sum, { table }) => sum + table.bytes, 0);
    this.pool = new EvictionPool(parts.keyspace, parts.settings);
  }

  /** `used_memory`. */
  get usedBytes(): number {
    return this.startupBytes + this.parts.keyspace.bytes;
  }

  get peakBytes(): number {
    const { statistics } = this.parts;
    statistics.peakMemory = Math.max(statistics.peakMemory, this.usedBytes);
    return statistics.peakMemory;
  }

  /** Call it before a top-level command, when there is a limit. Inside a unit, memory stays as it was. */
  enforce(): void {
    const { conditions, unit } = this.parts;
    if (unit.isRunning) return;
    const isShort = this.applies && this.isOver && !this.evict();
    conditions.outOfMemory = this.heap.shortage ?? (isShort ? errors.outOfMemory : undefined);
    conditions.isHeapShort = this.heap.shortage !== undefined;
  }

  /** For the cron. */
  review(): void {
    this.heap.check(this.parts.unit.changes);
    this.enforce();
    this.parts.statistics.peakMemory = this.peakBytes;
  }

  stop(): void {
    clearImmediate(this.continuation);
  }

  /** A replica holds what its primary holds: the primary's evictions reach it as DELs. */
  private get applies(): boolean {
    const { settings, conditions } = this.parts;
    if (settings.maxmemory === 0 || conditions.loading) return false;
    return !(conditions.isReplica && settings['replica-ignore-maxmemory']);
  }

  private get isOver(): boolean {
    return this.startupBytes + this.parts.keyspace.settle() > this.parts.settings.maxmemory;
  }

  /** False if no more can go. When time is up it carries on between turns of the loop, and writes may run. */
  private evict(): boolean {
    const { settings, conditions, latency } = this.parts;
    if (settings['maxmemory-policy'] === 'noeviction') return false;
    if (conditions.pause !== undefined || conditions.isImporting) return false;
    const started = readStopwatch();
    const outcome = this.evictUntil(started + 1000 * sliceMs(settings['maxmemory-eviction-tenacity']));
    if (latency.isOn) latency.addSample('eviction-cycle', (readStopwatch() - started) / 1000);
    this.stop();
    if (outcome === 'unfinished') this.continuation = setImmediate(() => this.enforce());
    return outcome !== 'exhausted';
  }

  /** Evicts at least one key. */
  private evictUntil(deadline: number): 'done' | 'unfinished' | 'exhausted' {
    const { unit, lifecycle } = this.parts;
    let count = 0;
    do {
      const victim = this.pool.take();
      if (victim === undefined) return 'exhausted';
      unit.run(() => lifecycle.discard(victim.db, victim.key, 'evicted'));
      if (++count % KEYS_BETWEEN_CLOCK_READS === 0 && readStopwatch() > deadline) return 'unfinished';
    } while (this.isOver);
    return 'done';
  }
}

/** Half a millisecond at the default of 10, two minutes at 99, and no limit at 100, as in Valkey. */
function sliceMs(tenacity: number): number {
  if (tenacity === 100) return Number.POSITIVE_INFINITY;
  return tenacity <= 10 ? 0.05 * tenacity : 0.5 * 1.15 ** (tenacity - 10);
}
