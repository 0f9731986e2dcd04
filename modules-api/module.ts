import type { BaseLogger } from 'pino';
import type { Acl } from './acl.ts';
import type { ClientHost } from './client.ts';
import type { CommandHost } from './command.ts';
import type { ConfigRegistry } from './config.ts';
import type { Context } from './context.ts';
import type { DataTypeHost } from './data-type.ts';
import type { Engine } from './engine.ts';
import type { FilterHost } from './filter.ts';
import type { NotificationHost } from './notifications.ts';
import type { ServerHost } from './server.ts';
import type { SharedApiHost } from './shared-api.ts';
import type { TimerHost } from './timer.ts';
import type { WorkerHost } from './worker.ts';

/** The version of this API. It rises when names are added; none is ever taken away. */
export const API_VERSION = 1;

/** A module: the default export of its file. */
export interface ModuleDefinition {
  /** Letters, digits, `_` and `-`. */
  name: string;
  /** A whole number, which MODULE LIST shows. */
  version: number;
  /** The lowest `API_VERSION` that it needs. An older server refuses it, and names both versions. */
  apiVersion?: number;
  /** 'text' (default): UTF-8, any invalid byte survives a round trip. 'binary': one character a byte. */
  strings?: 'text' | 'binary';
  /** What it registers takes effect all at once when it has finished, and not at all if it throws. */
  onLoad(host: Host, args: string[]): void | Promise<void>;
  /**
   * Releases what the host does not know of, such as sockets. It runs at MODULE UNLOAD, which it refuses by
   * throwing; at shutdown; and after a reload, once this version's last command has finished.
   */
  onUnload?(host: Host): void;
}

/** Gives a definition its type. */
export function defineModule(definition: ModuleDefinition): ModuleDefinition {
  return definition;
}

/** A module's way to the server, for as long as it is loaded. */
export interface Host
  extends ClientHost,
    CommandHost,
    DataTypeHost,
    FilterHost,
    NotificationHost,
    ServerHost,
    SharedApiHost,
    TimerHost,
    WorkerHost {
  readonly acl: Acl;
  readonly config: ConfigRegistry;
  /** Its lines carry the module's name, and stack traces in `err` show the author's files. C: `Log`. */
  readonly log: BaseLogger;
  /** Adds a scripting language, during `onLoad`. */
  engine(engine: Engine): void;
  /**
   * One execution unit, from anywhere: a socket's callback, a promise's continuation. Inside a unit it joins
   * that one. It refuses an async function, as jobs do. C: `ThreadSafeContextLock`.
   */
  atomic<T>(work: (ctx: Context) => T): T;
  /**
   * Replaces the load arguments that MODULE LIST shows, CONFIG REWRITE saves and a reload passes. C:
   * `UpdateRuntimeArgs`.
   */
  updateArgs(args: string[]): void;
  /**
   * At MODULE RELOAD, what `give` returns goes to the next version. It must change nothing: the reload may
   * yet fail.
   */
  onHandOver(give: () => unknown): void;
  /**
   * At MODULE RELOAD, `take` gets the last version's state just before this one takes over. A throw stops the
   * reload.
   */
  onTakeOver(take: (state: unknown, previousVersion: number) => void): void;
}
