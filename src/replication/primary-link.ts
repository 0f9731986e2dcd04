import type { HostAndPort } from '../config/settings/replication.ts';
import type { Core } from '../execution/core.ts';
import { tlsClientOptions } from '../net/tls-options.ts';
import type { ReplicationPoint } from '../persistence/dataset.ts';
import { LoadError, type LoadSteps } from '../persistence/loading.ts';
import type { Persistence } from '../persistence/persistence.ts';
import { ReplayError } from '../persistence/replayer.ts';
import type { LoadedSnapshot } from '../persistence/snapshot-loader.ts';
import { messageOf, ProtocolError } from '../resp/errors.ts';
import type { Timer } from '../store/clock.ts';
import { Follower, type FollowerParts } from './follower.ts';
import { introduce, requestSync } from './handshake.ts';
import { Peer } from './peer.ts';
import type { Replicas } from './replicas.ts';
import type { ReplicationStream } from './stream.ts';
import { Transfer } from './transfer.ts';

const RETRY_MS = 1000;
/** Where trying again costs the primary a snapshot and will not help by itself, the wait doubles up to this. */
const LONGEST_RETRY_MS = 30_000;

export type PrimaryLinkParts = FollowerParts &
  Pick<Core, 'clock' | 'conditions' | 'events' | 'keyspace'> & {
    readonly persistence: Persistence;
    readonly stream: ReplicationStream;
    readonly replicas: Replicas;
    /** The port that this server listens on. */
    ownPort(): number;
  };

/** For FAILOVER: told whether the other server took over. */
export type Handover = (error?: unknown) => void;

/** A replica's link to its primary: connects, synchronises, follows, and starts again whenever that fails. */
export class PrimaryLink {
  /** As ROLE names it. */
  state: 'connect' | 'handshake' | 'sync' | 'connected' = 'connect';
  /** When it was last up, unless it never was. */
  downSince: number | undefined;
  /** Why it is down. */
  error: string | undefined;
  peer: Peer | undefined;
  transfer: Transfer | undefined;
  follower: Follower | undefined;
  private cameUp = { time: 0, offset: 0 };
  private retry: Timer | undefined;
  private retryMs = RETRY_MS;
  private isClosed = false;

  constructor(
    private readonly parts: PrimaryLinkParts,
    readonly primary: HostAndPort,
    private handover?: Handover,
  ) {}

  /** Connects once the current unit is over. */
  open(): void {
    queueMicrotask(() => this.attempt());
  }

  /** Call it once a second. */
  tend(): void {
    const { peer } = this;
    const { clock, settings, conditions } = this.parts;
    if (peer === undefined) return;
    if (conditions.loading) {
      // Nothing is read meanwhile, so the silence is ours.
      peer.lastHeard = clock.now();
      peer.socket.write('\n');
    } else if (clock.now() - peer.lastHeard > 1000 * settings['repl-timeout']) {
      peer.close('the primary has been silent for repl-timeout');
    } else {
      this.follower?.acknowledge();
    }
  }

  close(): void {
    this.isClosed = true;
    this.retry?.cancel();
    this.disconnect();
  }

  private async attempt(): Promise<void> {
    if (this.isClosed) return;
    try {
      await this.follow(await this.synchronise());
    } catch (error) {
      if (!this.isClosed) this.recover(error);
    }
  }

  private async synchronise(): Promise<Peer> {
    const { settings, clock, stream, replicas, log } = this.parts;
    const peer = new Peer(
      this.primary,
      settings['tls-replication'] ? tlsClientOptions(settings) : undefined,
      clock,
    );
    this.peer = peer;
    this.state = 'handshake';
    await introduce(peer, settings, this.parts.ownPort());
    const answer = await requestSync(peer, stream.point, this.handover !== undefined);
    this.endHandover();
    if (answer.kind === 'full') {
      await this.replaceData(peer, answer);
    } else {
      log.info({ offset: stream.offset }, 'the primary goes on from where this replica stands');
      if (answer.id === undefined || answer.id === stream.id) return peer;
      stream.branch(answer.id);
      replicas.disconnectAll();
    }
    return peer;
  }

  private async replaceData(peer: Peer, { id, offset }: Omit<ReplicationPoint, 'db'>): Promise<void> {
    const { settings, keyspace, persistence, stream, log } = this.parts;
    const mode = settings['repl-diskless-load'];
    const isEmpty = keyspace.databases.every(({ size }) => size === 0);
    const usesDisk = mode === 'disabled' || (mode === 'on-empty-db' && !isEmpty);
    const transfer = new Transfer(usesDisk ? settings.dir : undefined);
    this.transfer = transfer;
    this.state = 'sync';
    log.info('receiving a snapshot from the primary');
    try {
      await transfer.receive(peer);
      if (this.isClosed) throw new Error('the link was closed');
      const steps = this.load(transfer, mode === 'swapdb');
      const { point } = await persistence.loading.run({
        source: 'primary',
        totalBytes: transfer.receivedBytes,
        steps,
      });
      stream.restart({ id, offset, db: point?.db ?? 0 });
      persistence.aof.resume();
      this.keep(transfer);
    } finally {
      transfer.file?.discard();
      this.transfer = undefined;
    }
  }

  private *load(transfer: Transfer, rehearses: boolean): LoadSteps<LoadedSnapshot> {
    const { persistence, stream, replicas } = this.parts;
    const { loader } = persistence;
    if (rehearses) yield* loader.rehearse(transfer);
    replicas.disconnectAll();
    stream.forget();
    return yield* persistence.replacingWith(loader.load(transfer, {}));
  }

  /** The received file becomes this server's snapshot. */
  private keep({ file }: Transfer): void {
    const { settings, persistence, log } = this.parts;
    const { saver } = persistence;
    const isUnwanted = settings['rdb-del-sync-files'] && !saver.hasSavePoints && !settings.appendonly;
    try {
      if (file === undefined || isUnwanted) return saver.countChange();
      file.publish(saver.path);
      saver.forgetChanges();
    } catch (error) {
      saver.countChange();
      log.warn(`the primary's snapshot cannot be kept: ${messageOf(error)}`);
    }
  }

  private follow(peer: Peer): Promise<never> {
    const { parts } = this;
    if (this.isClosed) throw new Error('the link was closed');
    const follower = new Follower(parts, parts.persistence, parts.stream, peer);
    this.follower = follower;
    this.state = 'connected';
    this.error = undefined;
    this.cameUp = { time: parts.clock.now(), offset: parts.stream.offset };
    parts.conditions.primaryLinkUp = true;
    parts.log.info({ primary: parts.conditions.primaryAddress }, 'the link to the primary is up');
    parts.events.emit('primary-link', 'up');
    return follower.run();
  }

  private recover(error: unknown): void {
    const { stream, replicas, log, clock } = this.parts;
    const needsOperator = error instanceof LoadError || error instanceof ReplayError;
    const lead = error instanceof ReplayError ? "the primary's stream cannot be applied: " : '';
    const cause = lead + messageOf(error);
    if (cause !== this.error)
      log[needsOperator ? 'error' : 'warn'](`the link to the primary is down: ${cause}`);
    this.error = cause;
    const wasWorking = this.isWorking;
    this.disconnect();
    if (error instanceof ProtocolError || (error instanceof ReplayError && error.isPartlyApplied)) {
      replicas.disconnectAll();
      stream.forget();
    }
    this.endHandover(error);
    if (this.isClosed) return;
    const waitMs = needsOperator ? this.retryMs : RETRY_MS;
    this.retryMs = needsOperator ? Math.min(2 * waitMs, LONGEST_RETRY_MS) : RETRY_MS;
    if (wasWorking && !needsOperator) this.attempt();
    else this.retry = clock.setTimeout(waitMs, () => this.attempt());
  }

  /** It has lasted, or has carried something, so connecting again at once cannot turn into a busy loop. */
  private get isWorking(): boolean {
    const { clock, stream } = this.parts;
    const { time, offset } = this.cameUp;
    return this.state === 'connected' && (stream.offset > offset || clock.now() - time >= RETRY_MS);
  }

  private endHandover(error?: unknown): void {
    const { handover } = this;
    this.handover = undefined;
    handover?.(error);
  }

  private disconnect(): void {
    const { conditions, events, clock } = this.parts;
    const wasUp = this.state === 'connected';
    this.follower?.close();
    this.peer?.close();
    this.follower = undefined;
    this.peer = undefined;
    this.state = 'connect';
    if (!wasUp) return;
    this.downSince = clock.now();
    conditions.primaryLinkUp = false;
    events.emit('primary-link', 'down');
  }
}
