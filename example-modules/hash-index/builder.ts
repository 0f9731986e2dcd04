import type { Context, Host, Timer } from 'graftkv/module';
import { HashIndex, OWN_PREFIX } from './hash-index.ts';

const KEYS_PER_SLICE = 200;
const PAUSED_RETRY_MS = 100;

/**
 * Scans the keyspace for each index that is not ready, a slice at a time, so that clients are served in
 * between.
 */
export class Builder {
  /**
   * A cursor means nothing to another process or another dataset. A scan that has lost its own starts again.
   */
  private readonly cursors = new Map<string, string>();
  private timer: Timer | undefined;

  constructor(private readonly host: Host) {
    for (const event of ['loading', 'role', 'swapdb'] as const) {
      host.on(event, () => {
        this.cursors.clear();
        this.schedule();
      });
    }
    // An index whose entries are evicted or deleted is built again.
    host.onKeyRemoval((_, { key }) => {
      if (key.startsWith(OWN_PREFIX)) this.schedule();
    });
    this.schedule();
  }

  /** The first slice runs at once, so the index of a small database is ready when its command returns. */
  start(ctx: Context, index: HashIndex): void {
    index.clear();
    this.scanSlice(ctx, index);
    this.schedule();
  }

  private schedule(ms = 0): void {
    this.timer ??= this.host.setTimeout(ms, (ctx) => {
      this.timer = undefined;
      this.step(ctx);
    });
  }

  private step(ctx: Context): void {
    if (ctx.state.role === 'replica') return;
    if (!ctx.canWrite) return this.schedule(PAUSED_RETRY_MS);
    // INFO names the databases that have keys: db0, db3 and so on.
    for (const database of ctx.info('keyspace').keys()) {
      ctx.select(Number(database.slice('db'.length)));
      const unfinished = HashIndex.all(ctx).find(({ state }) => state !== 'ready');
      if (unfinished === undefined) continue;
      this.scanSlice(ctx, unfinished);
      return this.schedule();
    }
  }

  /** A key that changes during the scan needs no care here: its own event refreshes it. */
  private scanSlice(ctx: Context, index: HashIndex): void {
    const id = `${ctx.db} ${index.name}`;
    if (index.state === 'missing') {
      this.cursors.delete(id);
      index.mark('building');
    }
    const { keys, cursor, done } = ctx.scan({ cursor: this.cursors.get(id), count: KEYS_PER_SLICE });
    for (const key of keys) index.refresh(key);
    this.cursors.set(id, cursor);
    if (!done) return;
    this.cursors.delete(id);
    index.mark('ready');
  }
}
