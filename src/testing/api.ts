// The types of the `graftkv/testing` import.
import type { GraftServer, ServerOptions } from '../server/api.ts';

export interface TestServerOptions extends Pick<ServerOptions, 'config' | 'modules'> {
  /** Where the clock starts, in milliseconds since the epoch. The real time unless stated. */
  now?: number;
}

/** The server's time, which stands still until it is advanced. */
export interface TestClock {
  now(): number;
  /**
   * Moves time on. Module timers and blocking timeouts fire at their own moments, and keys expire: as in Valkey,
   * once their time is past, so a millisecond after it. Commands that have been called run first.
   */
  advance(ms: number): void;
}

export interface LogLine {
  /** pino's number: 30 is info, 40 a warning, 50 an error. */
  readonly level: number;
  readonly msg: string;
  readonly module?: string;
  readonly [field: string]: unknown;
}

/** A real server on a free loopback port, with a folder of its own that `close` removes. */
export interface TestServer extends Omit<GraftServer, 'closed'> {
  readonly clock: TestClock;
  /** All that has been logged. A module's exceptions are here, at level 50. */
  readonly logs: readonly LogLine[];
  /** The commands that have replicated since the last call, in order, without MULTI, EXEC and SELECT. */
  takeEffects(): string[][];
  /** Stops with a snapshot, and starts again with the same modules. Clients are closed, and the port changes. */
  restart(): Promise<void>;
  /**
   * Rejects, naming the keys that differ, unless a replica, an AOF replay and a snapshot reload would all hold the
   * data that the server holds now. It catches a module that is not deterministic, or does not save all that it loads.
   */
  checkReplication(): Promise<void>;
}
