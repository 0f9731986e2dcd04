import { closeSync, copyFileSync, fdatasyncSync, ftruncateSync, openSync, statSync } from 'node:fs';
import { detachedLink } from '../../execution/client.ts';
import type { Core } from '../../execution/core.ts';
import { RequestParser } from '../../resp/request-parser.ts';
import type { Dataset } from '../dataset.ts';
import { InputFile, keptPathOf } from '../files.ts';
import { type Load, LoadError, type LoadSteps } from '../loading.ts';
import { malformed } from '../rdb/format.ts';
import { RdbReader } from '../rdb/reader.ts';
import { startsWithSnapshot } from '../rdb/snapshot-decoder.ts';
import { Replayer, type ReplayerParts, UNLIMITED } from '../replayer.ts';
import type { SnapshotLoader } from '../snapshot-loader.ts';

const CHUNK_SIZE = 64 * 1024;
const NEXT_COMMAND = /\r\n\*\d+\r\n\$/;

/** Where a file's commands stop. */
interface Ending {
  /** The offset after the last whole unit. */
  readonly wholeSize: number;
  /** The unfinished command seems to have others inside it, as it would if a length in it were damaged. */
  readonly hidesCommands: boolean;
}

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
      const ending = yield* this.runCommands(reader, path);
      if (ending.wholeSize < file.size) this.dropUnfinishedUnit(file, ending, isLast);
    } finally {
      file.close();
    }
  }

  /** The commands of an unfinished unit are only ever queued. */
  private *runCommands(reader: RdbReader, path: string): LoadSteps<Ending> {
    const replayer = new Replayer(this.parts, this.dataset);
    const client = this.parts.clients.createHidden('aof', detachedLink(replayer.output));
    const parser = new RequestParser(UNLIMITED);
    const start = reader.offset;
    let commandStart = start;
    let unitEnd = start;
    let suspectStart: number | undefined;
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
        if (NEXT_COMMAND.test(chunk.slice(Math.max(commandStart - chunkStart, 0))))
          suspectStart = commandStart;
        yield reader.offset;
      }
    } catch (error) {
      throw new LoadError(path, commandStart, error);
    }
    return { wholeSize: unitEnd, hidesCommands: suspectStart === commandStart };
  }

  private dropUnfinishedUnit(
    { path, size }: InputFile,
    { wholeSize, hidesCommands }: Ending,
    isLast: boolean,
  ): void {
    const { settings, log } = this.parts;
    if (!isLast)
      throw new LoadError(path, wholeSize, 'it ends in the middle of a unit, and is not the last file');
    if (!settings['aof-load-truncated']) {
      const cure = 'set aof-load-truncated to yes to drop that unit';
      throw new LoadError(path, wholeSize, `it ends in the middle of a unit; ${cure}`);
    }
    if (hidesCommands) {
      const keptPath = keptPathOf(path, 'uncut');
      copyFileSync(path, keptPath);
      log.warn(`${path} may be damaged rather than unfinished, so all of it is kept as ${keptPath}`);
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
  if (size === 0 && path.endsWith('.base.rdb'))
    throw new LoadError(path, 0, 'it is empty, which no snapshot is');
  return size;
}

/** The parser would take any other line as an inline command, and so take damage for a cut tail. */
function checkStart(character: string | undefined): void {
  if (character !== undefined && character !== '*' && character !== '#') malformed('no command starts there');
}
