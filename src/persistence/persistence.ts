import { resolve } from 'node:path';
import { StartError } from '../config/directives.ts';
import type { Core } from '../execution/core.ts';
import { HookList } from '../execution/hook-list.ts';
import { messageOf } from '../resp/errors.ts';
import { AppendOnly, type AppendOnlyParts } from './aof/append-only.ts';
import { AofFolder } from './aof/folder.ts';
import { AofReplay, type AofReplayParts } from './aof/replay.ts';
import type { Dataset } from './dataset.ts';
import { type Load, Loading, type LoadSteps } from './loading.ts';
import { Saver } from './saver.ts';
import { type LoadedSnapshot, SnapshotLoader, snapshotAt } from './snapshot-loader.ts';
import { Snapshots, saveSnapshotNow } from './snapshots.ts';
import { StoredData } from './stored-data.ts';

type PersistenceParts = AppendOnlyParts &
  AofReplayParts &
  Pick<Core, 'unit' | 'keyspace' | 'blockedKeys' | 'databases' | 'notifications'>;

/** Snapshots and the AOF: the parts, and what takes several of them. */
export class Persistence {
  readonly snapshots: Snapshots;
  readonly saver: Saver;
  readonly aof: AppendOnly;
  readonly loading: Loading;
  readonly loader: SnapshotLoader;
  /** Told when the data has been replaced with no effect to say so. Replicas must then start again. */
  readonly replacementListeners = new HookList<() => void>();
  private readonly replay: AofReplay;
  private readonly stored: StoredData;
  private hasStarted = false;

  constructor(
    private readonly parts: PersistenceParts,
    readonly dataset: Dataset,
  ) {
    const updateDiskError = (): void => {
      parts.conditions.diskError = this.aof.appender.diskError ?? this.saver.diskError;
    };
    this.snapshots = new Snapshots(dataset, parts.unit);
    this.saver = new Saver(parts, dataset, this.snapshots, updateDiskError);
    this.aof = new AppendOnly(parts, dataset, this.snapshots, updateDiskError);
    this.loading = new Loading(parts, this.snapshots);
    this.loader = new SnapshotLoader(parts, dataset);
    this.replay = new AofReplay(parts, dataset, this.loader);
    this.stored = new StoredData(parts, this.loader, this.replay);
    // Clients can connect before `start` has loaded anything.
    parts.conditions.loading = true;
    parts.config.onChange(['save', 'stop-writes-on-bgsave-error'], updateDiskError);
    parts.events.once('shutdown', () => {
      this.snapshots.hold();
      // A unit that is still running, such as a script that SHUTDOWN NOSAVE cuts short, is never stored.
      this.aof.suspend();
    });
  }

  /** Loads what is on disk, and opens the AOF. Returns the snapshot, if it loaded one. Throws a `StartError`. */
  async start(): Promise<LoadedSnapshot | undefined> {
    try {
      const loaded = await this.loadAtStart();
      this.saver.forgetChanges();
      this.hasStarted = true;
      return loaded;
    } catch (cause) {
      throw new StartError(messageOf(cause), { cause });
    }
  }

  /** For a shutdown: stores what the AOF has pending, and a snapshot if `saves`. Throws if it cannot. */
  complete(saves: boolean): void {
    // Part of the data must never replace the file that has all of it.
    if (!this.hasStarted || this.parts.conditions.loading) return;
    try {
      this.aof.complete();
    } finally {
      if (saves) this.saver.saveNow();
    }
  }

  /** Saves a snapshot at `path`, which is relative to `dir`, while everything else waits. Throws if it cannot. */
  saveTo(path: string): void {
    saveSnapshotNow(this.dataset, { time: this.parts.clock.now() }, resolve(this.parts.settings.dir, path));
  }

  /**
   * Replaces the data with the snapshot at `path`, which is relative to `dir`, while everything else waits. The
   * AOF is then rewritten, and replicas synchronise again. For a bad file it throws, and keeps the data.
   */
  loadFrom(path: string): void {
    const { conditions, settings } = this.parts;
    if (conditions.isReplica) throw new Error('a replica takes its data from its primary');
    this.checkNotLoading();
    const absolute = resolve(settings.dir, path);
    for (const _ of this.loader.rehearse(snapshotAt(absolute)));
    const load = this.stored.snapshot(absolute);
    try {
      this.loading.runNow({ ...load, steps: this.replacingWith(load.steps) });
    } finally {
      this.saver.countChange();
      this.announceReplacement();
    }
  }

  /**
   * Runs `steps` in place of the data. The AOF and the snapshot stay as they are on disk until the new data is
   * whole, and are loaded again if it fails. Once it has succeeded, the caller resumes the AOF.
   */
  *replacingWith<Result>(steps: LoadSteps<Result>): LoadSteps<Result> {
    this.aof.suspend();
    this.loader.clear();
    try {
      return yield* steps;
    } catch (error) {
      yield* this.stored.fallBack();
      this.saver.forgetChanges();
      this.aof.resume();
      throw error;
    }
  }

  /** DEBUG RELOAD. Throws if it cannot. */
  reload({ saves, clears, merges }: { saves: boolean; clears: boolean; merges: boolean }): void {
    this.checkNotLoading();
    if (saves) this.saver.saveNow();
    const load = this.stored.snapshot(this.saver.path, merges);
    this.loading.runNow(clears ? this.afterClearing(load) : load);
    if (!saves) this.announceReplacement();
  }

  /** DEBUG LOADAOF. Throws if it cannot. */
  reloadAof(): void {
    this.checkNotLoading();
    this.aof.complete();
    const { files } = new AofFolder(this.parts.settings);
    if (files.length === 0) throw new Error('there is no AOF');
    this.loading.runNow(this.afterClearing(this.replay.of(files)));
    this.saver.forgetChanges();
  }

  private async loadAtStart(): Promise<LoadedSnapshot | undefined> {
    const { settings, conditions } = this.parts;
    const folder = this.stored.findAof();
    const load = this.stored.latest(folder);
    const loaded = load && (await this.loading.run(load));
    conditions.loading = false;
    if (folder !== undefined && settings.appendonly) this.aof.open(folder);
    else this.aof.resume();
    return loaded;
  }

  private afterClearing<Result>(load: Load<Result>): Load<Result> {
    const { loader } = this;
    function* steps(): LoadSteps<Result> {
      loader.clear();
      return yield* load.steps;
    }
    return { ...load, steps: steps() };
  }

  private checkNotLoading(): void {
    if (this.parts.conditions.loading) throw new Error('the server is loading already');
  }

  private announceReplacement(): void {
    this.aof.suspend();
    this.aof.resume();
    for (const listener of this.replacementListeners.items) listener();
  }
}
