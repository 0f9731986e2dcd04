import { randomBytes } from 'node:crypto';
import { createReadStream, openSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Core } from '../execution/core.ts';
import type { Extension } from '../persistence/dataset.ts';
import { TemporaryFile } from '../persistence/files.ts';
import type { Persistence } from '../persistence/persistence.ts';
import { SnapshotEncoder } from '../persistence/rdb/snapshot-encoder.ts';
import type { SnapshotJob } from '../persistence/snapshots.ts';
import { messageOf } from '../resp/errors.ts';
import type { Timer } from '../store/clock.ts';
import { type Replica, sendToAll } from './replica.ts';
import type { Replicas } from './replicas.ts';
import type { ReplicationStream } from './stream.ts';

const READ_SIZE = 256 * 1024;

/** How a snapshot gets to a group of replicas. */
type Delivery = Omit<SnapshotJob, 'purpose' | 'header'>;

export type FullSyncParts = Pick<Core, 'settings' | 'clock' | 'log' | 'conditions'>;

/** Sends a snapshot to the replicas that cannot catch up from the backlog. Those that wait together share one. */
export class FullSyncs {
  private delay: Timer | undefined;
  /** The replicas of the snapshot that is running. */
  private served: readonly Replica[] = [];

  constructor(
    private readonly parts: FullSyncParts,
    private readonly persistence: Pick<Persistence, 'snapshots' | 'dataset'>,
    private readonly stream: ReplicationStream,
    private readonly replicas: Replicas,
  ) {
    replicas.progressListeners.add(() => this.dropIfUnwanted());
  }

  /** Serves the replicas that wait: now, or once more have had time to come. */
  request(): void {
    const { settings, clock } = this.parts;
    const { waiting } = this;
    this.delay?.cancel();
    if (waiting.length === 0) return;
    const enough = settings['repl-diskless-sync-max-replicas'] || Number.POSITIVE_INFINITY;
    const delayMs = waiting[0].arrivedAt + 1000 * settings['repl-diskless-sync-delay'] - clock.now();
    const begin = (): void => this.persistence.snapshots.schedule('sync', () => this.begin());
    if (this.isDiskless(waiting) && waiting.length < enough && delayMs > 0)
      this.delay = clock.setTimeout(delayMs, begin);
    else begin();
  }

  /** For `redis-cli --functions-rdb` and `--replica`: a snapshot with no keys, which can go at once. */
  sendFiltered(replica: Replica): void {
    const { dataset } = this.persistence;
    const all = replica.traits.filter === 'functions' ? dataset.libraries.all : [];
    const encoder = new SnapshotEncoder(
      { ...dataset, libraries: { all }, moduleTypes: new Map() },
      { time: this.parts.clock.now() },
    );
    const bytes = Buffer.concat(encoder.finish());
    this.join([replica]);
    replica.state = 'transferring';
    replica.writeLine(`$${bytes.length}`);
    replica.write(bytes);
    this.replicas.bringOnline(replica);
  }

  private get waiting(): Replica[] {
    return this.replicas.all.filter(({ state }) => state === 'waiting');
  }

  private isDiskless(group: readonly Replica[]): boolean {
    return (
      this.parts.settings['repl-diskless-sync'] && group.every(({ traits }) => traits.capabilities.has('eof'))
    );
  }

  private begin(): void {
    const { stream, waiting: group } = this;
    const { clock, log } = this.parts;
    if (group.length === 0) return;
    this.join(group);
    const isDiskless = this.isDiskless(group);
    log.info({ replicas: group.map(({ name }) => name), diskless: isDiskless }, 'started a full sync');
    for (const replica of group) replica.state = isDiskless ? 'transferring' : 'saving';
    this.served = group;
    try {
      const delivery = isDiskless ? this.directly(group) : this.throughFile(group);
      const header = { time: clock.now(), point: stream.point };
      this.persistence.snapshots.start({ purpose: 'sync', header, ...delivery });
    } catch (error) {
      this.abandon(group, error);
    }
  }

  /** Tells replicas that still wait where in the stream their snapshot stands: here. */
  private join(group: readonly Replica[]): void {
    const { stream } = this;
    if (!this.parts.conditions.isReplica) stream.produce();
    stream.flush();
    for (const replica of group) {
      if (!replica.isLegacy) replica.writeLine(`+FULLRESYNC ${stream.id} ${stream.offset}`);
    }
  }

  /** The length is not known in advance, so a random mark comes first, and again at the end. */
  private directly(group: readonly Replica[]): Delivery {
    const mark = randomBytes(20).toString('hex');
    for (const replica of group) replica.writeLine(`$EOF:${mark}`);
    return {
      write: (chunks) => sendToAll(group, chunks),
      commit: (extensions) => {
        this.warn(group, extensions);
        for (const replica of group) {
          replica.write(Buffer.from(mark));
          replica.state = 'loading';
          if (replica.traits.skipsStream) this.replicas.bringOnline(replica);
        }
      },
      abort: (error) => this.abandon(group, error),
    };
  }

  private throughFile(group: readonly Replica[]): Delivery {
    const file = new TemporaryFile(resolve(this.parts.settings.dir));
    return {
      write: (chunks) => file.write(chunks),
      commit: (extensions) => {
        this.warn(group, extensions);
        for (const replica of group)
          this.sendFile(replica, file).catch((error) => this.abandon([replica], error));
        // Each has it open by now, so it needs no name, and no way of stopping leaves it behind.
        file.discard();
      },
      abort: (error) => {
        file.discard();
        this.abandon(group, error);
      },
    };
  }

  /** Each replica reads at its own pace. */
  private async sendFile(replica: Replica, { path, size }: TemporaryFile): Promise<void> {
    const chunks = createReadStream(path, { fd: openSync(path, 'r'), highWaterMark: READ_SIZE });
    replica.state = 'transferring';
    replica.writeLine(`$${size}`);
    let unsent = size;
    for await (const chunk of chunks) {
      if (!replica.isConnected) return;
      await sendToAll([replica], [chunk]);
      unsent -= chunk.length;
      // Not after the loop: its last read takes a while, in which a replica that has it all would miss the stream.
      if (unsent === 0) return this.replicas.bringOnline(replica);
    }
    throw new Error(`${path} is shorter than what was written to it`);
  }

  private warn(group: readonly Replica[], extensions: ReadonlySet<Extension>): void {
    for (const replica of group) for (const extension of extensions) this.replicas.warn(replica, extension);
  }

  private abandon(group: readonly Replica[], error: unknown): void {
    if (error !== undefined) this.parts.log.error({ err: error }, `a full sync failed: ${messageOf(error)}`);
    for (const { connection } of group) connection.close();
  }

  private dropIfUnwanted(): void {
    const { snapshots } = this.persistence;
    if (this.delay !== undefined && this.waiting.length === 0) this.delay.cancel();
    if (snapshots.running !== 'sync' || this.served.some(({ isConnected }) => isConnected)) return;
    snapshots.cancel('sync');
    this.request();
  }
}
