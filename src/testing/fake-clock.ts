import type { Clock, Timer } from '../store/clock.ts';

interface Scheduled {
  readonly due: number;
  readonly callback: () => void;
}

/** A clock that stands still until it is advanced. It drives expiry, timers and blocking timeouts. */
export class FakeClock implements Clock {
  private readonly scheduled = new Set<Scheduled>();

  constructor(private time: number = Date.now()) {}

  now(): number {
    return this.time;
  }

  setTimeout(ms: number, callback: () => void): Timer {
    const timer = { due: this.time + Math.max(Math.ceil(ms), 1), callback };
    this.scheduled.add(timer);
    return { cancel: () => this.scheduled.delete(timer) };
  }

  /** Moves time on, and fires each timer at its own moment on the way. */
  advance(ms: number): void {
    const end = this.time + ms;
    for (let timer = this.soonest(); timer !== undefined && timer.due <= end; timer = this.soonest()) {
      this.scheduled.delete(timer);
      this.time = timer.due;
      timer.callback();
    }
    this.time = end;
  }

  private soonest(): Scheduled | undefined {
    let soonest: Scheduled | undefined;
    for (const timer of this.scheduled) if (soonest === undefined || timer.due < soonest.due) soonest = timer;
    return soonest;
  }
}
