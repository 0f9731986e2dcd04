import type { Clock, Timer } from '../store/clock.ts';

/** In a long advance a routine timer's period grows to this share of the time gone by: a year is 1,600 ticks. */
const ROUTINE_STRETCH = 0.01;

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
      this.shortestRoutine = Math.max(
        Math.min(ROUTINE_STRETCH * (ms - (end - this.time)), end - this.time),
        1,
      );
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
