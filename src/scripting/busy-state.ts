import type { Core } from '../execution/core.ts';

/** Answers clients while the event loop is stuck. */
export interface BusyService {
  /** Reads what clients have sent, and answers it. */
  poll(): void;
  /** The event loop is about to run again. */
  end(): void;
}

const POLL_INTERVAL_MS = 2;

/** Watches a script or a module's command that runs long, and past the threshold lets -BUSY replies out. */
export class BusyState {
  /** The server is stopping, so whatever runs must give up. */
  isAborted = false;
  /** When the first checkpoint came, so that work without any pays nothing. */
  private since: number | undefined = undefined;
  private nextPoll = 0;
  private isPolling = false;

  constructor(
    private readonly parts: Pick<Core, 'settings' | 'conditions' | 'log' | 'events'>,
    private readonly service: BusyService,
  ) {
    parts.events.on('shutdown', () => {
      this.isAborted = this.since !== undefined;
    });
  }

  get isWatching(): boolean {
    return this.since !== undefined;
  }

  get elapsedMs(): number {
    return performance.now() - (this.since ?? performance.now());
  }

  /** `message` is the -BUSY reply, and `culprit` names the work in the log. */
  checkpoint(message: string, culprit: string): void {
    const now = performance.now();
    this.since ??= now;
    const { settings, conditions, log } = this.parts;
    const threshold = settings['busy-reply-threshold'];
    if (now < this.nextPoll || now - this.since < threshold || threshold === 0 || this.isPolling) return;
    if (conditions.busy === undefined)
      log.warn(`${culprit} has run for more than ${threshold} ms; clients get -BUSY`);
    conditions.busy = message;
    this.isPolling = true;
    try {
      this.service.poll();
    } finally {
      this.isPolling = false;
      this.nextPoll = performance.now() + POLL_INTERVAL_MS;
    }
  }

  /** The long work has returned. A command that was served in the middle of it is not that work. */
  end(): void {
    if (this.since === undefined || this.isPolling) return;
    this.since = undefined;
    if (this.parts.conditions.busy === undefined) return;
    this.parts.conditions.busy = undefined;
    this.service.end();
  }
}
