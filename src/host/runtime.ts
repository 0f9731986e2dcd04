import type { User } from '../acl/user.ts';
import type { Client } from '../execution/client.ts';
import type { Core } from '../execution/core.ts';
import { TO_ALL } from '../execution/effects.ts';
import type { Persistence } from '../persistence/persistence.ts';
import type { Scripting } from '../scripting/scripting.ts';
import { Callers } from './calls/callers.ts';
import { toReplyError } from './calls/reply-builder.ts';
import { ModuleContext } from './context.ts';
import type { HostedType } from './data-types.ts';
import { DeferredEffects } from './deferred-effects.ts';
import type { ModuleInstance } from './instance.ts';

/** What the running callback may write: anything, nothing, or only the key that is expiring. */
export type WriteScope = 'any' | 'none' | { readonly db: number; readonly key: string };

/** The circumstances of one callback into a module. */
export interface Frame {
  readonly module: ModuleInstance;
  /** The client on whose behalf it runs. */
  readonly client: Client | undefined;
  readonly db: number;
  readonly scope: WriteScope;
  /** Where the effects of its writes go. */
  readonly targets: number;
  /** No command's `run` is calling it, so no replication mode covers it. */
  readonly isBackground: boolean;
  /** No client can be waiting on it, so a reload cancels the timers that it sets. */
  readonly isRoutine: boolean;
}

/** What all modules share while their code runs. */
export class Runtime {
  /** The data types of the active modules, by name. */
  readonly types = new Map<string, HostedType>();
  /** The module's name for each user that one has made. A user outlives a reload, so its clients do too. */
  readonly userOwners = new WeakMap<User, string>();
  /** The names of the modules whose own commands the AOF may hold. */
  readonly selfReplicated = new Set<string>();
  readonly callers: Callers;
  readonly deferred: DeferredEffects;
  /**
   * The innermost callback. A context or a handle acts under this one, whichever callback it was made for.
   */
  frame: Frame | undefined = undefined;
  /** How many callbacks are running, each inside the last. */
  depth = 0;
  /** What waits for the server to have started. Undefined once it has. */
  private untilStarted: (() => void)[] | undefined = [];

  constructor(
    readonly core: Core,
    readonly scripting: Scripting,
    /** Persistence is built later, on `types`. */
    readonly persistence: () => Persistence,
  ) {
    this.callers = new Callers(core);
    this.deferred = new DeferredEffects(core);
  }

  /** At start this lasts until the AOF is open and the role is known: a write before that would be lost. */
  get isLoading(): boolean {
    return this.core.conditions.loading || this.untilStarted !== undefined;
  }

  /** Calls `callback` once the server has started, which may be now. */
  whenStarted(callback: () => void): void {
    if (this.untilStarted === undefined) callback();
    else this.untilStarted.push(callback);
  }

  finishStarting(): void {
    const waiting = this.untilStarted ?? [];
    this.untilStarted = undefined;
    for (const callback of waiting) callback();
  }

  /**
   * A frame for a callback that no command has called. Inside a handler that may not write, it may not
   * either.
   */
  backgroundFrame(module: ModuleInstance, db: number, scope: WriteScope = this.frame?.scope ?? 'any'): Frame {
    return { module, client: undefined, db, scope, targets: TO_ALL, isBackground: true, isRoutine: true };
  }

  /** A frame for a later unit of work that `origin` began. */
  followingFrame({ module, client, isRoutine }: Frame, db: number, scope?: WriteScope): Frame {
    return { ...this.backgroundFrame(module, db, scope), client, isRoutine };
  }

  /** Runs `work` with a new context, as a unit or as a level of the current one. */
  run<Result>(frame: Frame, work: (ctx: ModuleContext) => Result): Result {
    const { unit } = this.core;
    const { outcome } = unit;
    unit.enter();
    // What a module writes belongs with its cause, even if that is one of the expiries that SCAN meets.
    if (frame.scope !== 'none') unit.effects.areLoose = false;
    const outer = this.enter(frame);
    try {
      return work(new ModuleContext(this, frame));
    } finally {
      this.leave(outer);
      // A handler's writes say nothing about the command that it interrupted.
      unit.outcome = outcome;
      unit.leave();
    }
  }

  /** As `run`, for work whose caller is to hear of a write that cannot be replicated. */
  runAndSettle<Result>(frame: Frame, work: (ctx: ModuleContext) => Result): Result {
    if (this.frame !== undefined) return this.run(frame, work);
    return this.run(frame, (ctx) => {
      const result = work(ctx);
      const failure = this.deferred.settle();
      if (failure !== undefined) throw toReplyError(failure);
      return result;
    });
  }

  /** Returns the frame to give to `leave`. */
  enter(frame: Frame): Frame | undefined {
    const outer = this.frame;
    this.frame = frame;
    this.depth++;
    return outer;
  }

  leave(outer: Frame | undefined): void {
    this.frame = outer;
    this.depth--;
    if (outer === undefined && this.scripting.running === undefined) this.scripting.busy.end();
  }
}
