// Chooses the key to evict.
//
// LRU and LFU are approximated: each choice samples a few keys into a small pool of the coldest seen so far,
// and takes the pool's coldest. The pool outlives a choice, which makes five samples nearly as good as a
// true order. `volatile-ttl` needs no sampling, since the expiry heap knows the soonest key.
import type { Database } from './database.ts';
import type { Entry } from './entry.ts';
import type { Keyspace } from './keyspace.ts';

const POOL_SIZE = 16;
/** The samples for this many choices are drawn together, so that more of their cache misses overlap. */
const CHOICES_A_SAMPLING = 4;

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
  /** How many more choices the last sampling has paid for. */
  private choicesLeft = 0;
  private policy = '';
  private isVolatile = false;

  constructor(
    private readonly keyspace: Keyspace,
    private readonly settings: EvictionSettings,
  ) {}

  /** The next key to go under the current policy, or undefined if the policy covers none. */
  take(): Victim | undefined {
    this.followPolicy();
    return (this.choicesLeft-- > 0 ? this.takeColdest() : undefined) ?? this.chooseAfresh();
  }

  private chooseAfresh(): Victim | undefined {
    this.choicesLeft = 0;
    const databases = this.keyspace.databases.filter((db) => this.countIn(db) > 0);
    if (databases.length === 0) return undefined;
    if (this.policy === 'volatile-ttl') return soonestOf(databases);
    if (this.policy.endsWith('random')) return this.anyOf(databases);
    let victim: Victim | undefined;
    while (victim === undefined) {
      for (const db of databases) this.sample(db);
      victim = this.takeColdest();
    }
    this.choicesLeft = CHOICES_A_SAMPLING - 1;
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

  /** Each key is as likely as any other, whatever the size of its database. */
  private anyOf(databases: readonly Database[]): Victim | undefined {
    let rest = Math.random() * databases.reduce((sum, db) => sum + this.countIn(db), 0);
    for (const db of databases) {
      rest -= this.countIn(db);
      if (rest >= 0) continue;
      const { table } = db;
      return { db, key: table.keyAt(this.isVolatile ? table.expiries.sample(1)[0] : table.index.random()) };
    }
    return undefined;
  }

  private sample(db: Database): void {
    const { access: clock } = this.keyspace;
    const { table } = db;
    const { candidates } = this;
    const count = CHOICES_A_SAMPLING * this.settings['maxmemory-samples'];
    const samples = this.isVolatile ? table.expiries.sample(count) : table.index.sample(count);
    // A loop of its own, so that the cache misses overlap.
    const accesses = samples.map((address) => table.accessAt(address));
    for (let i = 0; i < samples.length; i++) {
      const access = accesses[i];
      const coldness = clock.countsFrequency ? -clock.frequency(access) : clock.idleSeconds(access);
      if (candidates.length === POOL_SIZE && coldness <= candidates[0].coldness) continue;
      this.admit({ db: db.id, key: table.keyAt(samples[i]), access, coldness });
    }
  }

  /** In a full pool it takes the place of the warmest. */
  private admit(candidate: Candidate): void {
    const { candidates } = this;
    if (candidates.length === POOL_SIZE) candidates.shift();
    let at = candidates.length;
    for (; at > 0 && candidates[at - 1].coldness >= candidate.coldness; at--)
      candidates[at] = candidates[at - 1];
    candidates[at] = candidate;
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
