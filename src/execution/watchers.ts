import { retain } from '../resp/bytes.ts';
import type { Client } from './client.ts';
import { KeyIndex } from './key-index.ts';

/** The keys that one client watches. */
export interface Watch {
  readonly keys: {
    readonly db: number;
    readonly key: string;
    readonly existed: boolean;
  }[];
  /** One of them has changed, so EXEC will fail. */
  isBroken: boolean;
}

/** WATCH. */
export class Watchers {
  readonly index = new KeyIndex<Watch>();

  watch(client: Client, key: string, existed: boolean): void {
    client.watch ??= { keys: [], isBroken: false };
    if (this.index.get(client.dbIndex, key)?.has(client.watch)) return;
    client.watch.keys.push({ db: client.dbIndex, key: retain(key), existed });
    this.index.add(client.dbIndex, key, client.watch);
  }

  unwatch(client: Client): void {
    const { watch } = client;
    if (watch === undefined) return;
    for (const { db, key } of watch.keys) this.index.delete(db, key, watch);
    client.watch = undefined;
  }

  touch(db: number, key: string): void {
    if (this.index.size === 0) return;
    for (const watch of this.index.get(db, key) ?? []) watch.isBroken = true;
  }
}
