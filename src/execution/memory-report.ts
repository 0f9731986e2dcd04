import { getHeapStatistics } from 'node:v8';
import { memoryOf } from './client-description.ts';
import type { Core } from './core.ts';
import type { InfoFields } from './info.ts';

export type MemoryParts = Pick<Core, 'keyspace' | 'memory' | 'clients'>;

/** Where memory goes, in bytes, for INFO and MEMORY. */
export interface MemoryReport {
  /** What `maxmemory` limits: `overhead` and `dataset` together. */
  readonly used: number;
  readonly peak: number;
  readonly startup: number;
  /** The indexes and the expiry heaps, with `startup`. */
  readonly overhead: number;
  readonly dataset: number;
  readonly keys: number;
  readonly slabsUsed: number;
  readonly slabsReserved: number;
  readonly clientBuffers: number;
  readonly replicaBuffers: number;
  /** The whole process, with Node itself. */
  readonly resident: number;
  readonly heapUsed: number;
  readonly heapLimit: number;
}

function total<Item>(items: readonly Item[], measure: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + measure(item), 0);
}

export function measureMemory({ keyspace, memory, clients }: MemoryParts): MemoryReport {
  const tables = keyspace.databases.filter(({ size }) => size > 0).map(({ table }) => table);
  const connected = [...clients];
  const replicaBuffers = total(connected, (client) => (client.kind === 'replica' ? memoryOf(client) : 0));
  const used = Math.ceil(memory.usedBytes);
  const overhead = memory.startupBytes + total(tables, ({ index, expiries }) => index.bytes + expiries.bytes);
  const heap = getHeapStatistics();
  return {
    used,
    peak: Math.ceil(memory.peakBytes),
    startup: memory.startupBytes,
    overhead,
    dataset: used - overhead,
    keys: total(tables, ({ size }) => size),
    slabsUsed: total(tables, ({ arena }) => arena.usedBytes),
    slabsReserved: total(tables, ({ arena }) => arena.reservedBytes),
    clientBuffers: total(connected, memoryOf) - replicaBuffers,
    replicaBuffers,
    resident: process.memoryUsage.rss(),
    heapUsed: heap.used_heap_size,
    heapLimit: heap.heap_size_limit,
  };
}

/** As INFO's `_human` fields have it: `1.50M`. */
export function humanBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), 5);
  return power === 0 ? `${bytes}B` : `${(bytes / 1024 ** power).toFixed(2)}${'KMGTP'[power - 1]}`;
}

/** A field of INFO, with its `_human` twin. A careless engine may report infinity. */
export function withHuman(name: string, bytes: number): InfoFields {
  return { [name]: Number.isFinite(bytes) ? BigInt(bytes) : bytes, [`${name}_human`]: humanBytes(bytes) };
}
