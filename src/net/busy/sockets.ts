import { readSync } from 'node:fs';
import type { Core } from '../../execution/core.ts';
import type { Channel } from '../channel.ts';
import type { Network } from '../network.ts';
import { Relay } from './relay.ts';

/**
 * Answers clients while a script keeps the event loop from running. Existing sockets are read through their
 * descriptors, which would break a TLS session, so those clients wait. Node cannot accept without its loop,
 * so new connections come through a relay process.
 */
export class BusySockets {
  private buffer: Buffer | undefined = undefined;
  private relay: Relay | 'failed' | undefined = undefined;

  constructor(
    private readonly parts: Pick<Core, 'settings' | 'log'>,
    private readonly network: Network,
  ) {}

  poll(): void {
    this.relay ??= this.startRelay();
    if (this.relay !== 'failed') this.relay.reader.feed(this.read(this.relay.frames));
    for (const connection of this.network.connections()) {
      const input = connection.client.kind === 'normal' ? this.read(connection.channel) : undefined;
      if (input?.length) connection.receive(input.toString('latin1'));
    }
    this.network.outputQueue.release();
  }

  end(): void {
    if (this.relay !== 'failed') this.relay?.finish();
    this.relay = undefined;
  }

  private startRelay(): Relay | 'failed' {
    const { settings, log } = this.parts;
    try {
      return new Relay(this.network, settings, log);
    } catch (error) {
      log.warn({ err: error }, 'new connections wait until the script ends: the relay cannot start');
      return 'failed';
    }
  }

  private read({ descriptor, socket }: Channel): Buffer {
    this.buffer ??= Buffer.allocUnsafeSlow(64 * 1024);
    const length = descriptor === undefined || socket.destroyed ? 0 : readAvailable(descriptor, this.buffer);
    return this.buffer.subarray(0, length);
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
