import type { HostAndPort } from '../config/settings/replication.ts';
import type { Client } from '../execution/client.ts';
import type { Core } from '../execution/core.ts';
import { TO_REPLICAS } from '../execution/effects.ts';
import { hostAndPort } from '../net/addresses.ts';
import { Connection } from '../net/connection.ts';
import type { LoadedSnapshot } from '../persistence/snapshot-loader.ts';
import { fail } from '../resp/errors.ts';
import { Failover } from './failover.ts';
import { FullSyncs } from './full-sync.ts';
import { LocalExpiry, type LocalExpiryParts } from './local-expiry.ts';
import { type Handover, PrimaryLink, type PrimaryLinkParts } from './primary-link.ts';
import { Replica, sendToAll } from './replica.ts';
import { Replicas } from './replicas.ts';
import { ReplicationStream } from './stream.ts';
import { Waits } from './waits.ts';

const DEMOTED =
  'UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)';

type ReplicationParts = Omit<PrimaryLinkParts, 'stream' | 'replicas'> &
  LocalExpiryParts &
  Pick<Core, 'effects' | 'pause' | 'blockedKeys'>;

/** The server's role, and the parts that it has as a primary and as a replica. A replica may be both. */
export class Replication {
  readonly stream: ReplicationStream;
  readonly replicas: Replicas;
  readonly waits: Waits;
  readonly failover: Failover;
  readonly localExpiry: LocalExpiry;
  /** Present on a replica. */
  link: PrimaryLink | undefined;
  syncCounts = { full: 0, partial: 0, refusedPartial: 0 };
  private readonly fullSyncs: FullSyncs;
  private lastTended = 0;
  private lastPing = 0;
  private lastHadReplicas = 0;

  constructor(private readonly parts: ReplicationParts) {
    const { persistence, events, settings } = parts;
    this.replicas = new Replicas(parts);
    this.stream = new ReplicationStream(parts, this.replicas);
    this.fullSyncs = new FullSyncs(parts, persistence, this.stream, this.replicas);
    this.waits = new Waits(parts, this.stream, this.replicas, persistence.aof);
    this.failover = new Failover(parts, this.stream, this.replicas, this);
    if (settings.replicaof !== undefined) this.linkTo(settings.replicaof);
    this.localExpiry = new LocalExpiry(parts);
    this.replicas.countGood();
    persistence.saver.locate = () => (this.link?.follower?.isApplying ? undefined : this.stream.point);
    persistence.replacementListeners.add(() => this.startOver());
    events.on('cron', () => this.tend());
    events.on('reset-statistics', () => {
      this.syncCounts = { full: 0, partial: 0, refusedPartial: 0 };
    });
    events.once('shutdown', () => {
      this.stream.stopProducing();
      this.link?.close();
      this.failover.end();
    });
  }

  /** The backlog, and what replicas have yet to be sent. */
  get bufferedBytes(): number {
    return this.replicas.all.reduce(
      (sum, { connection }) => sum + connection.inspect().backlogBytes,
      this.stream.backlog?.length ?? 0,
    );
  }

  /** Once the data has loaded. A snapshot may say where in the stream it stands. */
  start(snapshot: LoadedSnapshot | undefined): void {
    if (snapshot?.point !== undefined) this.stream.restart(snapshot.point);
    if (this.link !== undefined) return this.link.open();
    if (snapshot?.point === undefined) return;
    this.lead();
    for (const { db, key } of snapshot.leftOut) {
      this.stream.consume([{ db, argv: ['DEL', key], targets: TO_REPLICAS, cause: 'server' }], false);
    }
  }

  /** Becomes a replica of `primary`. */
  follow(primary: HostAndPort, handover?: Handover): void {
    const { effects, blockedKeys, events, log } = this.parts;
    const wasPrimary = this.link === undefined;
    this.stream.stopProducing();
    // This unit's writes are in the data, and will never be in the stream.
    if (wasPrimary && effects.count > 0) this.startOver();
    this.linkTo(primary, handover).open();
    log.info({ primary: this.parts.conditions.primaryAddress }, 'this server is now a replica');
    if (wasPrimary) for (const waiter of [...blockedKeys.waiters]) waiter.interrupt(DEMOTED);
    events.emit('role', 'replica');
  }

  /** Becomes a primary, with the data that it has. */
  promote(): void {
    const { config, conditions, events, log, persistence } = this.parts;
    if (this.link === undefined) return;
    this.link.close();
    this.link = undefined;
    conditions.isReplica = false;
    conditions.primaryAddress = undefined;
    config.assign('replicaof', undefined);
    this.replicas.disconnectAll();
    this.lead();
    persistence.aof.resume();
    log.info('this server is now a primary');
    events.emit('role', 'primary');
  }

  /** SYNC, or PSYNC from `offset` of history `id`. Throws the error reply. */
  serve(client: Client, from?: { id: string; offset: number }): void {
    const { conditions, clock, log } = this.parts;
    const { link: connection } = client;
    if (client.kind === 'replica') return;
    if (!(connection instanceof Connection)) fail('ERR only a connection can ask for the replication stream');
    if (this.failover.isRunning) fail("NOMASTERLINK Can't SYNC while failing over");
    if (conditions.isReplica && !conditions.primaryLinkUp) {
      fail("NOMASTERLINK Can't SYNC while not connected with my master");
    }
    if (connection.outputBytes > 0) fail('ERR SYNC and PSYNC are invalid with pending output');
    const replica = new Replica(connection, this.replicas.traitsOf(client), from === undefined, clock);
    const missed = from && !replica.isTool ? this.stream.since(from.id, from.offset) : undefined;
    if (this.replicas.all.length === 0) this.lastPing = clock.now();
    this.lastHadReplicas = clock.now();
    this.replicas.add(replica);
    log.info({ replica: replica.name, partial: missed !== undefined }, 'a replica asks for the stream');
    if (missed !== undefined) return void this.resume(replica, missed);
    this.syncCounts.full++;
    if (from !== undefined && from.id !== '?') this.syncCounts.refusedPartial++;
    if (replica.traits.filter === undefined) this.fullSyncs.request();
    else this.fullSyncs.sendFiltered(replica);
  }

  /** At the replica's pace, since the backlog may be larger than its output limit. */
  private async resume(replica: Replica, missed: readonly Buffer[]): Promise<void> {
    this.syncCounts.partial++;
    replica.writeLine(
      replica.traits.capabilities.has('psync2') ? `+CONTINUE ${this.stream.id}` : '+CONTINUE',
    );
    replica.state = 'transferring';
    await sendToAll([replica], missed);
    this.replicas.bringOnline(replica);
  }

  private linkTo(primary: HostAndPort, handover?: Handover): PrimaryLink {
    const { parts, stream, replicas } = this;
    this.link?.close();
    parts.conditions.isReplica = true;
    parts.conditions.primaryAddress = hostAndPort(primary.host, primary.port);
    parts.config.assign('replicaof', primary);
    this.link = new PrimaryLink({ ...parts, stream, replicas }, primary, handover);
    return this.link;
  }

  /** From here the history is this server's own. */
  private lead(): void {
    this.stream.branch();
    if (this.stream.backlog !== undefined) this.stream.produce();
    this.lastHadReplicas = this.parts.clock.now();
  }

  /** The data is not what the stream says, so everyone that shares the stream needs a snapshot. */
  private startOver(): void {
    this.stream.flush();
    this.replicas.disconnectAll();
    this.link?.follower?.close();
    this.stream.forget();
  }

  private tend(): void {
    const now = this.parts.clock.now();
    if (Math.abs(now - this.lastTended) < 1000) return;
    this.lastTended = now;
    this.replicas.tend();
    if (this.link === undefined) this.tendStream(now);
    else this.link.tend();
  }

  private tendStream(now: number): void {
    const { settings } = this.parts;
    if (this.replicas.all.length === 0) {
      const lifetimeMs = 1000 * settings['repl-backlog-ttl'] || Number.POSITIVE_INFINITY;
      if (this.stream.backlog !== undefined && now - this.lastHadReplicas > lifetimeMs) this.stream.forget();
      return;
    }
    this.lastHadReplicas = now;
    // A failover waits for a replica to reach the end of the stream, which must therefore stay where it is.
    if (this.failover.isRunning || now - this.lastPing < 1000 * settings['repl-ping-replica-period']) return;
    this.lastPing = now;
    this.stream.announce(['PING']);
  }
}
