import { closeSync, fdatasyncSync, ftruncateSync, openSync, statSync } from 'node:fs';
import { detachedLink } from '../../execution/client.ts';
import type { Core } from '../../execution/core.ts';
import { RequestParser } from '../../resp/request-parser.ts';
import type { Dataset } from '../dataset.ts';
import { InputFile } from '../files.ts';
import { type Load, LoadError, type LoadSteps } from '../loading.ts';
import { malformed } from '../rdb/format.ts';
import { RdbReader } from '../rdb/reader.ts';
import { startsWithSnapshot } from '../rdb/snapshot-decoder.ts';
import { Replayer, type ReplayerParts, UNLIMITED } from '../replayer.ts';
import type { SnapshotLoader } from '../snapshot-loader.ts';

const CHUNK_SIZE = 64 * 1024;

export type AofReplayParts = ReplayerParts & Pick<Core, 'settings' | 'clients'>;

/** Loads the AOF's files. Each may hold a snapshot, commands, or a snapshot and then commands. */
export class AofReplay {
  constructor(
    private readonly parts: AofReplayParts,
    private readonly dataset: Dataset,
    private readonly snapshotLoader: SnapshotLoader,
  ) {}

  of(paths: readonly string[]): Load<undefined> {
    const sizes = paths.map(sizeOf);
    return {
      source: 'aof',
      totalBytes: sizes.reduce((sum, size) => sum + size, 0),
      steps: this.readAll(paths, sizes),
    };
  }

  private *readAll(paths: readonly string[], sizes: readonly number[]): LoadSteps<undefined> {
    let earlierBytes = 0;
    for (const [index, path] of paths.entries()) {
      // A crash can leave an empty file after the one that was being written.
      const isLast = sizes.slice(index + 1).every((size) => size === 0);
      for (const offset of this.readFile(path, isLast)) yield earlierBytes + offset;
      earlierBytes += sizes[index];
    }
  }

  private *readFile(path: string, isLast: boolean): LoadSteps<void> {
    const file = new InputFile(path);
    try {
      const reader = new RdbReader(file);
      if (startsWithSnapshot(reader)) yield* this.snapshotLoader.read(reader, path, {});
      const wholeSize = yield* this.runCommands(reader, path);
      if (wholeSize < file.size) this.dropUnfinishedUnit(file, wholeSize, isLast);
    } finally {
      file.close();
    }
  }

  /** Returns the offset after the last whole unit. The commands of an unfinished one are only ever queued. */
  private *runCommands(reader: RdbReader, path: string): LoadSteps<number> {
    const replayer = new Replayer(this.parts, this.dataset);
    const client = this.parts.clients.createHidden('aof', detachedLink(replayer.output));
    const parser = new RequestParser(UNLIMITED);
    const start = reader.offset;
    let commandStart = start;
    let unitEnd = start;
    try {
      while (reader.remaining > 0) {
        const chunkStart = reader.offset;
        const chunk = reader.raw(Math.min(reader.remaining, CHUNK_SIZE)).toString('latin1');
        parser.feed(chunk);
        for (;;) {
          checkStart(chunk[commandStart - chunkStart]);
          const argv = parser.next();
          if (argv === undefined) break;
          const isAnnotation = argv[0].startsWith('#');
          if (!isAnnotation) replayer.run(client, argv);
          commandStart = start + parser.consumed;
          if (client.transaction === undefined) unitEnd = commandStart;
        }
        yield reader.offset;
      }
    } catch (error) {
      throw new LoadError(path, commandStart, error);
    }
    return unitEnd;
  }

  private dropUnfinishedUnit({ path, size }: InputFile, wholeSize: number, isLast: boolean): void {
    const { settings, log } = this.parts;
    if (!isLast)
      throw new LoadError(path, wholeSize, 'it ends in the middle of a unit, and is not the last file');
    if (!settings['aof-load-truncated']) {
      const cure = 'set aof-load-truncated to yes to drop that unit';
      throw new LoadError(path, wholeSize, `it ends in the middle of a unit; ${cure}`);
    }
    log.warn(
      `${path} ends in an unfinished unit; dropping its ${size - wholeSize} bytes, from offset ${wholeSize}`,
    );
    const descriptor = openSync(path, 'r+');
    try {
      ftruncateSync(descriptor, wholeSize);
      fdatasyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }
}

function sizeOf(path: string): number {
  const size = statSync(path, { throwIfNoEntry: false })?.size;
  if (size === undefined) throw new LoadError(path, 0, 'the manifest names it, and it is missing');
  return size;
}

/** The parser would take any other line as an inline command, and so take damage for a cut tail. */
function checkStart(character: string | undefined): void {
  if (character !== undefined && character !== '*' && character !== '#') malformed('no command starts there');
}
