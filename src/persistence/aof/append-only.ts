import { resolve } from 'node:path';
import type { Core } from '../../execution/core.ts';
import { messageOf } from '../../resp/errors.ts';
import { Attempts } from '../attempts.ts';
import type { Dataset } from '../dataset.ts';
import { TemporaryFile } from '../files.ts';
import { type Snapshots, saveSnapshotNow } from '../snapshots.ts';
import { Appender, type AppenderParts } from './appender.ts';
import { AofFolder } from './folder.ts';
import { LogFile } from './log-file.ts';
import { type AofPart, partsOf } from './manifest.ts';

/** The wait after a failed rewrite doubles up to this. */
const LONGEST_RETRY_SECONDS = 3600;

export type AppendOnlyParts = AppenderParts & Pick<Core, 'config' | 'conditions'>;

/**
 * The AOF as a whole: turning it on and off, and rewriting it. A rewrite starts a new increment at the moment
 * of a snapshot, and when the snapshot is on disk those two replace all the other files.
 */
export class AppendOnly {
  readonly appender: Appender;
  readonly rewrites: Attempts;
  /** 'starting': the files on disk are not the data, until the first rewrite ends. */
  state: 'off' | 'starting' | 'on' = 'off';
  /** The size of all the files, just after they were loaded or rewritten. */
  baseSize = 0;
  /** Present while it is on, and during the rewrite that turns it on. */
  private folder: AofFolder | undefined;
  /** The size of the files before the one that is growing. */
  private closedSize = 0;

  constructor(
    private readonly parts: AppendOnlyParts,
    private readonly dataset: Dataset,
    private readonly snapshots: Snapshots,
    onDiskErrorChange: () => void,
  ) {
    this.appender = new Appender(parts, snapshots, onDiskErrorChange);
    this.rewrites = new Attempts(parts, 'aof-rewrite');
    parts.config.onChange(['appendonly', 'dir'], () => this.followSettings());
    parts.events.on('cron', () => this.rewriteIfDue());
  }

  get size(): number {
    return this.closedSize + (this.appender.file?.size ?? 0);
  }

  /** Whether a crash would keep all that the appender was given up to `position`. */
  isDurable(position: number): boolean {
    return this.state === 'on' && this.appender.syncedPosition >= position;
  }

  /** At start: goes on in the files that the data was loaded from, or writes the first. Throws if it cannot. */
  open(folder: AofFolder): void {
    folder.tidy();
    for (const path of folder.setAsideUnlisted()) {
      this.parts.log.warn(
        `no manifest names a file of the AOF, so it was not loaded, and is kept as ${path}`,
      );
    }
    const { base, increments } = folder.manifest;
    if (folder.files.length === 0) return this.rewriteNow();
    const last = increments.at(-1);
    const increment = last ?? folder.nextIncrement();
    this.appender.attach(new LogFile(folder.pathOf(increment), last === undefined ? 'create' : 'continue'));
    if (last === undefined) folder.commit({ base, increments: [increment] });
    this.turnOn(folder);
  }

  /** The data is being replaced: leaves the files as they are, until `resume`. */
  suspend(): void {
    if (this.state === 'off') return;
    this.snapshots.cancel('aof-rewrite');
    try {
      this.appender.drain();
    } catch {
      // The appender has logged it.
    }
    this.letGo();
    this.state = 'off';
  }

  /** Writes the AOF afresh, if it should be on and is not. */
  resume(): void {
    if (this.state !== 'off' || !this.parts.settings.appendonly) return;
    this.state = 'starting';
    // A rewrite that began while it was off has no increment.
    this.snapshots.cancel('aof-rewrite');
    this.scheduleRewrite();
  }

  /** Puts all the data on disk, for a shutdown. Throws if it cannot. */
  complete(): void {
    // The data has half of a busy script's writes, which a base would take in.
    if (this.state === 'starting' && this.parts.conditions.busy === undefined) this.rewriteNow();
    else this.appender.drain();
  }

  /** Rewrites in the background, from the end of this unit or of the snapshot that is running. */
  scheduleRewrite(): void {
    this.snapshots.schedule('aof-rewrite', () => this.startRewrite());
  }

  private letGo(): void {
    this.appender.detach();
    this.folder = undefined;
  }

  private startRewrite(): void {
    const { settings, clock } = this.parts;
    let file: TemporaryFile | undefined;
    const abort = (error: unknown): void => {
      file?.discard();
      if (this.state === 'starting') this.letGo();
      this.rewrites.aborted(error);
    };
    this.rewrites.started();
    try {
      const folder = this.folder ?? new AofFolder(settings);
      folder.create();
      const base = new TemporaryFile(folder.path, settings['aof-rewrite-incremental-fsync']);
      file = base;
      const increments = this.state === 'off' ? [] : [this.startIncrement(folder)];
      this.snapshots.start({
        purpose: 'aof-rewrite',
        header: { time: clock.now(), isAofBase: true },
        write: (chunks) => base.write(chunks),
        finish: () => base.sync(),
        commit: () => {
          base.publish(folder.pathOf(folder.nextBase()));
          this.adopt(folder, increments);
          this.rewrites.succeeded();
        },
        abort,
      });
    } catch (error) {
      abort(error);
    }
  }

  private rewriteNow(): void {
    this.snapshots.cancel('aof-rewrite');
    const folder = new AofFolder(this.parts.settings);
    const header = { time: this.parts.clock.now(), isAofBase: true };
    folder.create();
    saveSnapshotNow(this.dataset, header, folder.pathOf(folder.nextBase()));
    this.adopt(folder, [this.startIncrement(folder)]);
  }

  /** While the AOF is on, the manifest names the new file before anything is written to it. */
  private startIncrement(folder: AofFolder): AofPart {
    const { manifest } = folder;
    const increment = folder.nextIncrement();
    this.appender.drain();
    const file = new LogFile(folder.pathOf(increment), 'create');
    try {
      if (this.state === 'on')
        folder.commit({ ...manifest, increments: [...manifest.increments, increment] });
    } catch (error) {
      file.close();
      throw error;
    }
    this.closedSize = this.size;
    this.folder = folder;
    this.appender.attach(file);
    return increment;
  }

  /** The next base is on disk: makes it and `increments` the whole AOF. */
  private adopt(folder: AofFolder, increments: readonly AofPart[]): void {
    if (this.state === 'starting') this.appender.drain();
    folder.commit({ base: folder.nextBase(), increments });
    if (increments.length > 0) this.turnOn(folder);
  }

  private turnOn(folder: AofFolder): void {
    this.state = 'on';
    this.folder = folder;
    this.closedSize = folder.sizeOf(partsOf(folder.manifest).slice(0, -1));
    this.baseSize = this.size;
    for (const listener of this.appender.syncListeners.items) listener();
  }

  private followSettings(): void {
    const { settings, conditions } = this.parts;
    const hasMoved =
      this.folder !== undefined && this.folder.path !== resolve(settings.dir, settings.appenddirname);
    // Whoever is loading opens or resumes the AOF afterwards, by the settings as they are then.
    if (conditions.loading) return;
    if (!settings.appendonly || hasMoved) this.suspend();
    if (settings.appendonly && this.state === 'off') this.checkFolder();
    this.resume();
  }

  /** So that CONFIG SET fails, rather than the rewrite after it. */
  private checkFolder(): void {
    try {
      new AofFolder(this.parts.settings).create();
    } catch (cause) {
      throw new Error(`Unable to turn on AOF: ${messageOf(cause)}`, { cause });
    }
  }

  private rewriteIfDue(): void {
    const { settings } = this.parts;
    const { failures, elapsedSeconds } = this.rewrites;
    if (this.state === 'off' || this.snapshots.running !== undefined) return;
    if (failures > 0 && elapsedSeconds < Math.min(2 ** failures, LONGEST_RETRY_SECONDS)) return;
    const percentage = settings['auto-aof-rewrite-percentage'];
    const hasGrown =
      percentage > 0 &&
      this.size > settings['auto-aof-rewrite-min-size'] &&
      this.size >= this.baseSize * (1 + percentage / 100);
    if (this.state === 'starting' || hasGrown) this.scheduleRewrite();
  }
}
