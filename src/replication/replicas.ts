import type { Client } from '../execution/client.ts';
import type { Core } from '../execution/core.ts';
import type { Effect } from '../execution/effects.ts';
import { HookList } from '../execution/hook-list.ts';
import type { Extension } from '../persistence/dataset.ts';
import { CONSEQUENCES, extensionOf } from './compatibility.ts';
import type { Replica, ReplicaTraits } from './replica.ts';
import type { StreamAudience } from './stream.ts';

export type ReplicasParts = Pick<Core, 'settings' | 'config' | 'conditions' | 'events' | 'log' | 'table'>;

const KEEP_ALIVE = Buffer.from('\n');

/** The replicas that are connected, and how far each has got. */
export class Replicas implements StreamAudience {
  /** Told when a replica has acknowledged, come online or gone. */
  readonly progressListeners = new HookList<() => void>();
  /** For each replica that is not graftkv, what it has been sent and cannot take. */
  readonly foreign = new Map<Replica, Set<Extension>>();
  private readonly byClient = new Map<Client, Replica>();
  private readonly traits = new WeakMap<Client, ReplicaTraits>();

  constructor(private readonly parts: ReplicasParts) {
    parts.events.on('disconnected', (client) => this.remove(client));
    parts.events.on('role', () => this.countGood());
    parts.config.onChange(['min-replicas-to-write', 'min-replicas-max-lag'], () => this.countGood());
  }

  get all(): Replica[] {
    return [...this.byClient.values()];
  }

  get online(): Replica[] {
    return this.all.filter(({ state }) => state === 'online');
  }

  /** Those that count for `min-replicas-to-write`, or undefined while that is off. */
  get goodCount(): number | undefined {
    const { 'min-replicas-to-write': wanted, 'min-replicas-max-lag': lag } = this.parts.settings;
    return wanted === 0 || lag === 0
      ? undefined
      : this.online.filter(({ lagSeconds }) => lagSeconds <= lag).length;
  }

  traitsOf(client: Client): ReplicaTraits {
    const traits = this.traits.get(client) ?? { port: 0, capabilities: new Set() };
    this.traits.set(client, traits);
    return traits;
  }

  add(replica: Replica): void {
    const { client, channel } = replica.connection;
    client.kind = 'replica';
    client.canBlock = false;
    // A reply would land in the middle of the stream.
    client.setReplyMode('off');
    if (this.parts.settings['repl-disable-tcp-nodelay']) channel.socket.setNoDelay(false);
    this.byClient.set(client, replica);
    if (!replica.traits.capabilities.has('graftkv') && !replica.isTool) this.foreign.set(replica, new Set());
  }

  /** The replica has its snapshot, or needs none, and gets the stream from now on. */
  bringOnline(replica: Replica): void {
    if (!replica.isConnected) return;
    if (replica.traits.skipsStream) return replica.connection.closeAfterReply();
    replica.goOnline();
    this.parts.log.info({ replica: replica.name }, 'a replica is online');
    this.parts.events.emit('replica', 'online');
    this.announceProgress();
  }

  acknowledge(client: Client, offset: number, syncedOffset: number, now: number): void {
    const replica = this.byClient.get(client);
    if (replica === undefined) return;
    replica.acknowledged = Math.max(replica.acknowledged, offset);
    replica.synced = Math.max(replica.synced, syncedOffset);
    replica.acknowledgedAt = now;
    if (replica.state === 'loading') this.bringOnline(replica);
    else this.announceProgress();
  }

  send(bytes: Buffer): void {
    for (const replica of this.byClient.values()) replica.send(bytes);
  }

  inspect(effects: readonly Effect[]): void {
    if (this.foreign.size === 0) return;
    for (const { argv } of effects) {
      const extension = extensionOf(argv, this.parts.table);
      if (extension === undefined) continue;
      for (const replica of this.foreign.keys())
        if (replica.state !== 'waiting') this.warn(replica, extension);
    }
  }

  /** Says once, for a replica that is not graftkv, that it was sent something of this kind. */
  warn(replica: Replica, extension: Extension): void {
    const sent = this.foreign.get(replica);
    if (sent === undefined || sent.has(extension)) return;
    sent.add(extension);
    this.parts.log.warn(
      `the replica ${replica.name} is not graftkv, and was sent ${CONSEQUENCES[extension]}`,
    );
  }

  /** They come back by themselves, and find out what has changed. */
  disconnectAll(): void {
    for (const { connection } of this.all) connection.close();
  }

  /** Call it once a second. */
  tend(): void {
    const { settings, log } = this.parts;
    for (const replica of this.all) {
      if (replica.state === 'waiting' || replica.state === 'saving') replica.write(KEEP_ALIVE);
      if (replica.measureSilence() <= 1000 * settings['repl-timeout']) continue;
      log.warn({ replica: replica.name }, 'closing a replica that has been silent for repl-timeout');
      replica.connection.close();
    }
    this.countGood();
  }

  private remove(client: Client): void {
    const replica = this.byClient.get(client);
    if (replica === undefined) return;
    this.byClient.delete(client);
    this.foreign.delete(replica);
    this.parts.log.info({ replica: replica.name }, 'a replica has gone');
    if (replica.state === 'online') this.parts.events.emit('replica', 'offline');
    this.announceProgress();
  }

  private announceProgress(): void {
    this.countGood();
    for (const listener of this.progressListeners.items) listener();
  }

  /** Brings `min-replicas-to-write` up to date. */
  countGood(): void {
    const { conditions, settings } = this.parts;
    const good = this.goodCount ?? Number.POSITIVE_INFINITY;
    conditions.tooFewReplicas = !conditions.isReplica && good < settings['min-replicas-to-write'];
  }
}
