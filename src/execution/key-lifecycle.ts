import type { Settings } from '../config/settings/index.ts';
import type { Database, KeyspaceObserver, RemovalReason } from '../store/database.ts';
import type { Conditions } from './conditions.ts';
import { deletionOf, TO_ALL } from './effects.ts';
import { HookList } from './hook-list.ts';
import type { Statistics } from './statistics.ts';
import type { Unit } from './unit.ts';

const LAZY_SETTINGS = { expired: 'lazyfree-lazy-expire', evicted: 'lazyfree-lazy-eviction' } as const;

/** Sees a value just before it goes. It must neither throw nor write. */
export type RemovalHook = (db: Database, key: string, reason: RemovalReason) => void;

/** Has a say in a key's expiry, and may write. True if it has dealt with the key itself. It must not throw. */
export type ExpiryHook = (db: Database, key: string) => boolean;

/** What happens when keys come, go and expire: their events, effects, counts and hooks. */
export class KeyLifecycle implements KeyspaceObserver {
  readonly removalHooks = new HookList<RemovalHook>();
  readonly expiryHooks = new HookList<ExpiryHook>();
  /** The key that a hook is looking at. To the hook it is still there, and nothing else is deleted meanwhile. */
  private subject: { db: Database; key: string } | undefined = undefined;

  constructor(
    private readonly unit: Unit,
    private readonly conditions: Conditions,
    private readonly statistics: Statistics,
    private readonly settings: Settings,
  ) {}

  /** While loading, and for a primary's commands, nothing has expired: the effects say when it does. */
  get now(): number {
    const { conditions, unit } = this;
    const isImport = conditions.isImporting && unit.client?.origin.isImportSource;
    return conditions.loading || unit.client?.isObeyed || isImport ? Number.NEGATIVE_INFINITY : unit.now;
  }

  get touches(): boolean {
    return this.unit.client?.origin.touchesKeys ?? true;
  }

  /** A replica waits for its primary's DEL, and a pause promises an unchanging dataset. */
  get mayDelete(): boolean {
    const { isReplica, isImporting, pause, loading } = this.conditions;
    return !isReplica && !isImporting && !loading && pause === undefined;
  }

  expire(db: Database, key: string, forWrite: boolean): boolean {
    if (this.subject?.db === db && this.subject.key === key) return false;
    // A write must not find the dead key in its way, even on a writable replica.
    if (!forWrite && (!this.mayDelete || this.subject !== undefined)) return true;
    return this.unit.run(() => {
      if (!this.offerToHooks(db, key)) this.discard(db, key, 'expired');
      return !db.table.has(key);
    });
  }

  expireFields(db: Database, key: string, limit: number = Number.POSITIVE_INFINITY): void {
    if (!this.mayDelete || this.subject !== undefined) return;
    const { unit } = this;
    unit.run(() => {
      const { fields, isEmpty } = db.reapFields(key, unit.now, limit);
      if (fields.length === 0) return;
      this.statistics.expiredFields += fields.length;
      unit.changes++;
      unit.effects.add(db.id, ['HDEL', key, ...fields], TO_ALL, 'server');
      const entry = db.table.find(key);
      if (isEmpty && entry !== undefined) db.remove(entry, 'expired');
      unit.invalidate(key, db.id);
      unit.notify(key, 'expired', 'hexpired', db.id);
      if (isEmpty) unit.notify(key, 'generic', 'del', db.id);
    });
  }

  /** Removes a key of the server's own accord, inside a unit. */
  discard(
    db: Database,
    key: string,
    reason: 'expired' | 'evicted',
    effect: readonly string[] = deletionOf(key, this.settings[LAZY_SETTINGS[reason]]),
  ): void {
    const entry = db.table.find(key);
    if (entry === undefined) return;
    const { unit, statistics } = this;
    db.remove(entry, reason);
    if (reason === 'expired') statistics.expiredKeys++;
    else statistics.evictedKeys++;
    unit.changes++;
    unit.effects.add(db.id, effect, TO_ALL, 'server');
    unit.invalidate(key, db.id);
    unit.notify(key, reason, reason, db.id);
  }

  hit(): void {
    this.statistics.hits++;
  }

  missed(db: Database, key: string): void {
    this.statistics.misses++;
    this.unit.notify(key, 'key-miss', 'keymiss', db.id);
  }

  created(db: Database, key: string): void {
    this.unit.notify(key, 'new', 'new', db.id);
  }

  removing(db: Database, key: string, reason: RemovalReason): void {
    if (this.removalHooks.isEmpty) return;
    this.withSubject(db, key, () => {
      for (const hook of this.removalHooks.items) hook(db, key, reason);
    });
  }

  private offerToHooks(db: Database, key: string): boolean {
    if (this.expiryHooks.isEmpty || !this.mayDelete || this.subject !== undefined) return false;
    return this.withSubject(db, key, () => this.expiryHooks.items.some((hook) => hook(db, key)));
  }

  private withSubject<Result>(db: Database, key: string, work: () => Result): Result {
    const outer = this.subject;
    this.subject = { db, key };
    try {
      return work();
    } finally {
      this.subject = outer;
    }
  }
}
