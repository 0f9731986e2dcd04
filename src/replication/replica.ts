import type { Connection } from '../net/connection.ts';
import type { Clock } from '../store/clock.ts';

const PART_SIZE = 2 ** 20;

/** What a client has said of itself through REPLCONF, before it asks for the stream. */
export interface ReplicaTraits {
  port: number;
  host?: string;
  /** `eof`: it takes a snapshot of unknown length. `psync2`: it follows a change of ID. `graftkv`: it is one. */
  readonly capabilities: Set<string>;
  /** It wants a snapshot and no stream, as a backup tool does. */
  skipsStream?: boolean;
  /** All that it wants in its snapshot. */
  filter?: 'functions' | 'nothing';
}

/**
 * - `waiting`: for a snapshot to start. What the stream carries meanwhile will be in that snapshot.
 * - `saving`, `transferring`: its snapshot is being written to a file, or that or the backlog is being sent.
 *   The stream is held for it.
 * - `loading`: it has been sent a snapshot of unknown length, and will acknowledge when it has found the end.
 */
type ReplicaState = 'waiting' | 'saving' | 'transferring' | 'loading' | 'online';

/** One replica, as its primary sees it. */
export class Replica {
  state: ReplicaState = 'waiting';
  /** How far it has applied the stream, and how far its AOF has synced it; -1 until it says. */
  acknowledged = -1;
  synced = -1;
  acknowledgedAt: number;
  readonly arrivedAt: number;
  private held: Buffer[] = [];
  /** The traffic that has been seen to move, and when. */
  private progress = { bytes: 0, time: 0 };

  constructor(
    readonly connection: Connection,
    readonly traits: ReplicaTraits,
    /** It sent SYNC rather than PSYNC, so it knows no offsets. */
    readonly isLegacy: boolean,
    private readonly clock: Clock,
  ) {
    this.arrivedAt = clock.now();
    this.acknowledgedAt = this.arrivedAt;
    this.progress.time = this.arrivedAt;
  }

  get host(): string {
    return this.traits.host ?? this.connection.channel.socket.remoteAddress ?? '?';
  }

  get name(): string {
    return `${this.host}:${this.traits.port}`;
  }

  /** It wants only a part of what a replica gets, as `redis-cli` does. */
  get isTool(): boolean {
    return this.traits.skipsStream === true || this.traits.filter !== undefined;
  }

  get isConnected(): boolean {
    return this.connection.channel.socket.writable;
  }

  get lagSeconds(): number {
    return Math.floor((this.clock.now() - this.acknowledgedAt) / 1000);
  }

  /** For how long it has shown no sign of life, in a state that calls for one. */
  measureSilence(): number {
    const { channel } = this.connection;
    const isExcused = this.state === 'transferring' ? channel.backlog === 0 : this.isIdleByRight;
    const taken = this.state === 'transferring' ? channel.bytesSent - channel.backlog : 0;
    const bytes = channel.socket.bytesRead + taken;
    if (isExcused || bytes !== this.progress.bytes) this.progress = { bytes, time: this.clock.now() };
    return this.clock.now() - this.progress.time;
  }

  writeLine(line: string): void {
    this.write(Buffer.from(`${line}\r\n`));
  }

  /** Bytes that go out now, whatever its state. They must never change afterwards. */
  write(bytes: Buffer): void {
    this.connection.channel.send(bytes, bytes.length);
  }

  /** Settles when it has taken what it was sent, or has gone. */
  async drained(): Promise<void> {
    const { socket } = this.connection.channel;
    if (!socket.writableNeedDrain) return;
    await new Promise<void>((resolve) => {
      const done = (): void => {
        socket.off('drain', done).off('close', done);
        resolve();
      };
      socket.on('drain', done).on('close', done);
    });
  }

  /** The next bytes of the stream. */
  send(bytes: Buffer): void {
    if (this.state === 'waiting' || this.traits.skipsStream) return;
    const { limit } = this.connection;
    if (this.state === 'online') {
      this.write(bytes);
    } else {
      this.held.push(bytes);
      limit.heldBytes += bytes.length;
    }
    limit.check();
  }

  goOnline(): void {
    this.state = 'online';
    this.acknowledgedAt = this.clock.now();
    this.connection.limit.heldBytes = 0;
    for (const bytes of this.held.splice(0)) this.write(bytes);
  }

  private get isIdleByRight(): boolean {
    return this.state === 'waiting' || this.state === 'saving' || this.isLegacy;
  }
}

/** At the pace of the slowest. */
export async function sendToAll(group: readonly Replica[], chunks: readonly Buffer[]): Promise<void> {
  for (const chunk of chunks) {
    // In parts, so that a huge key does not count against the replica's output limit.
    for (let at = 0; at < chunk.length; at += PART_SIZE) {
      for (const replica of group) replica.write(chunk.subarray(at, at + PART_SIZE));
      await Promise.all(group.map((replica) => replica.drained()));
    }
  }
}
