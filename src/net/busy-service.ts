import { readSync } from 'node:fs';
import type { Connection } from './connection.ts';
import type { Network } from './network.ts';

/** Answers clients while a script keeps the event loop from running, by reading their descriptors directly. */
export class BusySockets {
  private readonly buffer = Buffer.allocUnsafeSlow(16 * 1024);

  constructor(private readonly network: Network) {}

  poll(): void {
    for (const connection of this.network.connections()) this.read(connection);
    this.network.outputQueue.release();
  }

  end(): void {}

  private read(connection: Connection): void {
    const { descriptor, socket } = connection.channel;
    if (descriptor === undefined || socket.destroyed || connection.client.kind !== 'normal') return;
    const length = readAvailable(descriptor, this.buffer);
    if (length > 0) connection.receive(this.buffer.toString('latin1', 0, length));
  }
}

function readAvailable(descriptor: number, buffer: Buffer): number {
  try {
    return readSync(descriptor, buffer);
  } catch {
    // Nothing has come, or the peer has gone, which the event loop will notice.
    return 0;
  }
}
