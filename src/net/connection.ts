import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers';
import type { Client, ClientLink, LinkState } from '../execution/client.ts';
import type { Core } from '../execution/core.ts';
import type { ChunkPool } from '../resp/chunk-pool.ts';
import { ProtocolError } from '../resp/errors.ts';
import type { RequestLimits } from '../resp/request-parser.ts';
import { RespWriter } from '../resp/resp-writer.ts';
import { type Addresses, addressesOf } from './addresses.ts';
import { Channel, descriptorOf } from './channel.ts';
import type { InputGuard } from './input-guard.ts';
import type { Lookahead } from './lookahead.ts';
import { OutputLimit } from './output-limit.ts';
import type { Flushable, OutputQueue } from './output-queue.ts';
import { RequestQueue } from './request-queue.ts';
import { SharedBufferSocket } from './shared-buffer-socket.ts';

/** Replies are flushed in the middle of a pipeline once this many bytes wait. */
const FLUSH_SIZE = 64 * 1024;
/**
 * A client's commands stop running while this much of its output is unread. Its input is still read, since
 * many clients write a whole pipeline before they read any reply.
 */
const STALL_SIZE = 16 * 2 ** 20;
/** So little output is left to the cron to hold against `client-output-buffer-limit`. */
const UNCHECKED_OUTPUT = 16 * 1024;
/** The input that a client may have waiting before it has authenticated. */
const UNAUTHENTICATED_INPUT = 2 ** 20;

export interface ConnectionParts
  extends Pick<Core, 'settings' | 'log' | 'executor' | 'clients' | 'statistics' | 'clock' | 'recorder'> {
  readonly pool: ChunkPool;
  readonly outputQueue: OutputQueue;
  readonly inputGuard: InputGuard;
}

/** One client's socket: runs the commands that it sends, in order, and sends their replies. */
export class Connection implements ClientLink, RequestLimits, Flushable {
  readonly client: Client;
  readonly output: RespWriter;
  channel: Channel;
  readonly address: string;
  readonly isLocal: boolean;
  readonly limit: OutputLimit;
  /** When it last sent or was sent anything. */
  lastActive: number;
  isQueued = false;
  private readonly addresses: Addresses;
  private readonly requests: RequestQueue;
  private bytesReceived = 0;
  /** 'ending': the peer has sent all that it will. 'closing': only the output so far remains. */
  private state: 'open' | 'ending' | 'closing' | 'closed' = 'open';
  private isProcessing = false;
  private isWakeScheduled = false;

  constructor(
    socket: Socket,
    private readonly parts: ConnectionParts,
  ) {
    this.addresses = addressesOf(socket, parts.settings);
    this.address = this.addresses.remote;
    this.isLocal = this.addresses.isLocal;
    this.lastActive = parts.clock.now();
    this.channel = new Channel(socket);
    this.output = new RespWriter(parts.pool, parts.statistics);
    this.client = parts.clients.create('normal', this);
    this.limit = new OutputLimit(this, parts);
    this.output.onGrowth = () => this.limit.checkGrowth();
    this.requests = new RequestQueue(this, this.client.context);
    this.listen();
    parts.clients.announce(this.client);
  }

  get maxBulkLength(): number {
    return this.parts.settings['proto-max-bulk-len'];
  }

  get authenticated(): boolean {
    return this.client.authenticated;
  }

  /** The output that the client has not been sent yet. */
  get outputBytes(): number {
    return this.output.length + this.channel.backlog;
  }

  /** The input that it has sent and that has not run: what is unparsed, and what MULTI has queued. */
  get inputBytes(): number {
    return this.requests.bytes + (this.client.transaction?.bytes ?? 0);
  }

  /** `lookahead`, if given, holds the same bytes for the length of this call. */
  receive(chunk: string, lookahead?: Lookahead): void {
    const { statistics, settings, log, clock } = this.parts;
    statistics.reads++;
    statistics.inputBytes += chunk.length;
    this.bytesReceived += chunk.length;
    this.lastActive = clock.now();
    this.requests.add(chunk, lookahead);
    const limit = this.authenticated ? settings['client-query-buffer-limit'] : UNAUTHENTICATED_INPUT;
    if (this.inputBytes > limit && this.client.kind !== 'primary') {
      log.warn({ client: this.address }, 'closing a client whose input passed client-query-buffer-limit');
      statistics.inputLimitDisconnections++;
      this.close();
    }
    this.process(lookahead === undefined ? 'flush' : 'gather');
    this.requests.forgetInput();
    if (this.inputBytes > 0) this.parts.inputGuard.count(chunk.length);
  }

  /** For a client that came through the relay: its own socket takes the stand-in's place. */
  replaceSocket(socket: Socket): void {
    const standIn = this.socket;
    this.channel = Object.assign(new Channel(socket), { bytesSent: this.channel.bytesSent });
    standIn.destroy();
    this.listen();
  }

  inspect(): LinkState {
    return {
      transport: this.addresses.transport,
      localAddress: this.addresses.local,
      descriptor: descriptorOf(this.socket),
      inputBytes: this.requests.bytes,
      unflushedBytes: this.output.length,
      backlogBytes: this.channel.backlog + this.limit.heldBytes,
      bytesReceived: this.bytesReceived,
      bytesSent: this.channel.bytesSent,
      lastActive: this.lastActive,
      isClosing: this.state === 'closing',
    };
  }

  wake(): void {
    if (this.isWakeScheduled) return;
    this.isWakeScheduled = true;
    // At the end of the loop's turn, so that one write carries the messages of all its publishers.
    setImmediate(() => {
      this.isWakeScheduled = false;
      this.lastActive = this.parts.clock.now();
      this.process();
    });
  }

  closeAfterReply(): void {
    if (this.state === 'closed') return;
    this.state = 'closing';
    this.wake();
  }

  close(): void {
    if (this.state === 'closed') return;
    this.state = 'closed';
    this.socket.destroy();
    this.parts.clients.remove(this.client);
  }

  flushNow(): void {
    const wasStalled = this.isStalled;
    if (this.outputBytes > UNCHECKED_OUTPUT) this.limit.check();
    if (this.limit.isBreached) return this.close();
    this.parts.statistics.writes++;
    this.parts.statistics.outputBytes += this.output.length;
    this.output.drainTo(this.channel);
    if (this.state === 'closing') {
      this.parts.clients.remove(this.client);
      this.socket.destroySoon();
    } else if (wasStalled && !this.isStalled) {
      this.wake();
    }
  }

  private get socket(): Socket {
    return this.channel.socket;
  }

  private listen(): void {
    const { socket } = this;
    const close = (): void => {
      if (this.socket === socket) this.close();
    };
    if (socket instanceof SharedBufferSocket)
      socket.onText = (text, lookahead) => this.receive(text, lookahead);
    else socket.on('data', (chunk: Buffer) => this.receive(chunk.toString('latin1')));
    socket.on('drain', () => this.wake());
    socket.on('end', () => this.endInput());
    socket.on('error', close).on('close', close);
  }

  private get isStalled(): boolean {
    return this.outputBytes > STALL_SIZE && this.client.kind === 'normal';
  }

  private get canRun(): boolean {
    return (this.state === 'open' || this.state === 'ending') && !this.client.isBlocked;
  }

  private endInput(): void {
    if (this.state !== 'open') return;
    this.state = 'ending';
    this.process();
  }

  private process(sending: 'flush' | 'gather' = 'flush'): void {
    if (this.isProcessing || this.state === 'closed') return;
    this.isProcessing = true;
    try {
      this.runRequests();
    } catch (error) {
      if (error instanceof ProtocolError) this.output.error(error.message);
      else
        this.parts.log.error(
          { err: error, client: this.address },
          'closing a client after an internal error',
        );
      this.closeAfterReply();
    }
    this.isProcessing = false;
    if (this.state === 'ending' && (this.client.waiter !== undefined || !this.isStalled)) {
      // A client that leaves while blocked must not be served.
      this.client.waiter?.abandon();
      this.state = 'closing';
    }
    if (this.output.length === 0 && this.state !== 'closing') return;
    if (sending === 'gather') this.parts.outputQueue.gather(this);
    else this.parts.outputQueue.flush(this);
  }

  private runRequests(): void {
    const { requests, client, output } = this;
    const { executor, outputQueue, recorder } = this.parts;
    if (this.isStalled) return;
    for (let isBackToBack = false; this.canRun; ) {
      const argv = requests.peek();
      const before = output.length;
      if (argv === undefined || !executor.submit(client, argv, isBackToBack)) return;
      requests.shift();
      const replyBytes = output.length - before;
      if (replyBytes >= recorder.largeReply || requests.batchBytes >= recorder.largeRequest) {
        recorder.recordSizes(client, argv, replyBytes);
      }
      isBackToBack = requests.hasParsed && output.length < FLUSH_SIZE;
      if (output.length < FLUSH_SIZE) continue;
      outputQueue.flush(this);
      if (this.isStalled) return;
    }
  }
}
