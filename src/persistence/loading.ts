import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Core } from '../execution/core.ts';
import type { InfoFields } from '../execution/info.ts';
import type { ServerEventMap } from '../execution/server-events.ts';
import { messageOf } from '../resp/errors.ts';
import type { Snapshots } from './snapshots.ts';

/** Clients get their -LOADING this often. */
const SLICE_MS = 10;
const LOG_INTERVAL_MS = 5000;

/** A load in short steps. Each yields how many bytes have been read so far. */
export type LoadSteps<Result> = Generator<number, Result>;

export interface Load<Result> {
  readonly source: ServerEventMap['loading'][1];
  readonly totalBytes: number;
  readonly steps: LoadSteps<Result>;
}

/** Stored data that cannot be loaded. Its message gives the file, the offset and the cause. */
export class LoadError extends Error {
  constructor(name: string, offset: number, cause: unknown) {
    super(`${name}: cannot load it, at offset ${offset}: ${messageOf(cause)}`, { cause });
  }
}

type LoadingParts = Pick<
  Core,
  'conditions' | 'events' | 'log' | 'clock' | 'unit' | 'keyspace' | 'blockedKeys'
>;

/** Runs a load, with the server in its loading state, and reports its progress. */
export class Loading {
  private progress: { startTime: number; totalBytes: number; loadedBytes: number } | undefined;
  private isStopping = false;

  constructor(
    private readonly parts: LoadingParts,
    private readonly snapshots: Snapshots,
  ) {
    parts.events.once('shutdown', () => {
      this.isStopping = true;
    });
  }

  /** In slices, between which clients are answered. */
  async run<Result>(load: Load<Result>): Promise<Result> {
    const slices = this.inSlices(load);
    for (let slice = slices.next(); ; ) {
      if (slice.done) return slice.value;
      await nextTurn();
      slice = this.isStopping ? slices.throw(new Error('the server is stopping')) : slices.next();
    }
  }

  /** While everything else waits. */
  runNow<Result>(load: Load<Result>): Result {
    const slices = this.inSlices(load);
    for (;;) {
      const slice = slices.next();
      if (slice.done) return slice.value;
    }
  }

  describe(): InfoFields {
    if (this.progress === undefined) return {};
    const { startTime, totalBytes, loadedBytes } = this.progress;
    const elapsedSeconds = (this.parts.clock.now() - startTime) / 1000;
    return {
      loading_start_time: Math.floor(startTime / 1000),
      loading_total_bytes: totalBytes,
      loading_loaded_bytes: loadedBytes,
      loading_loaded_perc: ((100 * loadedBytes) / (totalBytes || 1)).toFixed(2),
      loading_eta_seconds: Math.ceil((elapsedSeconds * (totalBytes - loadedBytes)) / (loadedBytes || 1)),
    };
  }

  private *inSlices<Result>(load: Load<Result>): Generator<void, Result> {
    const { conditions, events, log, clock } = this.parts;
    const { source, totalBytes, steps } = load;
    const progress = { startTime: clock.now(), totalBytes, loadedBytes: 0 };
    let outcome: 'end' | 'failed' = 'failed';
    this.snapshots.hold();
    this.progress = progress;
    conditions.loading = true;
    log.info({ source, bytes: totalBytes }, 'started loading');
    events.emit('loading', 'start', source);
    try {
      let nextTurnAt = performance.now() + SLICE_MS;
      let nextLogAt = nextTurnAt + LOG_INTERVAL_MS;
      let step = steps.next();
      for (; !step.done; step = steps.next()) {
        progress.loadedBytes = step.value;
        if (performance.now() < nextTurnAt) continue;
        yield;
        nextTurnAt = performance.now() + SLICE_MS;
        if (nextTurnAt < nextLogAt) continue;
        nextLogAt = nextTurnAt + LOG_INTERVAL_MS;
        log.info({ source }, `loaded ${this.describe().loading_loaded_perc}%`);
      }
      outcome = 'end';
      log.info({ source, ms: clock.now() - progress.startTime }, 'finished loading');
      return step.value;
    } finally {
      this.end(steps);
      events.emit('loading', outcome, source);
    }
  }

  private end(steps: Iterator<number, unknown>): void {
    const { conditions, unit, keyspace, blockedKeys } = this.parts;
    // Steps that were cut short close their files.
    steps.return?.();
    this.progress = undefined;
    conditions.loading = false;
    if (this.isStopping) return;
    this.snapshots.release();
    unit.run(() => {
      for (const { id } of keyspace.databases) {
        for (const key of blockedKeys.index.keysOf(id)) unit.signalReady(key, id);
      }
    });
  }
}
