import type { Client } from '../execution/client.ts';
import type { Core } from '../execution/core.ts';
import type { Database } from '../store/database.ts';
import { EntryTable } from '../store/entry-table.ts';

/** How long one turn of the cron may spend on it. */
const SLICE_MS = 5;

export type LocalExpiryParts = Pick<Core, 'config' | 'conditions' | 'events' | 'clock' | 'unit' | 'keyspace'>;

/** Expires the keys that clients wrote on a writable replica, since no DEL will come from the primary for those. */
export class LocalExpiry {
  /** By `Database`, which FLUSH replaces and SWAPDB renumbers. Each key expires with its namesake there. */
  private tables = new WeakMap<Database, EntryTable>();
  private stopListening: (() => void) | undefined;

  constructor(private readonly parts: LocalExpiryParts) {
    parts.events.on('role', () => this.followRole());
    parts.config.onChange(['replica-read-only'], () => this.followRole());
    parts.events.on('cron', () => this.expireDue());
    this.followRole();
  }

  get count(): number {
    return this.parts.keyspace.databases.reduce((sum, db) => sum + (this.tables.get(db)?.size ?? 0), 0);
  }

  /** A server that has never been a writable replica pays nothing. */
  private followRole(): void {
    const { conditions, unit } = this.parts;
    if (!conditions.isReplica) {
      this.stopListening?.();
      this.stopListening = undefined;
      this.tables = new WeakMap();
    } else if (!conditions.isReadOnly) {
      this.stopListening ??= unit.changeListeners.add((id, key, client) => this.note(id, key, client));
    }
  }

  /** A key belongs to whoever wrote it last. */
  private note(id: number, key: string, client: Client | undefined): void {
    const db = this.parts.keyspace.databases[id];
    const expiry = client?.isObeyed ? undefined : db.table.find(key)?.expiry;
    if (expiry === undefined) return void this.tables.get(db)?.delete(key);
    const table = this.tables.get(db) ?? new EntryTable();
    this.tables.set(db, table);
    table.findOrAdd(key).expiry = expiry;
  }

  private expireDue(): void {
    const { conditions, clock, keyspace, unit } = this.parts;
    if (this.stopListening === undefined || conditions.loading || conditions.pause !== undefined) return;
    const now = clock.now();
    const deadline = performance.now() + SLICE_MS;
    for (const db of keyspace.databases) {
      const table = this.tables.get(db);
      while (table !== undefined && (table.nextExpiry ?? now) < now && performance.now() < deadline) {
        const key = table.keyAt(table.expiries.addressAt(0));
        table.delete(key);
        // A look-up for writing deletes a key that is past its time, even on a replica.
        unit.run(() => db.write(key));
      }
    }
  }
}
