import type { CallContext } from './call.ts';
import type { Client } from './client.ts';
import type { KeyContext } from './key.ts';
import type { NotificationContext } from './notifications.ts';
import type { Data } from './reply.ts';
import type { ScanContext } from './scan.ts';
import type { ServerContext } from './server.ts';

/**
 * A module's way to the data, for the length of one execution unit. Using it, or a key handle or an iterator
 * from it, after that unit throws. C: `ValkeyModuleCtx`.
 */
export interface Context extends CallContext, KeyContext, NotificationContext, ScanContext, ServerContext {
  /**
   * The client on whose behalf this runs, through any script or call. Undefined in timers, jobs and event
   * handlers.
   */
  readonly client: Client | undefined;
  /** Milliseconds since the epoch; it stands still during an execution unit. C: `CachedMicroseconds`. */
  readonly now: number;
  /**
   * False on a read-only replica, while loading, under a write pause and after a disk error: a write would
   * throw.
   */
  readonly canWrite: boolean;
  /** The database that calls and key handles use. C: `GetSelectedDb`. */
  readonly db: number;
  /** Changes `db` for this context alone, never for the client. C: `SelectDb`. */
  select(db: number): void;
  /** Adds a command to the unit's effects, without running it. For 'manual' replication. C: `Replicate`. */
  replicate(command: string, ...args: Data[]): void;
  /** Wakes the clients blocked on `key` when the unit ends, as a write would. C: `SignalKeyAsReady`. */
  signalKeyAsReady(key: Data): void;
  /** Breaks WATCH and invalidates client-side caches for `key`, as a write would. C: `SignalModifiedKey`. */
  signalKeyAsModified(key: Data): void;
  /** As the host's `atomic`, in this context's database and for its client. */
  atomic<T>(work: (ctx: Context) => T): T;
  /**
   * Call it in a long loop: past `busy-reply-threshold`, other clients get -BUSY instead of silence, and
   * commands flagged 'allow-busy' run. It throws once SHUTDOWN NOSAVE has come. C: `Yield`.
   */
  yield(busyMessage?: string): void;
}
