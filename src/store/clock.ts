export interface Timer {
  cancel(): void;
}

/** The one source of time for expiry, timers and timeouts, so that a test can drive them all. */
export interface Clock {
  /** Whole milliseconds since the epoch. */
  now(): number;
  /** A fake clock that jumps far ahead may stretch a 'routine' timer, such as the cron's. */
  setTimeout(ms: number, callback: () => void, kind?: 'routine'): Timer;
}

/** Node fires a longer timeout at once. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),

  setTimeout(ms: number, callback: () => void): Timer {
    // Node counts from the start of the loop's turn and so can fire early; wait again for the rest.
    const due = performance.now() + ms;
    const wait = (remaining: number): NodeJS.Timeout =>
      setTimeout(fire, Math.min(remaining, LONGEST_TIMEOUT));
    const fire = (): void => {
      const remaining = due - performance.now();
      if (remaining > 0) timeout = wait(remaining);
      else callback();
    };
    let timeout = wait(ms);
    return { cancel: () => clearTimeout(timeout) };
  },
};
