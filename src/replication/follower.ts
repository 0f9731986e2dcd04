import type { Client, ClientLink, LinkState } from '../execution/client.ts';
import type { Core } from '../execution/core.ts';
import { type Addresses, addressesOf } from '../net/addresses.ts';
import { descriptorOf } from '../net/channel.ts';
import type { Persistence } from '../persistence/persistence.ts';
import { Replayer, type ReplayerParts, UNLIMITED } from '../persistence/replayer.ts';
import type { ReplySink } from '../resp/reply-sink.ts';
import { type Argv, RequestParser } from '../resp/request-parser.ts';
import type { Peer } from './peer.ts';
import type { ReplicationStream } from './stream.ts';

export type FollowerParts = ReplayerParts & Pick<Core, 'settings' | 'clients' | 'statistics'>;

/**
 * Applies a primary's stream, and acknowledges it. Bytes count, and are passed on, only by whole units: a link
 * that drops inside a MULTI resumes from before it.
 */
export class Follower implements ClientLink {
  readonly output: ReplySink;
  readonly address: string;
  readonly isLocal: boolean;
  /** While it is, the data may be ahead of the stream's offset. */
  isApplying = false;
  private readonly addresses: Addresses;
  private readonly client: Client;
  private readonly replayer: Replayer;
  private readonly parser = new RequestParser(UNLIMITED);
  /** The bytes that have come and have not been passed on. */
  private readonly unrelayed: Buffer[] = [];
  /** Counts of this link's bytes: those passed on, and those of the units that have been applied. */
  private relayedBytes = 0;
  private appliedBytes = 0;
  /** Offsets that were acknowledged before the AOF had synced them, each with the AOF's position then. */
  private unsynced: { offset: number; position: number }[] = [];
  private syncedOffset: number | undefined;
  private isClosed = false;

  constructor(
    private readonly parts: FollowerParts,
    private readonly persistence: Pick<Persistence, 'dataset' | 'aof'>,
    private readonly stream: ReplicationStream,
    private readonly peer: Peer,
  ) {
    this.replayer = new Replayer(parts, persistence.dataset);
    this.output = this.replayer.output;
    this.addresses = addressesOf(peer.socket, parts.settings);
    this.address = this.addresses.remote;
    this.isLocal = this.addresses.isLocal;
    this.client = parts.clients.create('primary', this);
    this.client.dbIndex = stream.db;
    this.client.user = undefined;
    this.client.authenticated = true;
  }

  /** The offset up to which the stream has come, applied or not. */
  get receivedOffset(): number {
    return this.stream.offset + this.unrelayed.reduce((sum, { length }) => sum + length, 0);
  }

  /** It ends only by rejecting, with the reason that the link is gone. */
  async run(): Promise<never> {
    const stopListening = this.persistence.aof.appender.syncListeners.add(() => this.acknowledge());
    try {
      this.parts.clients.announce(this.client);
      this.acknowledge();
      for (;;) this.apply(await this.peer.read());
    } finally {
      stopListening();
      this.close();
    }
  }

  /** Tells the primary how far the stream has been applied, and how far the AOF has synced it. */
  acknowledge(): void {
    if (this.isClosed) return;
    this.relay();
    const { offset } = this.stream;
    this.trackSyncs(offset);
    const synced = this.syncedOffset === undefined ? [] : ['FACK', String(this.syncedOffset)];
    this.peer.send(['REPLCONF', 'ACK', String(offset), ...synced]);
  }

  wake(): void {}

  closeAfterReply(): void {
    this.close();
  }

  close(): void {
    if (this.isClosed) return;
    this.relay();
    this.isClosed = true;
    this.peer.close();
    this.parts.clients.remove(this.client);
  }

  inspect(): LinkState {
    const { socket, lastHeard } = this.peer;
    return {
      transport: this.addresses.transport,
      localAddress: this.addresses.local,
      descriptor: descriptorOf(socket),
      inputBytes: this.parser.pending,
      unflushedBytes: 0,
      backlogBytes: socket.writableLength,
      bytesReceived: socket.bytesRead,
      bytesSent: socket.bytesWritten,
      lastActive: lastHeard,
      isClosing: this.isClosed,
    };
  }

  private trackSyncs(offset: number): void {
    const { aof } = this.persistence;
    const marks = [...this.unsynced, { offset, position: aof.appender.position }];
    this.syncedOffset =
      marks.findLast(({ position }) => aof.isDurable(position))?.offset ?? this.syncedOffset;
    const waiting = marks.filter(({ position }) => !aof.isDurable(position));
    // The oldest is enough to be sure of progress, and the newest of being exact in the end.
    this.unsynced = waiting.filter((_, i) => i === 0 || i === waiting.length - 1);
  }

  private apply(chunk: Buffer): void {
    const { parser, client } = this;
    this.parts.statistics.inputBytes += chunk.length;
    this.unrelayed.push(chunk);
    this.isApplying = true;
    parser.feed(chunk.toString('latin1'));
    for (let argv = parser.next(); argv !== undefined && !this.isClosed; argv = parser.next()) {
      if (asksForAcknowledgement(argv)) this.acknowledge();
      else this.replayer.run(client, argv);
      if (client.transaction !== undefined || this.isClosed) continue;
      this.appliedBytes = parser.consumed;
      this.stream.db = client.dbIndex;
    }
    this.relay();
    this.isApplying = false;
  }

  private relay(): void {
    while (this.relayedBytes < this.appliedBytes) {
      const [chunk] = this.unrelayed;
      const bytes = chunk.subarray(0, this.appliedBytes - this.relayedBytes);
      if (bytes.length === chunk.length) this.unrelayed.shift();
      else this.unrelayed[0] = chunk.subarray(bytes.length);
      this.relayedBytes += bytes.length;
      this.stream.relay(bytes);
    }
  }
}

function asksForAcknowledgement(argv: Argv): boolean {
  return argv[0].length === 'replconf'.length && `${argv[0]} ${argv[1]}`.toLowerCase() === 'replconf getack';
}
