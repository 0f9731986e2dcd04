import { resolve } from 'node:path';
import type { Core } from '../execution/core.ts';
import { Attempts } from './attempts.ts';
import type { Dataset, ReplicationPoint } from './dataset.ts';
import { TemporaryFile } from './files.ts';
import type { SnapshotHeader } from './rdb/snapshot-encoder.ts';
import { type Snapshots, saveSnapshotNow } from './snapshots.ts';

/** After a failure, a save point waits this long before it tries again. */
const RETRY_SECONDS = 5;
const FAILING =
  "MISCONF Valkey is configured to save RDB snapshots, but it's currently unable to persist to disk. Commands that may modify the data set are disabled, because this instance is configured to report errors during writes if RDB snapshotting fails (stop-writes-on-bgsave-error option). Please check the Valkey logs for details about the RDB error.";

type SaverParts = Pick<Core, 'settings' | 'clock' | 'events' | 'log' | 'unit' | 'conditions'>;

/** Keeps the snapshot file up to date: SAVE, BGSAVE and the `save` points. */
export class Saver {
  readonly attempts: Attempts;
  /** When the last save succeeded, in milliseconds. */
  lastSaveTime: number;
  /** Replication says where in its stream the data stands, so that a restart can go on from there. */
  locate: () => ReplicationPoint | undefined = () => undefined;
  private savedChanges = 0;
  private hasFailedInBackground = false;

  constructor(
    private readonly parts: SaverParts,
    private readonly dataset: Dataset,
    private readonly snapshots: Snapshots,
    private readonly onDiskErrorChange: () => void,
  ) {
    this.attempts = new Attempts(parts, 'snapshot');
    this.lastSaveTime = parts.clock.now();
    parts.events.on('cron', () => this.saveIfDue());
    parts.events.on('flush', (phase, db) => {
      if (phase === 'end' && db === undefined) this.saveAfterFlush();
    });
  }

  get path(): string {
    return resolve(this.parts.settings.dir, this.parts.settings.dbfilename);
  }

  get hasSavePoints(): boolean {
    return this.parts.settings.save.length > 0;
  }

  get unsavedChanges(): number {
    return this.parts.unit.changes - this.savedChanges;
  }

  /** The reply for writes, while background saves fail. */
  get diskError(): string | undefined {
    const stopsWrites = this.hasSavePoints && this.parts.settings['stop-writes-on-bgsave-error'];
    return stopsWrites && this.hasFailedInBackground ? FAILING : undefined;
  }

  /** The data has just been loaded, so none of it counts as a change. */
  forgetChanges(): void {
    this.savedChanges = this.parts.unit.changes;
  }

  /** The data has been replaced by other than the snapshot file's. */
  countChange(): void {
    this.savedChanges--;
  }

  /** Saves while everything else waits, in place of any background save. It throws if it cannot. */
  saveNow(): void {
    if (this.parts.conditions.loading) throw new Error('the server is loading');
    this.snapshots.cancel('save');
    this.attempts.started();
    try {
      saveSnapshotNow(this.dataset, this.header(), this.path);
    } catch (error) {
      this.attempts.aborted(error);
      throw error;
    }
    this.succeeded(this.parts.unit.changes);
  }

  /** Saves in the background, from the end of this unit or of the snapshot that is running. */
  schedule(): void {
    this.snapshots.schedule('save', () => this.start());
  }

  private start(): void {
    const { settings, unit } = this.parts;
    const { path } = this;
    this.attempts.started();
    try {
      const file = new TemporaryFile(resolve(settings.dir), settings['rdb-save-incremental-fsync']);
      const { changes } = unit;
      this.snapshots.start({
        purpose: 'save',
        header: this.header(),
        write: (chunks) => file.write(chunks),
        finish: () => file.sync(),
        commit: () => {
          file.publish(path);
          this.succeeded(changes);
        },
        abort: (error) => {
          file.discard();
          this.aborted(error);
        },
      });
    } catch (error) {
      this.aborted(error);
    }
  }

  private header(): SnapshotHeader {
    const { unit, clock } = this.parts;
    // In the middle of a unit, the data is ahead of the stream.
    return { time: clock.now(), point: unit.effects.count === 0 ? this.locate() : undefined };
  }

  private succeeded(changes: number): void {
    this.savedChanges = changes;
    this.lastSaveTime = this.parts.clock.now();
    this.hasFailedInBackground = false;
    this.onDiskErrorChange();
    this.attempts.succeeded();
  }

  private aborted(error: unknown): void {
    if (error !== undefined) this.hasFailedInBackground = true;
    this.onDiskErrorChange();
    this.attempts.aborted(error);
  }

  private saveIfDue(): void {
    const { settings, clock, conditions } = this.parts;
    if (this.snapshots.running !== undefined || conditions.loading) return;
    if (this.attempts.failures > 0 && this.attempts.elapsedSeconds < RETRY_SECONDS) return;
    const elapsedMs = clock.now() - this.lastSaveTime;
    const isDue = settings.save.some(
      ({ seconds, changes }) => this.unsavedChanges >= changes && elapsedMs > 1000 * seconds,
    );
    // While writes are refused no save point may ever come due, and only a save lets them in again.
    if (isDue || this.diskError !== undefined) this.schedule();
  }

  /** What FLUSHALL removed must not come back with a restart. */
  private saveAfterFlush(): void {
    if (!this.hasSavePoints || this.parts.conditions.loading) return;
    this.snapshots.cancel('save');
    this.snapshots.schedule('save', () => {
      try {
        this.saveNow();
      } catch {
        // It is in the log, and the save points will try again.
      }
    });
  }
}
