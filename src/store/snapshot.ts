// A view of the keyspace as of one moment, taken without copying it and without a fork.
//
// Each database is walked in the order of its keys' hashes, so every key whose hash is below the cursor has
// been visited. A key ahead of the cursor that is about to change is visited there and then, and noted, so
// that the walk passes over it; a key that is about to be created is only noted. Each key of that moment is
// therefore visited exactly once, and no later key is. FLUSH and SWAPDB leave the walk its `Database`.
import type { Database, WriteGuard } from './database.ts';
import type { Entry } from './entry.ts';
import { EntryTable } from './entry-table.ts';
import type { Keyspace } from './keyspace.ts';

/** `id` is the number that `db` had at the snapshot's moment. It must neither throw nor write. */
export type Visit = (id: number, db: Database, entry: Entry) => void;

class DatabaseWalk implements WriteGuard {
  private readonly id: number;
  private readonly handledAhead = new EntryTable();
  private cursor = 0;

  constructor(
    private readonly db: Database,
    private readonly visit: Visit,
  ) {
    this.id = db.id;
    db.guard = this;
  }

  beforeWrite(key: string, hash: number): void {
    if (hash < this.cursor || this.handledAhead.has(key)) return;
    this.handledAhead.add(key, 0);
    const entry = this.db.table.find(key, hash);
    if (entry !== undefined) this.visit(this.id, this.db, entry);
  }

  /** False once it has reached the end. */
  step(count: number): boolean {
    const { entries, cursor } = this.db.table.scan(this.cursor, count);
    const { handledAhead } = this;
    for (const entry of entries) {
      if (handledAhead.size === 0 || !handledAhead.delete(entry.key)) this.visit(this.id, this.db, entry);
    }
    this.cursor = cursor;
    return cursor !== 0;
  }

  release(keyspace: Keyspace): void {
    const { db } = this;
    db.guard = undefined;
    const wasFlushed = keyspace.databases[db.id] !== db;
    if (wasFlushed) db.table.boxes.disposeAll();
  }
}

/** Create it between units, and one at a time. */
export class Snapshot {
  /** How many keys it will visit in all. */
  readonly size: number;
  private readonly walks: DatabaseWalk[];

  constructor(
    private readonly keyspace: Keyspace,
    visit: Visit,
  ) {
    const used = keyspace.databases.filter(({ size }) => size > 0);
    this.size = used.reduce((sum, { size }) => sum + size, 0);
    this.walks = used.map((db) => new DatabaseWalk(db, visit));
  }

  get isDone(): boolean {
    return this.walks.length === 0;
  }

  /** Visits about `count` more keys. */
  step(count: number): void {
    if (this.walks[0]?.step(count) === false) this.walks.shift()?.release(this.keyspace);
  }

  /** Gives up the keys that it has not visited. */
  close(): void {
    for (const walk of this.walks.splice(0)) walk.release(this.keyspace);
  }
}
