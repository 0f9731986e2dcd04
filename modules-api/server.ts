import type { Context } from './context.ts';
import type { Subscription } from './notifications.ts';
import type { Data } from './reply.ts';

/** What a server event's handler is given, by the event's name. */
export interface ServerEvents {
  client: { phase: 'connected' | 'disconnected'; clientId: number };
  /** `db` is undefined for FLUSHALL. At 'start' the keys can still be read. */
  flush: { phase: 'start' | 'end'; db: number | undefined };
  swapdb: { first: number; second: number };
  /** CONFIG SET changed these settings. */
  config: { names: readonly string[] };
  /** `hz` times a second. */
  cron: { hz: number };
  module: { phase: 'loaded' | 'reloaded' | 'unloaded'; name: string; version: number };
  /** At 'end' the server takes writes, so a job added then runs. A start with no stored data sends none. */
  loading: { phase: 'start' | 'end' | 'failed'; source: 'snapshot' | 'aof' | 'primary' };
  persistence: { phase: 'start' | 'end' | 'failed'; kind: 'snapshot' | 'aof-rewrite' };
  role: { role: 'primary' | 'replica' };
  'primary-link': { state: 'up' | 'down' };
  replica: { state: 'online' | 'offline' };
  shutdown: Record<string, never>;
}

/** A value of an INFO field. An object becomes `a=1,b=2`. */
export type InfoField =
  string | number | bigint | boolean | Readonly<Record<string, string | number | bigint>>;

export interface ServerHost {
  /**
   * Listens to the server. As with keyspace events, the handler writes through a job. C:
   * `SubscribeToServerEvent`.
   */
  on<Name extends keyof ServerEvents>(
    event: Name,
    handler: (ctx: Context, event: ServerEvents[Name]) => void,
  ): Subscription;
  /**
   * Adds the section `<module>_<section>` to INFO, with fields named `<module>_<field>`. `INFO <module>`,
   * `INFO modules` and `INFO everything` show it. C: `RegisterInfoFunc`.
   */
  addInfoSection(
    section: string,
    fields: (ctx: Context) => Readonly<Record<string, InfoField>>,
  ): Subscription;
  /** Adds a sample to LATENCY, if it reaches `latency-monitor-threshold`. C: `LatencyAddSample`. */
  recordLatency(event: string, ms: number): void;
}

/** C: `GetContextFlags`. */
export interface ServerState {
  readonly role: 'primary' | 'replica';
  readonly isLoading: boolean;
  /** A replica whose link is down. */
  readonly isStale: boolean;
  readonly isOutOfMemory: boolean;
  readonly inTransaction: boolean;
  readonly inScript: boolean;
  /** The command came from the AOF or a primary, so it must not be refused. C: `MustObeyClient`. */
  readonly isReplaying: boolean;
}

export interface ServerContext {
  readonly state: ServerState;
  /** INFO's fields, of the default sections unless some are named. C: `GetServerInfo`. */
  info(...sections: string[]): Map<string, string>;
  /**
   * Sends a message and returns how many got it here. Replicas send it too, unless it is from an event
   * handler, which runs there itself. C: `PublishMessage`.
   */
  publish(channel: Data, message: Data, options?: { shard?: boolean }): number;
  /**
   * Saves all the data to `path`, which is relative to `dir`, while everything else waits. Throws a
   * `ReplyError` if it cannot. C: `RdbSave`.
   */
  saveSnapshot(path: string): void;
  /**
   * Replaces all the data with the snapshot at `path`. The AOF is rewritten, and replicas synchronise again.
   * It throws a `ReplyError`, and keeps the data, for a bad file and on a replica. C: `RdbLoad`.
   */
  loadSnapshot(path: string): void;
}
