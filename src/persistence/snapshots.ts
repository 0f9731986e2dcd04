import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Unit } from '../execution/unit.ts';
import { Snapshot } from '../store/snapshot.ts';
import type { Dataset, Extension } from './dataset.ts';
import { replaceFile } from './files.ts';
import { SnapshotEncoder, type SnapshotHeader } from './rdb/snapshot-encoder.ts';

/** Clients get a turn this often. */
const SLICE_MS = 0.25;
const KEYS_A_STEP = 64;
/** The bytes that are gathered for one write. */
const WRITE_SIZE = 128 * 1024;
/** `rdb-key-save-delay` is read again this often during one delay. */
const DELAY_STEP_MS = 10;

export type SnapshotPurpose = 'save' | 'aof-rewrite' | 'sync';

/** Where a background snapshot goes. It ends with either a `commit` that returns, or an `abort`. */
export interface SnapshotJob {
  readonly purpose: SnapshotPurpose;
  readonly header: SnapshotHeader;
  /** The next call waits for this one, which is how a slow reader slows the walk. */
  write(chunks: readonly Buffer[]): Promise<void>;
  /** Everything has been written. */
  finish?(): Promise<void>;
  commit(extensions: ReadonlySet<Extension>): void;
  /** With no error, it was cancelled. It must not throw. */
  abort(error?: unknown): void;
}

/** Saves a snapshot at `path` while everything else waits. It throws, and leaves the old file, if it cannot. */
export function saveSnapshotNow(dataset: Dataset, header: SnapshotHeader, path: string): void {
  replaceFile(path, (file) => {
    const encoder = new SnapshotEncoder(dataset, header);
    for (const db of dataset.keyspace.databases) {
      for (const entry of db.table) {
        encoder.add(db.id, db, entry);
        if (encoder.size >= WRITE_SIZE) file.writeNow(encoder.take());
      }
    }
    file.writeNow(encoder.finish());
  });
}

/** One snapshot on its way to a job, in slices between the turns of the event loop. */
class Run {
  readonly encoder: SnapshotEncoder;
  readonly snapshot: Snapshot;
  /** Why it has stopped early. A failure may come from a client's write, which must not see it. */
  private stopped: { reason: unknown } | undefined;

  constructor(
    private readonly dataset: Dataset,
    readonly job: SnapshotJob,
  ) {
    this.encoder = new SnapshotEncoder(dataset, job.header);
    this.snapshot = new Snapshot(dataset.keyspace, (id, db, entry) => {
      try {
        if (this.stopped === undefined) this.encoder.add(id, db, entry);
      } catch (reason) {
        this.stopped = { reason };
      }
    });
  }

  async complete(): Promise<void> {
    const { encoder, snapshot, job } = this;
    await this.after(nextTurn());
    while (!snapshot.isDone) {
      if (this.dataset.settings['rdb-key-save-delay'] > 0) await this.crawl();
      else this.walkOneSlice();
      const hasEnough = encoder.size >= WRITE_SIZE && this.stopped === undefined;
      await this.after(Promise.all([nextTurn(), hasEnough && job.write(encoder.take())]));
    }
    await this.after(job.write(encoder.finish()));
    await this.after(job.finish?.());
  }

  stop(): void {
    this.stopped ??= { reason: new Error('the snapshot was cancelled') };
    this.snapshot.close();
  }

  private walkOneSlice(): void {
    const deadline = performance.now() + SLICE_MS;
    do this.snapshot.step(KEYS_A_STEP);
    while (!this.snapshot.isDone && performance.now() < deadline);
  }

  /** Takes about one key, and waits for as long as the setting asks. */
  private async crawl(): Promise<void> {
    const { keyCount } = this.encoder;
    const started = performance.now();
    this.snapshot.step(1);
    const keys = this.encoder.keyCount - keyCount;
    const remainingMs = (): number =>
      started + (keys * this.dataset.settings['rdb-key-save-delay']) / 1000 - performance.now();
    while (remainingMs() > 0) await this.after(sleep(Math.min(remainingMs(), DELAY_STEP_MS)));
  }

  private async after(work: unknown): Promise<void> {
    await work;
    if (this.stopped !== undefined) throw this.stopped.reason;
  }
}

/** The background snapshots: one runs at a time, and others may wait for their turn. */
export class Snapshots {
  private run: Run | undefined;
  private readonly scheduled = new Map<SnapshotPurpose, () => void>();
  private isHeld = false;
  /** A module that hears of one snapshot may ask for another. */
  private isBeginning = false;

  constructor(
    private readonly dataset: Dataset,
    private readonly unit: Unit,
  ) {}

  get running(): SnapshotPurpose | undefined {
    return this.run?.job.purpose;
  }

  get progress(): { done: number; total: number } {
    return { done: this.run?.encoder.keyCount ?? 0, total: this.run?.snapshot.size ?? 0 };
  }

  isScheduled(purpose: SnapshotPurpose): boolean {
    return this.scheduled.has(purpose);
  }

  /** Calls `begin`, which must not throw, between units and as soon as no snapshot runs. */
  schedule(purpose: SnapshotPurpose, begin: () => void): void {
    this.scheduled.set(purpose, begin);
    this.unit.afterwards(() => this.beginNext());
  }

  /** Takes the snapshot's moment. Only a scheduled `begin` may call it. */
  start(job: SnapshotJob): void {
    try {
      this.run = new Run(this.dataset, job);
      this.drive(this.run);
    } catch (error) {
      job.abort(error);
    }
  }

  /** Drops the snapshot of this purpose, running or scheduled. */
  cancel(purpose: SnapshotPurpose): void {
    this.scheduled.delete(purpose);
    if (this.run?.job.purpose === purpose) this.end(this.run)?.abort();
  }

  /** Cancels the one that runs, and begins no other until `release`: the data is being replaced. */
  hold(): void {
    this.isHeld = true;
    if (this.run !== undefined) this.end(this.run)?.abort();
  }

  release(): void {
    this.isHeld = false;
    queueMicrotask(() => this.beginNext());
  }

  private async drive(run: Run): Promise<void> {
    let job: SnapshotJob | undefined;
    try {
      await run.complete();
      job = this.end(run);
      job?.commit(run.encoder.extensions);
    } catch (error) {
      (job ?? this.end(run))?.abort(error);
    }
  }

  /** Returns the run's job, unless the run has ended already. */
  private end(run: Run): SnapshotJob | undefined {
    if (this.run !== run) return undefined;
    this.run = undefined;
    run.stop();
    queueMicrotask(() => this.beginNext());
    return run.job;
  }

  private beginNext(): void {
    for (const [purpose, begin] of this.scheduled) {
      if (this.run !== undefined || this.isHeld || this.isBeginning) return;
      this.scheduled.delete(purpose);
      this.isBeginning = true;
      try {
        begin();
      } finally {
        this.isBeginning = false;
      }
    }
  }
}
