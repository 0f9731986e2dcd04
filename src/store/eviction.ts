// Chooses the key to evict.
//
// LRU and LFU are approximated: each choice samples a few keys into a small pool of the coldest seen so far,
// and takes the pool's coldest. The pool outlives a choice, which makes five samples nearly as good as a
// true order. `volatile-ttl` needs no sampling, since the expiry heap knows the soonest key.
import type { Database } from './database.ts';
import type { Entry } from './entry.ts';
import type { Keyspace } from './keyspace.ts';

const POOL_SIZE = 16;

export interface EvictionSettings {
  readonly 'maxmemory-policy': string;
  readonly 'maxmemory-samples': number;
}

export interface Victim {
  readonly db: Database;
  readonly key: string;
}

interface Candidate {
  /** A number, since a `Database` would keep all its memory alive after a flush. */
  readonly db: number;
  readonly key: string;
  /** Its access bits when it was sampled. If they have changed, it has been used since. */
  readonly access: number;
  readonly coldness: number;
}

export class EvictionPool {
  /** Coldest last. */
  private candidates: Candidate[] = [];
  private policy = '';
  private isVolatile = false;

  constructor(
    private readonly keyspace: Keyspace,
    private readonly settings: EvictionSettings,
  ) {}

  /** The next key to go under the current policy, or undefined if the policy covers none. */
  take(): Victim | undefined {
    this.followPolicy();
    const databases = this.keyspace.databases.filter((db) => this.countIn(db) > 0);
    if (databases.length === 0) return undefined;
    if (this.policy === 'volatile-ttl') return soonestOf(databases);
    if (this.policy.endsWith('random')) return this.anyOf(databases);
    let victim: Victim | undefined;
    while (victim === undefined) {
      for (const db of databases) this.sample(db);
      victim = this.takeColdest();
    }
    return victim;
  }

  private followPolicy(): void {
    if (this.policy === this.settings['maxmemory-policy']) return;
    this.policy = this.settings['maxmemory-policy'];
    this.isVolatile = this.policy.startsWith('volatile');
    this.candidates = [];
  }

  private countIn({ table }: Database): number {
    return this.isVolatile ? table.expiringCount : table.size;
  }

  private randomIn({ table }: Database): Entry | undefined {
    return this.isVolatile ? table.randomExpiring() : table.random();
  }

  /** Each key is as likely as any other, whatever the size of its database. */
  private anyOf(databases: readonly Database[]): Victim | undefined {
    let rest = Math.random() * databases.reduce((sum, db) => sum + this.countIn(db), 0);
    for (const db of databases) {
      rest -= this.countIn(db);
      if (rest < 0) return victimOf(db, this.randomIn(db));
    }
    return undefined;
  }

  private sample(db: Database): void {
    const { access: clock } = this.keyspace;
    for (let count = this.settings['maxmemory-samples']; count > 0; count--) {
      const entry = this.randomIn(db);
      if (entry === undefined) return;
      const { key, access } = entry;
      const coldness = clock.countsFrequency ? -clock.frequency(access) : clock.idleSeconds(access);
      this.consider({ db: db.id, key, access, coldness });
    }
  }

  private consider(candidate: Candidate): void {
    const { candidates } = this;
    const at = candidates.findLastIndex(({ coldness }) => coldness < candidate.coldness) + 1;
    if (at === 0 && candidates.length === POOL_SIZE) return;
    candidates.splice(at, 0, candidate);
    if (candidates.length > POOL_SIZE) candidates.shift();
  }

  private takeColdest(): Victim | undefined {
    for (let next = this.candidates.pop(); next !== undefined; next = this.candidates.pop()) {
      const db = this.keyspace.databases[next.db];
      const entry = db.table.find(next.key);
      if (entry?.access === next.access && (!this.isVolatile || entry.expiry !== undefined)) {
        return victimOf(db, entry);
      }
    }
    return undefined;
  }
}

function soonestOf(databases: readonly Database[]): Victim | undefined {
  const expiryOf = ({ table }: Database): number => table.nextExpiry ?? Number.POSITIVE_INFINITY;
  const db = databases.reduce((soonest, each) => (expiryOf(each) < expiryOf(soonest) ? each : soonest));
  return victimOf(db, db.table.soonestExpiring());
}

function victimOf(db: Database, entry: Entry | undefined): Victim | undefined {
  return entry && { db, key: entry.key };
}
