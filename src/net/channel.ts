import { writeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import type { ByteTarget } from '../resp/resp-writer.ts';

/** The file descriptor of a socket or a listener, or undefined where there is none, as on Windows. */
export function descriptorOf(owner: object): number | undefined {
  // Node has no public way to it.
  const descriptor = (owner as { _handle?: { fd?: number } })._handle?.fd;
  return descriptor === undefined || descriptor < 0 ? undefined : descriptor;
}

/**
 * A socket's way out. While nothing is queued, bytes go straight to the descriptor, which spares the
 * stream machinery and works while the event loop is stuck in a script.
 */
export class Channel implements ByteTarget {
  /** Undefined for TLS, whose bytes must pass through the socket. */
  readonly descriptor: number | undefined;
  bytesSent = 0;
  /** False spares a look at the socket's stream state, which is seldom in the processor's cache. */
  private mayHaveBacklog = false;

  constructor(readonly socket: Socket) {
    this.descriptor = socket instanceof TLSSocket ? undefined : descriptorOf(socket);
  }

  /** The bytes that the kernel has not taken yet. */
  get backlog(): number {
    if (!this.mayHaveBacklog) return 0;
    const { writableLength } = this.socket;
    this.mayHaveBacklog = writableLength > 0;
    return writableLength;
  }

  send(chunk: Buffer, length: number): boolean {
    if (!this.socket.writable) return true;
    this.bytesSent += length;
    const written = this.backlog === 0 ? this.writeNow(chunk, length) : 0;
    if (written === length) return true;
    // A few bytes must not hold a whole chunk for as long as a slow client takes.
    const isSmall = 2 * (length - written) < chunk.length;
    const rest = chunk.subarray(written, length);
    this.mayHaveBacklog = true;
    this.socket.write(isSmall ? Buffer.from(rest) : rest);
    return isSmall;
  }

  private writeNow(chunk: Buffer, length: number): number {
    if (this.descriptor === undefined) return 0;
    try {
      return writeSync(this.descriptor, chunk, 0, length);
    } catch {
      // The kernel's buffer is full, or the peer has gone. The socket deals with either.
      return 0;
    }
  }
}
