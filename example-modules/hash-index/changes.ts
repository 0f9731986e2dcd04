import type { Context, Host } from 'graftkv/module';
import { HashIndex, OWN_PREFIX, openCatalog } from './hash-index.ts';

/**
 * Keeps the indexes in step with the keys. An event's handler may not write, so it only notes the key. One
 * job then refreshes all that were noted, in the same unit: no client, replica or AOF sees a write without
 * its entries.
 */
export class Changes {
  /** The keys that wait for the job, by database. */
  private pending = new Map<number, Set<string>>();

  constructor(host: Host) {
    host.onKeyspaceEvent(['hash', 'generic', 'expired'], (ctx, { key }) => this.note(ctx, key));
    // This adds evictions, and commands of other types that overwrite a hash.
    host.onKeyRemoval((ctx, { key }) => this.note(ctx, key));
    // A transaction may swap databases between a write and its job.
    host.on('swapdb', (_, { first, second }) => {
      const moved = (db: number): number => (db === first ? second : db === second ? first : db);
      this.pending = new Map([...this.pending].map(([db, keys]) => [moved(db), keys]));
    });
  }

  /** The keys whose entries may be out of date, as they are in the middle of a transaction or a script. */
  pendingIn(db: number): ReadonlySet<string> {
    return this.pending.get(db) ?? new Set();
  }

  private note(ctx: Context, key: string): void {
    if (key.startsWith(OWN_PREFIX) || openCatalog(ctx, 'read').size === 0) return;
    // A replica, and a server that is loading, take no job: they get the entries along with the write.
    if (!ctx.addPostNotificationJob((jobContext) => this.apply(jobContext))) return;
    this.pending.set(ctx.db, (this.pending.get(ctx.db) ?? new Set<string>()).add(key));
  }

  private apply(ctx: Context): void {
    // Keys still expire after a disk error. They stay noted, for the first job that can write.
    if (!ctx.canWrite) return;
    const batch = this.pending;
    this.pending = new Map();
    for (const [db, keys] of batch) {
      ctx.select(db);
      for (const index of HashIndex.all(ctx)) for (const key of keys) index.refresh(key);
    }
  }
}
