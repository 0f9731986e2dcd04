import type { Client } from '../../execution/client.ts';
import type { Core } from '../../execution/core.ts';
import { type Effect, type EffectConsumer, TO_AOF } from '../../execution/effects.ts';
import { HookList } from '../../execution/hook-list.ts';
import type { OutputBarrier, OutputQueue } from '../../net/output-queue.ts';
import { encodeUtf8 } from '../../resp/bytes.ts';
import { messageOf } from '../../resp/errors.ts';
import { CommandBuffer } from '../command-buffer.ts';
import type { Snapshots } from '../snapshots.ts';
import type { LogFile } from './log-file.ts';

const FSYNC_INTERVAL_MS = 1000;

export type AppenderParts = Pick<Core, 'settings' | 'clock' | 'log' | 'events' | 'effects' | 'clients'> & {
  readonly outputQueue: OutputQueue;
};

/**
 * Appends each unit's effects to the current file. Replies wait behind it, so that all the units of one turn of
 * the loop share one write and, under `appendfsync always`, one fsync.
 *
 * A position counts the bytes that it has ever been given, across files.
 */
export class Appender implements EffectConsumer, OutputBarrier {
  readonly target = TO_AOF;
  readonly syncListeners = new HookList<() => void>();
  /** The -MISCONF reply, from a failed write or fsync until all that waits has been stored. */
  diskError: string | undefined;
  file: LogFile | undefined;
  private readonly buffer = new CommandBuffer();
  private takenBytes = 0;
  /** The position of the file's first byte. */
  private fileStart = 0;
  private stopConsuming: (() => void) | undefined;
  private turnEnd: NodeJS.Immediate | undefined;
  /** A write of this turn was not stored, so no reply of this turn may go out. */
  private hasLostTurn = false;
  private awaitedPosition = 0;
  private lastSyncTime = 0;
  private lastTimestamp = 0;

  constructor(
    private readonly parts: AppenderParts,
    private readonly snapshots: Snapshots,
    private readonly onDiskErrorChange: () => void,
  ) {
    parts.events.on('cron', () => this.tick());
  }

  get position(): number {
    return this.takenBytes + this.buffer.length;
  }

  get syncedPosition(): number {
    return this.fileStart + (this.file?.syncedSize ?? 0);
  }

  get bufferedBytes(): number {
    return this.buffer.length + (this.file?.queuedBytes ?? 0);
  }

  /** While the disk fails, writes are refused, and the replies to reads have nothing to wait for. */
  get isPending(): boolean {
    return this.hasLostTurn || (this.buffer.length > 0 && this.diskError === undefined);
  }

  /** Goes on in `file`. Call `drain` first, if there is a file already. */
  attach(file: LogFile): void {
    this.file?.close();
    this.file = file;
    this.fileStart = this.position - file.size;
    this.buffer.forgetDatabase();
    this.lastTimestamp = 0;
    this.stopConsuming ??= this.parts.effects.consumers.add(this);
    this.parts.outputQueue.barrier = this;
  }

  /** Stops appending, and drops whatever `drain` has not stored. */
  detach(): void {
    this.takenBytes += this.buffer.take().length;
    this.file?.close();
    this.file = undefined;
    this.stopConsuming?.();
    this.stopConsuming = undefined;
    this.setDiskError(undefined);
    // A shutdown sends what is left before the turn ends.
    if (this.hasLostTurn) this.disconnectWitnesses();
  }

  consume(effects: readonly Effect[], atomic: boolean): void {
    if (this.parts.settings['aof-timestamp-enabled']) this.addTimestamp();
    this.buffer.addUnit(effects, atomic);
    this.turnEnd ??= setImmediate(() => this.endTurn());
  }

  commit(): boolean {
    if (!this.hasLostTurn) this.store(this.policy === 'always');
    return !this.hasLostTurn;
  }

  /** Writes and syncs all that waits, or throws. */
  drain(): void {
    const failure = this.store(true);
    if (failure !== undefined) throw failure.error;
  }

  /** Brings the next fsync of `everysec` forward, for a client that waits for it. */
  syncSoon(): void {
    if (this.policy !== 'everysec' || this.store(false) !== undefined) return;
    this.awaitedPosition = this.position;
    this.syncInBackground();
  }

  private get policy(): 'always' | 'everysec' | 'no' {
    const { settings } = this.parts;
    const isSuspended = settings['no-appendfsync-on-rewrite'] && this.snapshots.running !== undefined;
    return isSuspended ? 'no' : settings.appendfsync;
  }

  private addTimestamp(): void {
    const seconds = Math.floor(this.parts.clock.now() / 1000);
    if (seconds > this.lastTimestamp) this.buffer.addLine(`#TS:${seconds}`);
    this.lastTimestamp = seconds;
  }

  /** Effects that no reply waits for, such as an expiry's, are stored here. */
  private endTurn(): void {
    this.parts.outputQueue.release();
    if (this.hasLostTurn) this.disconnectWitnesses();
    this.hasLostTurn = false;
    this.turnEnd = undefined;
    // A client that was closed just now may have left a unit behind.
    if (this.isPending) this.turnEnd = setImmediate(() => this.endTurn());
  }

  /** The replies that were not in the queue yet, such as a woken client's, must not go out either. */
  private disconnectWitnesses(): void {
    for (const client of [...this.parts.clients]) if (mayAcknowledge(client)) client.link.close();
  }

  private store(syncs: boolean): { error: unknown } | undefined {
    const { file } = this;
    if (file === undefined) return undefined;
    const holdsReplies = this.isPending;
    this.takenBytes += this.buffer.length;
    file.enqueue(this.buffer.take());
    try {
      file.write();
      if (syncs) file.syncNow();
      else if (this.policy === 'no') file.forgetWritten();
    } catch (error) {
      if (holdsReplies && this.parts.settings.appendfsync === 'always') this.hasLostTurn = true;
      this.fail(error);
      return { error };
    }
    if (syncs) this.synced();
    return undefined;
  }

  private tick(): void {
    const { file } = this;
    if (file === undefined || Math.abs(this.parts.clock.now() - this.lastSyncTime) < FSYNC_INTERVAL_MS)
      return;
    if (this.diskError !== undefined) this.store(true);
    else if (this.policy !== 'no') this.syncInBackground();
  }

  private async syncInBackground(): Promise<void> {
    const { file } = this;
    if (file === undefined || file.isSyncing || file.syncedSize === file.size) return;
    this.lastSyncTime = this.parts.clock.now();
    try {
      await file.sync();
      if (file !== this.file || this.diskError !== undefined) return;
      this.synced();
      if (this.syncedPosition < this.awaitedPosition) this.syncInBackground();
    } catch (error) {
      if (file !== this.file) return;
      // The replies that wait now would otherwise go out with their writes still in memory.
      if (this.isPending && this.parts.settings.appendfsync === 'always') this.hasLostTurn = true;
      this.fail(error);
    }
  }

  private synced(): void {
    if (this.diskError !== undefined)
      this.parts.log.info('the AOF can be written again; writes are accepted');
    this.setDiskError(undefined);
    for (const listener of this.syncListeners.items) listener();
  }

  private fail(error: unknown): void {
    const cause = messageOf(error);
    if (this.diskError === undefined) {
      this.parts.log.error({ err: error }, `the AOF cannot be written, so writes are refused: ${cause}`);
    }
    this.lastSyncTime = this.parts.clock.now();
    this.setDiskError(`MISCONF Errors writing to the AOF file: ${encodeUtf8(cause)}`);
  }

  private setDiskError(reply: string | undefined): void {
    if (reply === this.diskError) return;
    this.diskError = reply;
    this.onDiskErrorChange();
  }
}

/** It has output that is not sent, or a command that may have written before it blocked, as an async one can. */
function mayAcknowledge({ link, waiter }: Client): boolean {
  if ((link.inspect?.().unflushedBytes ?? 0) > 0) return true;
  return (
    waiter !== undefined && (waiter.keys.length === 0 || waiter.command?.declaration.module !== undefined)
  );
}
