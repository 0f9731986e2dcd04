import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Core } from '../execution/core.ts';
import { messageOf } from '../resp/errors.ts';
import { AofFolder } from './aof/folder.ts';
import type { AofReplay } from './aof/replay.ts';
import { exists, setAside } from './files.ts';
import type { Load, LoadSteps } from './loading.ts';
import { type LoadedSnapshot, type SnapshotLoader, snapshotAt } from './snapshot-loader.ts';

export type StoredDataParts = Pick<Core, 'settings' | 'clock' | 'effects' | 'log'>;

/** The server's own files, as loads. */
export class StoredData {
  constructor(
    private readonly parts: StoredDataParts,
    private readonly loader: SnapshotLoader,
    private readonly replay: AofReplay,
  ) {}

  /** Undefined while `appendonly` is off. Throws if the manifest cannot be read. */
  findAof(): AofFolder | undefined {
    const { settings } = this.parts;
    return settings.appendonly ? new AofFolder(settings) : undefined;
  }

  /** What a start loads, if there is anything: the AOF in `folder`, or else the snapshot. */
  latest(folder: AofFolder | undefined): Load<LoadedSnapshot | undefined> | undefined {
    const files = folder?.files ?? [];
    if (files.length > 0) return this.replay.of(files);
    return exists(this.snapshotPath) ? this.snapshot(this.snapshotPath) : undefined;
  }

  snapshot(path: string, merges = false): Load<LoadedSnapshot> {
    const { settings, clock, effects } = this.parts;
    // A key stays until a DEL can say that it went, wherever others keep a copy of the data.
    const keepsExpired = settings.replicaof !== undefined || effects.isWanted;
    const options = { now: keepsExpired ? undefined : clock.now(), merges };
    return {
      source: 'snapshot',
      totalBytes: statSync(path).size,
      steps: this.loader.load(snapshotAt(path), options),
    };
  }

  /**
   * After a load that failed with the old data gone: loads what a start would, so that the next save does not
   * replace good files with nothing. Files that do not load either are put out of its reach.
   */
  *fallBack(): LoadSteps<void> {
    const { log } = this.parts;
    try {
      this.loader.clear();
      const load = this.latest(this.findAof());
      if (load === undefined) return;
      log.warn({ source: load.source }, "the new data does not load, so this server's own is read again");
      yield* load.steps;
    } catch (error) {
      log.error(`this server's own data does not load either: ${messageOf(error)}`);
      this.loader.clear();
      this.setFilesAside();
    }
  }

  private get snapshotPath(): string {
    return resolve(this.parts.settings.dir, this.parts.settings.dbfilename);
  }

  private setFilesAside(): void {
    const { settings, log } = this.parts;
    const aof = settings.appendonly ? [resolve(settings.dir, settings.appenddirname)] : [];
    for (const path of [this.snapshotPath, ...aof]) {
      try {
        if (exists(path)) log.warn(`${path} is kept as ${setAside(path, 'unloaded')}`);
      } catch (error) {
        log.error(`${path} cannot be set aside, so copy it before the next save: ${messageOf(error)}`);
      }
    }
  }
}
