// Files that survive a crash: every short write is continued, and a name changes only after an fsync.
import { randomBytes } from 'node:crypto';
import {
  close,
  closeSync,
  fdatasync,
  fdatasyncSync,
  fstatSync,
  fsyncSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  write,
  writeSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import type { ByteSource } from './rdb/reader.ts';

/** Node refuses to read or write 2 GiB in one call. */
export const LARGEST_TRANSFER = 2 ** 30;
/** With incremental fsync, this much is left for the kernel to write at a time. */
const FSYNC_INTERVAL = 8 * 2 ** 20;
export const TEMPORARY_PREFIX = 'temp-';

/** Makes the creation, renaming and removal of the folder's files durable. */
export function syncFolder(folder: string): void {
  // Windows cannot open a folder, and needs no fsync of one.
  if (process.platform === 'win32') return;
  const descriptor = openSync(folder, 'r');
  try {
    fsyncSync(descriptor);
  } catch (error) {
    // Some file systems have no fsync for folders.
    if (!hasCode(error, 'EINVAL')) throw error;
  } finally {
    closeSync(descriptor);
  }
}

export function hasCode(error: unknown, code: string): boolean {
  return error instanceof Error && 'code' in error && error.code === code;
}

/** It throws where `existsSync` would take a file that cannot be reached for one that is not there. */
export function exists(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false }) !== undefined;
}

/** The name under which a file is kept for the operator. Nothing reads or replaces it there. */
export function keptPathOf(path: string, reason: string): string {
  return `${path}.${reason}-${Math.floor(statSync(path).mtimeMs)}`;
}

/** Renames a file or a folder to its kept path, and returns that. */
export function setAside(path: string, reason: string): string {
  const keptPath = keptPathOf(path, reason);
  renameSync(path, keptPath);
  return keptPath;
}

/** Closes off the main thread, since closing the last reference to a large file frees its blocks. */
export function closeLater(descriptor: number): void {
  close(descriptor, () => {});
}

/** Runs `remove`, which takes the name `path` from its file, without waiting for the blocks to be freed. */
export function withoutFreeing(path: string, remove: () => void): void {
  const descriptor = process.platform === 'win32' ? undefined : tryOpen(path);
  try {
    remove();
  } finally {
    if (descriptor !== undefined) closeLater(descriptor);
  }
}

function tryOpen(path: string): number | undefined {
  try {
    return openSync(path, 'r');
  } catch {
    return undefined;
  }
}

/** A file that is read from its start. */
export class InputFile implements ByteSource {
  readonly size: number;
  private readonly descriptor: number;

  constructor(readonly path: string) {
    this.descriptor = openSync(path, 'r');
    this.size = fstatSync(this.descriptor).size;
  }

  read(target: Buffer, at: number): number {
    return readSync(this.descriptor, target, at, Math.min(target.length - at, LARGEST_TRANSFER), null);
  }

  close(): void {
    closeLater(this.descriptor);
  }
}

/** A new file under a name of its own, which takes its real name only once it is whole and synced. */
export class TemporaryFile {
  readonly path: string;
  size = 0;
  private readonly descriptor: number;
  private syncedSize = 0;
  private isClosed = false;
  /** The descriptor stays open while another thread may be using it. */
  private pending: Promise<unknown> = Promise.resolve();

  constructor(
    folder: string,
    private readonly syncsIncrementally = false,
  ) {
    this.path = join(folder, `${TEMPORARY_PREFIX}${process.pid}-${randomBytes(4).toString('hex')}.tmp`);
    this.descriptor = openSync(this.path, 'wx');
  }

  writeNow(chunks: readonly Buffer[]): void {
    for (const chunk of chunks) {
      for (let at = 0; at < chunk.length; ) at += writeSync(this.descriptor, chunk, at, chunk.length - at);
      this.size += chunk.length;
    }
  }

  async write(chunks: readonly Buffer[]): Promise<void> {
    const bytes = chunks.length === 1 ? chunks : joinSmall(chunks);
    for (const chunk of bytes) {
      for (let at = 0; at < chunk.length; ) {
        const { bytesWritten } = await this.use(() => promisify(write)(this.descriptor, chunk.subarray(at)));
        at += bytesWritten;
      }
      this.size += chunk.length;
    }
    if (this.syncsIncrementally && this.size - this.syncedSize > FSYNC_INTERVAL) await this.sync();
  }

  async sync(): Promise<void> {
    await this.use(() => promisify(fdatasync)(this.descriptor));
    this.syncedSize = this.size;
  }

  /** Syncs what `sync` has not, and replaces the file at `path`, which is in the same folder. */
  publish(path: string): void {
    if (this.syncedSize < this.size) fdatasyncSync(this.descriptor);
    withoutFreeing(path, () => renameSync(this.path, path));
    this.close();
    syncFolder(dirname(path));
  }

  /** Removes it, unless it has been published. It never throws. */
  discard(): void {
    if (this.isClosed) return;
    try {
      rmSync(this.path, { force: true });
    } catch {
      // The folder has become read-only. The name marks the file as safe to delete.
    }
    this.close();
  }

  private use<Result>(operation: () => Promise<Result>): Promise<Result> {
    const result = this.isClosed ? Promise.reject(new Error('the file was discarded')) : operation();
    if (!this.isClosed) this.pending = result.catch(() => {});
    return result;
  }

  private close(): void {
    this.isClosed = true;
    this.pending.then(() => closeLater(this.descriptor));
  }
}

/** Each write waits for a turn of the loop, so several chunks go as one, unless that would copy a huge key. */
function joinSmall(chunks: readonly Buffer[]): readonly Buffer[] {
  const size = chunks.reduce((sum, { length }) => sum + length, 0);
  return size > FSYNC_INTERVAL ? chunks : [Buffer.concat(chunks)];
}

/** Replaces the file at `path` with what `fill` writes, or throws and leaves it as it was. */
export function replaceFile(path: string, fill: (file: TemporaryFile) => void): void {
  const file = new TemporaryFile(dirname(path));
  try {
    fill(file);
    file.publish(path);
  } finally {
    file.discard();
  }
}
