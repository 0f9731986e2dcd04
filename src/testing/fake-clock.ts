import type { Clock, Timer } from '../store/clock.ts';

/** So that advancing by a year does not run the cron 300 million times. */
const MOST_ROUTINE_TICKS = 1000;

interface Scheduled {
  readonly due: number;
  readonly callback: () => void;
}

/** A clock that stands still until it is advanced. It drives expiry, timers and blocking timeouts. */
export class FakeClock implements Clock {
  private readonly scheduled = new Set<Scheduled>();

  private shortestRoutine = 1;

  constructor(private time: number = Date.now()) {}

  now(): number {
    return this.time;
  }

  setTimeout(ms: number, callback: () => void, kind?: 'routine'): Timer {
    const shortest = kind === 'routine' ? this.shortestRoutine : 1;
    const timer = { due: this.time + Math.ceil(Math.max(ms, shortest)), callback };
    this.scheduled.add(timer);
    return { cancel: () => this.scheduled.delete(timer) };
  }

  /** Moves time on, and fires each timer at its own moment on the way. */
  advance(ms: number): void {
    if (!(ms >= 0)) throw new RangeError('a clock only goes forward');
    const end = this.time + Math.round(ms);
    for (let timer = this.soonest(); timer !== undefined && timer.due <= end; timer = this.soonest()) {
      this.scheduled.delete(timer);
      this.time = timer.due;
      this.shortestRoutine = Math.max(Math.min(ms / MOST_ROUTINE_TICKS, end - this.time), 1);
      timer.callback();
    }
    this.shortestRoutine = 1;
    this.time = end;
  }

  private soonest(): Scheduled | undefined {
    let soonest: Scheduled | undefined;
    for (const timer of this.scheduled) if (soonest === undefined || timer.due < soonest.due) soonest = timer;
    return soonest;
  }
}
