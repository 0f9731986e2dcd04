import { connect, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import type { HostAndPort } from '../config/settings/replication.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Clock } from '../store/clock.ts';

const LONGEST_LINE = 64 * 1024;
const LINE_FEED = 10;

/** A connection that we opened to another server. Every read rejects once it has failed or closed. */
export class Peer {
  readonly socket: Socket;
  /** When bytes last came, by the clock. */
  lastHeard: number;
  private readonly chunks: AsyncIterator<Buffer>;
  private unread: Buffer | undefined;
  private failure: Error | undefined;

  /** It throws for an address or TLS options that Node refuses outright. */
  constructor(
    { host, port }: HostAndPort,
    tls: ConnectionOptions | undefined,
    private readonly clock: Clock,
  ) {
    if (port === 0) throw new Error('nothing listens on port 0');
    this.socket = tls === undefined ? connect({ host, port }) : connectTls({ ...tls, host, port });
    this.socket.setNoDelay(true);
    this.socket.on('error', (error) => {
      this.failure ??= error;
    });
    this.chunks = this.socket[Symbol.asyncIterator]();
    this.lastHeard = clock.now();
  }

  send(argv: Argv): void {
    const { socket } = this;
    // Argument by argument, since the whole might be longer than a string can be.
    socket.cork();
    socket.write(`*${argv.length}\r\n`);
    for (const argument of argv) {
      for (const part of [`$${argument.length}\r\n`, argument, '\r\n']) socket.write(part, 'latin1');
    }
    socket.uncork();
  }

  /** Sends a command whose reply is one line, and gives that line with its type mark. */
  call(...argv: string[]): Promise<string> {
    this.send(argv);
    return this.readLine();
  }

  async read(): Promise<Buffer> {
    const { unread } = this;
    this.unread = undefined;
    const next = unread === undefined ? await this.chunks.next().catch(() => undefined) : { value: unread };
    if (this.failure !== undefined || next?.value === undefined) {
      throw this.failure ?? new Error('the other server closed the connection');
    }
    this.lastHeard = this.clock.now();
    return next.value;
  }

  /** Makes `bytes` the start of the next read. */
  putBack(bytes: Buffer): void {
    if (bytes.length > 0) this.unread = bytes;
  }

  /** It passes over empty lines, which a primary sends to show that it is still there. */
  async readLine(): Promise<string> {
    for (let line = ''; line.length < LONGEST_LINE; ) {
      const chunk = await this.read();
      const end = chunk.indexOf(LINE_FEED);
      line += chunk.toString('latin1', 0, end < 0 ? chunk.length : end);
      if (end < 0) continue;
      this.putBack(chunk.subarray(end + 1));
      line = line.replace(/\r$/, '');
      if (line !== '') return line;
    }
    throw new Error('the other server does not speak RESP');
  }

  /** `reason` is what reads reject with. */
  close(reason = 'the connection was closed'): void {
    this.failure ??= new Error(reason);
    this.socket.destroy();
  }
}
