import { AccessClock, type AccessSettings } from './access.ts';
import type { Clock } from './clock.ts';
import { Database, type KeyspaceObserver } from './database.ts';
import type { EncodingLimits } from './value-type.ts';

export interface KeyspaceSettings extends EncodingLimits, AccessSettings {
  readonly databases: number;
}

/** For a database that no client sees: nothing in it expires, and nobody is told. */
const UNOBSERVED: KeyspaceObserver = {
  now: Number.NEGATIVE_INFINITY,
  touches: false,
  expire: () => false,
  expireFields() {},
  hit() {},
  missed() {},
  created() {},
  removing() {},
};

/** All the databases. FLUSH and SWAPDB replace them, so hold on to a number rather than to a `Database`. */
export class Keyspace {
  readonly access: AccessClock;
  private readonly numbered: Database[];

  constructor(
    private readonly settings: KeyspaceSettings,
    clock: Clock,
    private readonly observer: KeyspaceObserver = UNOBSERVED,
  ) {
    this.access = new AccessClock(clock, settings);
    this.numbered = Array.from({ length: settings.databases }, (_, id) => this.createDatabase(id));
  }

  get databases(): readonly Database[] {
    return this.numbered;
  }

  /** The memory that keys and values take up. */
  get bytes(): number {
    let bytes = 0;
    for (const db of this.numbered) bytes += db.bytes;
    return bytes;
  }

  /** Brings the sizes of boxed values up to date, which keeps `bytes` cheap, and returns it. Call it between commands. */
  settle(): number {
    let bytes = 0;
    for (const db of this.numbered) {
      if (db.size === 0) continue;
      db.table.boxes.settle();
      bytes += db.bytes;
    }
    return bytes;
  }

  /** Empties a database in O(1). A snapshot that guards the old one keeps it, and disposes of its values. */
  flush(id: number): void {
    const old = this.numbered[id];
    this.numbered[id] = this.createDatabase(id);
    if (old.guard === undefined) old.table.boxes.disposeAll();
  }

  swap(first: number, second: number): void {
    const { numbered } = this;
    [numbered[first], numbered[second]] = [numbered[second], numbered[first]];
    numbered[first].id = first;
    numbered[second].id = second;
  }

  /** A database outside the keyspace, to build a value in before `moveIn` makes it visible. */
  createScratch(): Database {
    return new Database(-1, this.settings, this.access, UNOBSERVED);
  }

  private createDatabase(id: number): Database {
    return new Database(id, this.settings, this.access, this.observer);
  }
}
