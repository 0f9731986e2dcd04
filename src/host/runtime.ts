import type { ModuleUser } from 'graftkv/module';
import type { Client } from '../execution/client.ts';
import type { Core } from '../execution/core.ts';
import { TO_ALL } from '../execution/effects.ts';
import type { Scripting } from '../scripting/scripting.ts';
import type { Entry } from '../store/entry.ts';
import { Callers } from './calls/callers.ts';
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
  /** It runs of its own accord, not for a command: a reload cancels the timers that it sets. */
  readonly isBackground: boolean;
}

/** What all modules share while their code runs. */
export class Runtime {
  /** The data types of the active modules, by name. */
  readonly types = new Map<string, HostedType>();
  /** The users that modules have made, each with its module's name. They outlive a reload, so their clients do too. */
  readonly moduleUsers = new Map<ModuleUser, string>();
  readonly callers: Callers;
  readonly deferred: DeferredEffects;
  /** The innermost callback. A context or a handle acts under this one, whichever callback it was made for. */
  frame: Frame | undefined;
  /** Modules load before the data, and may not write until it is there. */
  isStarting = true;
  dump: ((entry: Entry) => string) | undefined;

  constructor(
    readonly core: Core,
    readonly scripting: Scripting,
  ) {
    this.callers = new Callers(core);
    this.deferred = new DeferredEffects();
  }

  /** A frame for a callback that no command has called. Inside a handler that may not write, it may not either. */
  backgroundFrame(module: ModuleInstance, db: number, scope: WriteScope = this.frame?.scope ?? 'any'): Frame {
    return { module, client: undefined, db, scope, targets: TO_ALL, isBackground: true };
  }

  /** Runs `work` with a new context, as a unit or as a level of the current one. */
  run<Result>(frame: Frame, work: (ctx: ModuleContext) => Result): Result {
    const { unit } = this.core;
    const { outcome } = unit;
    unit.enter();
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

  /** Returns the frame to give to `leave`. */
  enter(frame: Frame): Frame | undefined {
    const outer = this.frame;
    this.frame = frame;
    this.deferred.open();
    return outer;
  }

  leave(outer: Frame | undefined): void {
    this.deferred.close();
    this.frame = outer;
    if (outer === undefined && this.scripting.running === undefined) this.scripting.busy.end();
  }
}
