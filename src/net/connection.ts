import type { Socket } from 'node:net';
import type { Client, ClientLink } from '../execution/client.ts';
import type { Core } from '../execution/core.ts';
import { ProtocolError } from '../resp/errors.ts';
import type { RequestLimits } from '../resp/request-parser.ts';
import { type ChunkPool, RespWriter } from '../resp/resp-writer.ts';
import { Channel } from './channel.ts';
import type { Flushable, OutputQueue } from './output-queue.ts';
import { type Prefetcher, RequestQueue } from './request-queue.ts';

/** Replies are flushed in the middle of a pipeline once this many bytes wait. */
const FLUSH_SIZE = 64 * 1024;
/**
 * A client's commands stop running while this much of its output is unread. Its input is still read, since
 * many clients write a whole pipeline before they read any reply.
 */
const STALL_SIZE = 16 * 2 ** 20;

export interface ConnectionParts
  extends Pick<Core, 'settings' | 'log' | 'executor' | 'clients' | 'statistics'> {
  readonly pool: ChunkPool;
  readonly outputQueue: OutputQueue;
  readonly prefetcher: Prefetcher;
}

/** One client's socket: runs the commands that it sends, in order, and sends their replies. */
export class Connection implements ClientLink, RequestLimits, Flushable {
  readonly client: Client;
  readonly output: RespWriter;
  readonly channel: Channel;
  readonly address: string;
  readonly isLocal: boolean;
  private readonly requests: RequestQueue;
  /** 'ending': the peer has sent all that it will. 'closing': only the output so far remains. */
  private state: 'open' | 'ending' | 'closing' | 'closed' = 'open';
  private isProcessing = false;
  private isWakeScheduled = false;

  constructor(
    private readonly socket: Socket,
    private readonly parts: ConnectionParts,
  ) {
    const host = socket.remoteAddress;
    this.address =
      host === undefined ? '' : `${host.includes(':') ? `[${host}]` : host}:${socket.remotePort}`;
    this.isLocal = host === undefined || /^(::1$|(::ffff:)?127\.)/.test(host);
    this.channel = new Channel(socket);
    this.output = new RespWriter(parts.pool, parts.statistics);
    this.client = parts.clients.create('normal', this);
    this.requests = new RequestQueue(this, (batch) => parts.prefetcher.prefetch(this.client, batch));
    socket.on('data', (chunk: Buffer) => this.receive(chunk.toString('latin1')));
    socket.on('drain', () => this.wake());
    socket.on('end', () => this.endInput());
    socket.on('error', () => this.close());
    socket.on('close', () => this.close());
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

  receive(chunk: string): void {
    const { statistics, settings, log } = this.parts;
    statistics.inputBytes += chunk.length;
    this.requests.add(chunk);
    this.process();
    if (this.requests.bytes + (this.client.transaction?.bytes ?? 0) > settings['client-query-buffer-limit']) {
      log.warn({ client: this.address }, 'closing a client whose input passed client-query-buffer-limit');
      this.close();
    }
  }

  wake(): void {
    if (this.isWakeScheduled) return;
    this.isWakeScheduled = true;
    queueMicrotask(() => {
      this.isWakeScheduled = false;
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
    this.parts.statistics.outputBytes += this.output.length;
    this.output.drainTo(this.channel);
    if (this.state === 'closing') {
      this.parts.clients.remove(this.client);
      this.socket.destroySoon();
    } else if (wasStalled && !this.isStalled) {
      this.wake();
    }
  }

  private get isStalled(): boolean {
    return this.outputBytes > STALL_SIZE && this.client.kind === 'normal';
  }

  private get canRun(): boolean {
    return (this.state === 'open' || this.state === 'ending') && this.client.waiter === undefined;
  }

  private endInput(): void {
    if (this.state !== 'open') return;
    this.state = 'ending';
    this.process();
  }

  private process(): void {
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
    if (this.output.length > 0 || this.state === 'closing') this.parts.outputQueue.flush(this);
  }

  private runRequests(): void {
    const { requests, client, output } = this;
    const { executor, outputQueue } = this.parts;
    if (this.isStalled) return;
    while (this.canRun) {
      const argv = requests.peek();
      if (argv === undefined || !executor.submit(client, argv)) return;
      requests.shift();
      if (output.length < FLUSH_SIZE) continue;
      outputQueue.flush(this);
      if (this.isStalled) return;
    }
  }
}
