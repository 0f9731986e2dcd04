import type { Clock } from '../store/clock.ts';
import type { Database } from '../store/database.ts';
import type { EntryTable } from '../store/entry-table.ts';
import type { Keyspace } from '../store/keyspace.ts';
import type { KeyLifecycle } from './key-lifecycle.ts';

/** Clients get a turn this often while a backlog of keys expires. */
const SLICE_MS = 1;
const FIELDS_A_UNIT = 64;
const KEYS_BETWEEN_CLOCK_READS = 32;

/** Deletes the keys and hash fields that are due and that nobody has looked at, soonest first. */
export class ActiveExpiry {
  /** DEBUG SET-ACTIVE-EXPIRE turns it off. */
  enabled = true;
  private continuation: NodeJS.Immediate | undefined = undefined;

  constructor(
    private readonly keyspace: Keyspace,
    private readonly lifecycle: KeyLifecycle,
    private readonly clock: Clock,
  ) {}

  /** Runs one slice now, and more between turns of the event loop until nothing is due. */
  cycle(): void {
    this.stop();
    if (!this.expireUntil(performance.now() + SLICE_MS)) this.continuation = setImmediate(() => this.cycle());
  }

  /** True if it got through all that is due before `deadline`, a reading of `performance.now`. */
  expireUntil(deadline: number): boolean {
    if (!this.enabled || !this.lifecycle.mayDelete) return true;
    const now = this.clock.now();
    for (let isDue = true; isDue; ) {
      if (performance.now() > deadline) return false;
      isDue = false;
      // A few from each database in turn, so that a backlog in one does not starve the others.
      for (const db of this.keyspace.databases) if (this.expireSome(db, now)) isDue = true;
    }
    return true;
  }

  stop(): void {
    clearImmediate(this.continuation);
  }

  private expireSome(db: Database, now: number): boolean {
    for (let count = 0; count < KEYS_BETWEEN_CLOCK_READS; count++) {
      // A module's job may have flushed the database.
      if (this.keyspace.databases[db.id] !== db) return false;
      const key = dueKey(db.table, now);
      const hash = key === undefined ? dueKey(db.fieldExpiries, now) : undefined;
      if (key !== undefined) this.lifecycle.expire(db, key, true);
      else if (hash !== undefined) this.lifecycle.expireFields(db, hash, FIELDS_A_UNIT);
      else return false;
    }
    return true;
  }
}

function dueKey(table: EntryTable, now: number): string | undefined {
  return (table.nextExpiry ?? now) < now ? table.keyAt(table.expiries.addressAt(0)) : undefined;
}
