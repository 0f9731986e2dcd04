import { type ModuleDefinition, ReplyError, type Subscription } from 'graftkv/module';
import pino, { type Logger } from 'pino';
import { messageOf } from '../resp/errors.ts';
import { Codec } from './codec.ts';
import type { Bundle } from './loading/bundle.ts';

/** Something that a module adds to the server. */
export interface Registration {
  /** Throws if it cannot take effect. What `replaced`, the version being reloaded, holds is no obstacle. */
  check?(replaced: ModuleInstance | undefined): void;
  /** Must not throw. Returns the function that undoes it. */
  install(): () => void;
}

/** Where a module's code came from. */
export interface ModuleSource {
  readonly definition: ModuleDefinition;
  /** Undefined for a module that was given as an object. */
  readonly bundle?: Bundle;
  /** All that its entry file exports. */
  readonly exports?: Readonly<Record<string, unknown>>;
  /** What to load it by again: an absolute path, or a package's name. */
  readonly path?: string;
}

/**
 * One version of one module, and the record of all that it holds.
 *
 * It is 'loading' during `onLoad`, when registrations are only staged, and 'active' once they are committed.
 * A reload leaves it 'retired': it has no registrations, and its blocked clients and async commands run on.
 * Then it is 'gone'.
 */
export class ModuleInstance {
  state: 'loading' | 'active' | 'retired' | 'gone' = 'loading';
  readonly name: string;
  readonly codec: Codec;
  readonly log: Logger;
  /** What must end with it, beyond its registrations: timers, workers, pending calls. */
  readonly cleanups = new Set<() => void>();
  /** The names of the shared APIs that it uses, and of those that it offers. */
  readonly imported = new Set<string>();
  readonly exported = new Set<string>();
  /** The ACL categories that it adds. */
  readonly categories = new Set<string>();
  handOver: (() => unknown) | undefined = undefined;
  takeOver: ((state: unknown, previousVersion: number) => void) | undefined = undefined;
  private readonly registrations = new Map<Registration, (() => void) | undefined>();
  private blockedCount = 0;
  private onIdle: (() => void) | undefined = undefined;

  constructor(
    readonly source: ModuleSource,
    public args: readonly string[],
    log: Logger,
  ) {
    this.name = source.definition.name;
    this.codec = new Codec(source.definition.strings === 'binary');
    this.log = log.child({ module: this.name }, { serializers: { err: (error) => this.serialize(error) } });
  }

  get hasBlockedClients(): boolean {
    return this.blockedCount > 0;
  }

  /** Stages `registration` during `onLoad`, and installs it at once afterwards. */
  register(registration: Registration): Subscription {
    this.checkPresent();
    // A retired version must not add to what its successor has registered.
    if (this.state !== 'retired') {
      if (this.state === 'active') registration.check?.(undefined);
      this.registrations.set(registration, this.state === 'active' ? registration.install() : undefined);
    }
    return {
      cancel: () => {
        this.registrations.get(registration)?.();
        this.registrations.delete(registration);
      },
    };
  }

  checkLoading(what: string): void {
    if (this.state !== 'loading') throw new Error(`${what} can only be called during onLoad`);
  }

  checkPresent(): void {
    if (this.state === 'gone')
      throw new Error(`module ${this.name} has been unloaded; stop its work in onUnload`);
  }

  checkRegistrations(replaced: ModuleInstance | undefined): void {
    for (const registration of this.registrations.keys()) registration.check?.(replaced);
  }

  activate(): void {
    this.state = 'active';
    for (const registration of this.registrations.keys())
      this.registrations.set(registration, registration.install());
  }

  retire(): void {
    this.state = 'retired';
    this.withdraw();
  }

  /** Calls `callback` once it has no blocked client, which may be now. */
  whenIdle(callback: () => void): void {
    if (this.hasBlockedClients) this.onIdle = callback;
    else callback();
  }

  dispose(): void {
    this.state = 'gone';
    this.withdraw();
    for (const cleanup of [...this.cleanups]) cleanup();
    this.cleanups.clear();
  }

  clientBlocked(): void {
    this.blockedCount++;
  }

  clientReleased(): void {
    if (--this.blockedCount === 0) this.onIdle?.();
  }

  /** Logs an exception from the module's code. `where` completes "in ...". */
  report(error: unknown, where: string): void {
    const message = `module ${this.name} threw in ${where}: ${messageOf(error)}`;
    try {
      this.log.error({ err: error }, message);
    } catch {
      // What was thrown may itself throw when it is read.
      this.log.error(message);
    }
  }

  /** Runs a callback whose failure concerns nobody but the module. */
  guard<Result>(where: string, callback: () => Result): Result | undefined {
    try {
      const result = callback();
      if (result instanceof Promise) result.catch((error: unknown) => this.report(error, where));
      return result;
    } catch (error) {
      this.report(error, where);
      return undefined;
    }
  }

  /** The error reply for an exception. One that is no `ReplyError` is a bug, and is logged. */
  replyFor(error: unknown, where: string): string {
    const line = replyIn(error);
    if (line !== undefined) return this.codec.encodeMessage(line);
    this.report(error, where);
    return this.codec.encodeMessage(
      `ERR module ${this.name} failed in ${where}: ${explain(error, this.source.bundle)}`,
    );
  }

  private withdraw(): void {
    for (const undo of this.registrations.values()) undo?.();
    this.registrations.clear();
  }

  private serialize(error: unknown): unknown {
    if (!(error instanceof Error)) return messageOf(error);
    const serialized = pino.stdSerializers.err(error);
    return { ...serialized, stack: this.source.bundle?.stacks.rewrite(serialized.stack) ?? serialized.stack };
  }
}

/** An exception's message, with the author's file and line if it came from `bundle`. */
export function explain(error: unknown, bundle: Bundle | undefined): string {
  const position = bundle?.stacks.locate(stackOf(error));
  return position === undefined ? messageOf(error) : `${messageOf(error)} (${position})`;
}

/** What was thrown may itself throw when it is read. */
export function stackOf(error: unknown): string {
  try {
    return error instanceof Error ? String(error.stack) : '';
  } catch {
    return '';
  }
}

/** The error reply that a `ReplyError` stands for. */
export function replyIn(error: unknown): string | undefined {
  try {
    return error instanceof ReplyError ? `${error.code} ${messageOf(error)}`.trimEnd() : undefined;
  } catch {
    return undefined;
  }
}

export function isAsyncFunction(callback: unknown): boolean {
  return typeof callback === 'function' && callback.constructor?.name === 'AsyncFunction';
}

/** For a callback that runs inside one execution unit. */
export function checkSynchronous(callback: unknown, what: string): void {
  if (typeof callback !== 'function') throw new TypeError(`${what} must be a function`);
  if (isAsyncFunction(callback)) {
    throw new TypeError(
      `${what} cannot be async, since a unit cannot span an await; await first, then call atomic`,
    );
  }
}
