import { constants, fdatasync, fdatasyncSync, fstatSync, openSync, writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { closeLater, LARGEST_TRANSFER } from '../files.ts';

/**
 * The file that the AOF grows in. No failure drops a byte: what was not written stays queued. After a failed
 * fsync the kernel may have thrown its pages away, and would report the next fsync as a success, so the bytes
 * since the last good one are kept, and go back in the queue to be written over themselves.
 */
export class LogFile {
  /** How far it has been written. */
  size: number;
  /** How far it is known to be on disk. */
  syncedSize: number;
  private readonly descriptor: number;
  private queued: Buffer[] = [];
  private unsynced: Buffer[] = [];
  private rewinds = 0;
  private syncing: Promise<unknown> | undefined;

  constructor(path: string, mode: 'create' | 'continue') {
    // Not O_APPEND, under which Linux ignores the position of a write.
    this.descriptor = openSync(path, mode === 'create' ? 'w' : constants.O_WRONLY);
    this.size = fstatSync(this.descriptor).size;
    this.syncedSize = this.size;
  }

  get queuedBytes(): number {
    return lengthOf(this.queued);
  }

  get isSyncing(): boolean {
    return this.syncing !== undefined;
  }

  enqueue(bytes: Buffer): void {
    if (bytes.length > 0) this.queued.push(bytes);
  }

  write(): void {
    for (let bytes = this.queued.at(0); bytes !== undefined; bytes = this.queued.at(0)) {
      const count = writeSync(this.descriptor, bytes, 0, Math.min(bytes.length, LARGEST_TRANSFER), this.size);
      this.size += count;
      this.unsynced.push(count === bytes.length ? bytes : bytes.subarray(0, count));
      if (count === bytes.length) this.queued.shift();
      else this.queued[0] = bytes.subarray(count);
    }
  }

  /** No fsync is coming, so there is no reason to keep what has been written. */
  forgetWritten(): void {
    this.unsynced = [];
  }

  syncNow(): void {
    try {
      if (this.syncedSize < this.size) fdatasyncSync(this.descriptor);
    } catch (error) {
      this.rewind();
      throw error;
    }
    this.markSynced(this.size);
  }

  /** On another thread. One runs at a time. */
  async sync(): Promise<void> {
    const { size, rewinds } = this;
    this.syncing = promisify(fdatasync)(this.descriptor);
    try {
      await this.syncing;
      // After a rewind, this result says nothing of the bytes that are there now.
      if (this.rewinds === rewinds) this.markSynced(size);
    } catch (error) {
      this.rewind();
      throw error;
    } finally {
      this.syncing = undefined;
    }
  }

  close(): void {
    const close = (): void => closeLater(this.descriptor);
    if (this.syncing === undefined) close();
    else this.syncing.then(close, close);
  }

  private markSynced(size: number): void {
    this.syncedSize = Math.max(this.syncedSize, size);
    let kept = 0;
    for (let start = this.size; start > size && kept < this.unsynced.length; ) {
      start -= this.unsynced[this.unsynced.length - ++kept].length;
    }
    this.unsynced = this.unsynced.slice(this.unsynced.length - kept);
  }

  private rewind(): void {
    this.rewinds++;
    this.size -= lengthOf(this.unsynced);
    this.queued = [...this.unsynced, ...this.queued];
    this.unsynced = [];
  }
}

function lengthOf(chunks: readonly Buffer[]): number {
  return chunks.reduce((sum, { length }) => sum + length, 0);
}
