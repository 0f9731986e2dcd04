import { Client, type ClientKind, type ClientLink } from './client.ts';
import type { Executor } from './executor.ts';
import type { ServerEvents } from './server-events.ts';

/** The clients that are connected. */
export class Clients {
  private readonly byId = new Map<number, Client>();
  private lastId = 0;

  constructor(
    private readonly executor: Executor,
    private readonly events: ServerEvents,
  ) {}

  get size(): number {
    return this.byId.size;
  }

  get(id: number): Client | undefined {
    return this.byId.get(id);
  }

  /** Oldest first. */
  [Symbol.iterator](): IterableIterator<Client> {
    return this.byId.values();
  }

  /** A client that CLIENT LIST does not show: for calls, or for the AOF. */
  createHidden(kind: ClientKind, link: ClientLink): Client {
    return new Client(0, kind, link, this.executor);
  }

  /** Call `announce` once the link is ready to be asked about. */
  create(kind: ClientKind, link: ClientLink): Client {
    const client = new Client(++this.lastId, kind, link, this.executor);
    this.byId.set(client.id, client);
    return client;
  }

  announce(client: Client): void {
    this.events.emit('connected', client);
  }

  /** Closes a client's connection. One whose command is running gets its reply first. */
  disconnect(client: Client): void {
    if (this.executor.unit.client?.origin === client) client.link.closeAfterReply();
    else client.link.close();
  }

  /** For a link that has closed. */
  remove(client: Client): void {
    if (!this.byId.delete(client.id)) return;
    client.waiter?.abandon();
    this.events.emit('reset', client);
    this.events.emit('disconnected', client);
  }
}
