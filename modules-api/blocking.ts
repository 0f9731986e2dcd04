import type { Context } from './context.ts';
import type { brand, Data, Reply } from './reply.ts';

/** Return it from `run` to block the client. */
export interface Blocked {
  readonly [brand]: 'blocked';
}

export interface BlockOnKeysSpec {
  /** None, or 0, waits for ever. */
  timeoutMs?: number;
  /**
   * Runs synchronously, first waiter first, after any unit that wrote, deleted or signalled one of the keys.
   * It returns the reply, or `undefined` to keep waiting with the same deadline and place in line. What it
   * writes to those keys then wakes nobody.
   */
  onReady(ctx: Context, key: string): Reply | undefined;
  /** The reply at the timeout, and for CLIENT UNBLOCK. Null unless stated. */
  onTimeout?(ctx: Context): Reply;
}

/**
 * Holding one client while the others go on. Whatever ends the wait first answers; the client gets one reply.
 */
export interface BlockingContext {
  /** False in MULTI, scripts, plain calls and AOF loading. */
  readonly canBlock: boolean;
  /** Aborts when the client disconnects, times out or is unblocked. C: `SetDisconnectCallback`. */
  readonly signal: AbortSignal;
  /** Throws a `ReplyError` unless `canBlock`. C: `BlockClientOnKeysWithFlags`. */
  blockOnKeys(keys: Data[], spec: BlockOnKeysSpec): Blocked;
  /**
   * Gives an async command a timeout; call it before the first `await`. `onTimeout` also answers CLIENT
   * UNBLOCK, and is null unless stated. C: the timeout of `BlockClient`.
   */
  timeoutAfter(ms: number, onTimeout?: (ctx: Context) => Reply): void;
  /**
   * Counts the time until `work` settles as this command's, in SLOWLOG and commandstats. Other waiting is not
   * counted. C: `BlockedClientMeasureTimeStart`.
   */
  measure<T>(work: PromiseLike<T>): Promise<T>;
  /** As the host's `runInWorker`, measured, and stopped when `signal` aborts. */
  runInWorker<Args extends unknown[], Result>(
    work: (...args: Args) => Result,
    ...args: Args
  ): Promise<Awaited<Result>>;
}
