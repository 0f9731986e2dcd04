import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** A loopback proxy in front of a server, which can be cut or stalled. It closes when its test ends. */
export class Wire {
  port = 0;
  /** The server's bytes that may still pass before the connection is cut, once. */
  budget = Number.POSITIVE_INFINITY;
  /** While it is false, connections are closed as they come. */
  isPlugged = true;
  cuts = 0;
  private readonly upstreams = new Set<Socket>();
  private readonly listener = createServer({ noDelay: true }, (socket) => this.relay(socket));

  static async to(port: number) {
    const wire = new Wire(port);
    await once(wire.listener.listen(0, '127.0.0.1'), 'listening');
    wire.port = (wire.listener.address() as AddressInfo).port;
    onTestFinished(() => {
      wire.listener.close();
      wire.cut();
    });
    return wire;
  }

  private constructor(private readonly target: number) {}

  cut() {
    for (const upstream of this.upstreams) upstream.destroy();
  }

  unplug() {
    this.isPlugged = false;
    this.cut();
  }

  /** Stops reading what the server sends. */
  stall() {
    for (const upstream of this.upstreams) upstream.pause();
  }

  resume() {
    for (const upstream of this.upstreams) upstream.resume();
  }

  private relay(downstream: Socket) {
    if (!this.isPlugged) return void downstream.destroy();
    const upstream = connect({ port: this.target, host: '127.0.0.1', noDelay: true });
    this.upstreams.add(upstream);
    downstream.on('error', () => {}).on('close', () => upstream.destroy());
    downstream.on('data', (chunk) => upstream.write(chunk));
    upstream.on('error', () => {});
    upstream.on('close', () => {
      this.upstreams.delete(upstream);
      downstream.destroySoon();
    });
    upstream.on('data', (chunk) => {
      downstream.write(chunk.subarray(0, this.budget));
      this.budget -= chunk.length;
      if (this.budget > 0) return;
      this.budget = Number.POSITIVE_INFINITY;
      this.cuts++;
      upstream.destroy();
    });
  }
}
