// The types of the `graftkv` import.
import type { Data, ModuleDefinition, Value } from 'graftkv/module';
import type { Logger } from 'pino';

/** A path to a file or a folder, the name of an installed package, or a definition. */
export type ModuleReference = string | ModuleDefinition;

/** A directive's value. A boolean is `yes` or `no`, and an array repeats the directive. */
export type ConfigOption = string | number | boolean | readonly string[];

export interface ServerOptions {
  /** 6379 unless stated. 0 takes any free port. */
  port?: number;
  /** The addresses to listen on, 127.0.0.1 unless stated. */
  bind?: string;
  /** False opens no listener, so only `connect` reaches the server. */
  listen?: boolean;
  /** The folder for snapshots and the AOF. With neither it nor a config file, nothing is saved unless `config` asks. */
  dir?: string;
  configFile?: string;
  /** Directives by name, which override the file's: `{ maxmemory: '1gb', appendonly: true }`. */
  config?: Readonly<Record<string, ConfigOption>>;
  /** They load in order, before the data. */
  modules?: readonly (ModuleReference | { module: ModuleReference; args?: readonly string[] })[];
  /** A pino logger, or true for the server's own, which follows `logfile`. Nothing is logged unless stated. */
  log?: Logger | boolean;
  /**
   * Puts handlers on `process` until `close`, so that an exception from a module's own timer or promise is logged
   * rather than fatal. They catch those of your program too.
   */
  catchStrayErrors?: boolean;
}

/** A connection without a socket. Like any other, it has its own database, user and protocol. */
export interface Client {
  /** Runs a command. The reply is as a module's `ctx.call` gives it, and an error reply rejects with a `ReplyError`. */
  call(command: string, ...args: Data[]): Promise<Value>;
  /** Calls `listener` with each message that answers no command, such as `['message', channel, text]`. */
  onMessage(listener: (message: Value) => void): void;
  /** Commands that have not been answered reject. */
  close(): void;
}

export interface GraftServer {
  /** The TCP port, or 0 if there is none. */
  readonly port: number;
  /** Settles when the server has stopped, by `close` or by SHUTDOWN. */
  readonly closed: Promise<void>;
  /** A new in-process client. */
  connect(): Client;
  /** Runs a command on a client that all callers share. */
  call(command: string, ...args: Data[]): Promise<Value>;
  /** As MODULE LOAD, whatever `enable-module-command` says. */
  loadModule(module: ModuleReference, args?: readonly string[]): Promise<void>;
  /** As MODULE RELOAD. */
  reloadModule(name: string, module?: ModuleReference): Promise<void>;
  /** As MODULE UNLOAD. */
  unloadModule(name: string): Promise<void>;
  /** As SHUTDOWN, and it leaves no handle open. It rejects, and the server goes on, if the data cannot be saved. */
  close(): Promise<void>;
}
