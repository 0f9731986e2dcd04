import type { Context } from './context.ts';
import type { Data } from './reply.ts';

/**
 * 'loaded' comes for each key that a snapshot brings. 'new' comes just before a key's first value is stored.
 */
export type EventClass =
  | 'generic'
  | 'string'
  | 'list'
  | 'set'
  | 'hash'
  | 'zset'
  | 'stream'
  | 'expired'
  | 'evicted'
  | 'module'
  | 'key-miss'
  | 'new'
  | 'loaded';

export interface KeyspaceEvent {
  /** Its name in `notify-keyspace-events`, such as `hset` or `rename_to`. */
  event: string;
  key: string;
  db: number;
}

export interface KeyRemoval {
  key: string;
  db: number;
  /**
   * A key that RENAME or MOVE takes away is 'deleted'. FLUSHDB and FLUSHALL send the 'flush' event instead.
   */
  reason: 'deleted' | 'expired' | 'evicted' | 'overwritten';
}

/** What an expiry handler decides. */
export type ExpiryDecision =
  /** The key stays: until `expiresAt`, which is in the future, or for good if that is null. */
  | { keep: true; expiresAt: number | null }
  /** The key goes, and this command replicates in place of DEL. It must remove the key wherever it runs. */
  | { keep?: false; replicateAs: [command: string, ...args: Data[]] };

/** Ends a subscription. Unloading the module does so too. */
export interface Subscription {
  cancel(): void;
}

export interface NotificationHost {
  /**
   * Calls `handler` for each keyspace event of these classes, whatever `notify-keyspace-events` says, on a
   * replica too. It runs in the middle of the command, so it may read but not write: it adds a job for that.
   * It gets the events of the module's own commands and jobs too. `nested` adds those raised while this
   * handler runs. C: `SubscribeToKeyspaceEvents`.
   */
  onKeyspaceEvent(
    classes: EventClass[],
    handler: (ctx: Context, event: KeyspaceEvent) => void,
    options?: { nested?: boolean },
  ): Subscription;
  /** Fires just before the key goes: it can still be read. Writes need a job. C: the `Key` server event. */
  onKeyRemoval(handler: (ctx: Context, event: KeyRemoval) => void): Subscription;
  /**
   * Fires on a primary when a key is due, before anything else sees it gone. The handler may read and write
   * that key, and returns `undefined` to let it expire as usual. Writes to other keys need a job.
   */
  onKeyExpiry(
    handler: (ctx: Context, event: { key: string; db: number }) => ExpiryDecision | undefined,
  ): Subscription;
}

export interface NotificationContext {
  /**
   * Runs `job` when the current unit's commands are done, first in first out, atomically with them. It may
   * write, and add jobs: a chain is cut after 1,000 generations. It throws for an async function. False, and
   * the job is dropped, while loading and on a read-only replica: its effects arrive on their own. C:
   * `AddPostNotificationJob`.
   */
  addPostNotificationJob(job: (ctx: Context) => void): boolean;
  /** Sends an event to modules and subscribers. It is not an effect. C: `NotifyKeyspaceEvent`. */
  notifyKeyspaceEvent(eventClass: EventClass, event: string, key: Data): void;
}
