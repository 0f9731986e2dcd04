import type { Core } from '../execution/core.ts';
import { messageOf } from '../resp/errors.ts';

const NAMES = { snapshot: 'saving a snapshot', 'aof-rewrite': 'rewriting the AOF' } as const;

/** The record of the saves, or of the rewrites: their events, their log lines and their figures for INFO. */
export class Attempts {
  count = 0;
  /** How many have failed since the last that succeeded. */
  failures = 0;
  lastSeconds = -1;
  /** When the latest one started, by the clock. */
  startedAt = 0;

  constructor(
    private readonly parts: Pick<Core, 'clock' | 'events' | 'log'>,
    private readonly kind: keyof typeof NAMES,
  ) {}

  get status(): 'ok' | 'err' {
    return this.failures === 0 ? 'ok' : 'err';
  }

  get elapsedSeconds(): number {
    return Math.floor((this.parts.clock.now() - this.startedAt) / 1000);
  }

  started(): void {
    this.count++;
    this.startedAt = this.parts.clock.now();
    this.parts.log.info(`started ${NAMES[this.kind]}`);
    this.parts.events.emit('persistence', 'start', this.kind);
  }

  succeeded(): void {
    this.failures = 0;
    this.lastSeconds = this.elapsedSeconds;
    this.parts.log.info({ ms: this.parts.clock.now() - this.startedAt }, `finished ${NAMES[this.kind]}`);
    this.parts.events.emit('persistence', 'end', this.kind);
  }

  /** With no error, it was cancelled, which does not count as a failure. */
  aborted(error?: unknown): void {
    if (error === undefined) {
      this.parts.log.info(`cancelled ${NAMES[this.kind]}`);
    } else {
      this.failures++;
      this.parts.log.error({ err: error }, `${NAMES[this.kind]} failed: ${messageOf(error)}`);
    }
    this.parts.events.emit('persistence', 'failed', this.kind);
  }
}
