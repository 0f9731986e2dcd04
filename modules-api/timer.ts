import type { Context } from './context.ts';

export interface Timer {
  /** C: `StopTimer`. */
  cancel(): void;
  /** Undefined once it has fired for the last time, or was cancelled. C: `GetTimerInfo`. */
  readonly remainingMs: number | undefined;
}

export interface TimerHost {
  /**
   * Runs `handler` once, as an execution unit, in the database of the context that set it. Timers follow the
   * server's clock, wait while it loads, and are cancelled when the module goes. On a replica they fire too:
   * check `ctx.canWrite`. C: `CreateTimer`.
   */
  setTimeout(ms: number, handler: (ctx: Context) => void): Timer;
  /** As `setTimeout`, again and again. */
  setInterval(ms: number, handler: (ctx: Context) => void): Timer;
}
