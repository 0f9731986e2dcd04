import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { StartError } from '../config/directives.ts';
import type { Core } from '../execution/core.ts';
import { messageOf } from '../resp/errors.ts';
import { ChunkPool } from '../resp/resp-writer.ts';
import { Connection, type ConnectionParts } from './connection.ts';
import { OutputQueue } from './output-queue.ts';
import { Prefetcher } from './request-queue.ts';

type NetworkParts = Pick<
  Core,
  'config' | 'settings' | 'log' | 'executor' | 'clients' | 'statistics' | 'table'
>;

/** The listeners, and the connections that they accept. */
export class Network {
  readonly outputQueue = new OutputQueue();
  readonly listeners: Server[] = [];
  /** The TCP port, once it listens. */
  port = 0;
  private readonly connectionParts: ConnectionParts;

  constructor(private readonly parts: NetworkParts) {
    const { settings, log, executor, clients, statistics, table } = parts;
    const shared = {
      pool: new ChunkPool(),
      outputQueue: this.outputQueue,
      prefetcher: new Prefetcher(table),
    };
    this.connectionParts = {
      settings,
      log,
      executor,
      clients,
      statistics,
      ...shared,
    };
  }

  *connections(): IterableIterator<Connection> {
    for (const { link } of this.parts.clients) if (link instanceof Connection) yield link;
  }

  /** Throws a `StartError`. Port 0 takes any free port. */
  async listen(): Promise<void> {
    const { settings, config, log } = this.parts;
    this.port = settings.port;
    for (const address of settings.bind) {
      const listener = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => this.accept(socket));
      try {
        await once(listener.listen(this.port, address), 'listening');
      } catch (error) {
        const where = config.locate('port') ?? 'the default port';
        const cure = 'stop what holds it, or choose another with --port';
        throw new StartError(
          `${where}: cannot listen on ${address}:${this.port} (${messageOf(error)}); ${cure}`,
        );
      }
      listener.on('error', (error) => log.error({ err: error }, 'a listener failed to accept'));
      this.listeners.push(listener);
      const bound = listener.address();
      if (typeof bound === 'object' && bound !== null) this.port = bound.port;
    }
  }

  /** Makes a client of a connected socket. */
  accept(socket: Socket): Connection {
    this.parts.statistics.connections++;
    return new Connection(socket, this.connectionParts);
  }

  async close(): Promise<void> {
    this.outputQueue.release();
    const closed = this.listeners.splice(0).map((listener) => once(listener.close(), 'close'));
    for (const connection of this.connections()) {
      connection.flushNow();
      connection.close();
    }
    await Promise.all(closed);
  }
}
