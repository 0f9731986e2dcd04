import { Socket } from 'node:net';

export interface SocketAddresses {
  readonly remoteAddress?: string;
  readonly remotePort?: number;
  readonly localAddress?: string;
  readonly localPort?: number;
}

/** A socket with no descriptor. Its output goes to `forward`; give its input to `Connection.receive`. */
export class MemorySocket extends Socket {
  constructor(
    addresses: SocketAddresses,
    private readonly forward: (bytes: string) => void,
  ) {
    super({ allowHalfOpen: true });
    for (const [name, value] of Object.entries(addresses)) Object.defineProperty(this, name, { value });
  }

  override _read(): void {}

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    this.forward(chunk.toString('latin1'));
    done();
  }
}
