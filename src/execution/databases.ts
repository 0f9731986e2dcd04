import type { Database } from '../store/database.ts';
import type { Keyspace } from '../store/keyspace.ts';
import type { BlockedKeys } from './blocking.ts';
import type { ServerEvents } from './server-events.ts';
import type { Unit } from './unit.ts';
import type { Watchers } from './watchers.ts';

interface DatabasesParts {
  readonly keyspace: Keyspace;
  readonly unit: Unit;
  readonly watchers: Watchers;
  readonly blockedKeys: BlockedKeys;
  readonly events: ServerEvents;
}

/** Changes to whole databases, with all that must be told of them. Call them inside a unit. */
export class Databases {
  constructor(private readonly parts: DatabasesParts) {}

  /** Empties one database, or all. Returns how many keys went. */
  flush(id?: number): number {
    const { keyspace, events } = this.parts;
    let removed = 0;
    events.emit('flush', 'start', id);
    for (const db of keyspace.databases) {
      if (id !== undefined && db.id !== id) continue;
      removed += db.size;
      this.signalKeys(db.id, [db]);
      if (db.size > 0 || db.table.arena.reservedBytes > 0) keyspace.flush(db.id);
    }
    events.emit('flush', 'end', id);
    return removed;
  }

  swap(first: number, second: number): void {
    const { keyspace, events } = this.parts;
    if (first === second) return;
    const both = [keyspace.databases[first], keyspace.databases[second]];
    this.signalKeys(first, both);
    this.signalKeys(second, both);
    keyspace.swap(first, second);
    events.emit('swapdb', first, second);
  }

  /** Tells the watchers and waiters of database `id` about their keys that are in any of `holders`. */
  private signalKeys(id: number, holders: readonly Database[]): void {
    const { watchers, blockedKeys, unit } = this.parts;
    const isIn = (db: Database, key: string): boolean => {
      const entry = db.table.find(key);
      return entry !== undefined && (entry.expiry ?? unit.now) >= unit.now;
    };
    for (const key of watchers.index.keysOf(id))
      if (holders.some((db) => isIn(db, key))) watchers.touch(id, key);
    for (const key of blockedKeys.index.keysOf(id)) blockedKeys.signal(id, key);
  }
}
