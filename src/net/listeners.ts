import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { resolve } from 'node:path';
import type { Logger } from 'pino';
import type { Settings } from '../config/settings/index.ts';
import { messageOf } from '../resp/errors.ts';
import { hostAndPort } from './addresses.ts';
import { removeStaleSocket, setSocketAccess } from './unix-socket.ts';

const WILDCARDS = new Map([
  ['*', '0.0.0.0'],
  ['::*', '::'],
]);
/** The machine lacks the address, or the whole protocol. */
const UNAVAILABLE = /EADDRNOTAVAIL|EAFNOSUPPORT|EPROTONOSUPPORT|ENOPROTOOPT/;

export interface Endpoint {
  /** The setting that asks for it. */
  readonly kind: 'port' | 'tls-port' | 'unixsocket';
  /** A host, or a socket's path. */
  readonly address: string;
  /** As it is set, so 0 for any. */
  readonly port: number;
  readonly isOptional: boolean;
}

export interface Listener {
  readonly endpoint: Endpoint;
  readonly server: Server;
  /** The port that it really has. */
  readonly port: number;
}

export class ListenError extends Error {
  constructor(
    readonly endpoint: Endpoint,
    cause: unknown,
  ) {
    const { kind, address, port } = endpoint;
    super(
      `cannot listen on ${kind === 'unixsocket' ? address : hostAndPort(address, port)} (${messageOf(cause)})`,
    );
  }
}

/** The sockets that the server listens on. */
export class Listeners {
  all: Listener[] = [];

  constructor(
    private readonly log: Logger,
    private readonly onSocket: (socket: Socket, endpoint: Endpoint) => void,
  ) {}

  /** The plain TCP port, or 0 if there is none. */
  get port(): number {
    return this.all.find(({ endpoint }) => endpoint.kind === 'port')?.port ?? 0;
  }

  /** Listens where `settings` say and nowhere else, or throws a `ListenError` and listens as before. */
  async update(settings: Settings): Promise<void> {
    const wanted = endpointsOf(settings);
    const before = this.all;
    const obsolete = before.filter(({ endpoint }) => !wanted.some((each) => isSame(each, endpoint)));
    const missing = wanted.filter((each) => !before.some(({ endpoint }) => isSame(each, endpoint)));
    const freePort =
      before.find(({ endpoint }) => endpoint.kind === 'port' && endpoint.port === 0)?.port ?? 0;
    // An old listener goes last, unless it holds a port that a new one needs.
    const inTheWay = obsolete.filter((old) => missing.some(({ port }) => (port || freePort) === old.port));
    this.close(inTheWay);
    try {
      await this.open(missing, freePort, settings);
    } catch (error) {
      this.close(this.all.filter((listener) => !before.includes(listener)));
      await this.open(
        inTheWay.map(({ endpoint }) => endpoint),
        freePort,
        settings,
      );
      throw error;
    }
    this.close(obsolete);
  }

  /** The ports are free when it returns. The connections that they accepted stay. */
  close(listeners: readonly Listener[] = this.all): void {
    for (const { server } of listeners) if (server.listening) server.close();
    this.all = this.all.filter((listener) => !listeners.includes(listener));
  }

  /** Endpoints that take any port all share one: `freePort`, or else the first that is given out. */
  private async open(endpoints: readonly Endpoint[], freePort: number, settings: Settings): Promise<void> {
    let shared = freePort;
    for (const endpoint of endpoints) {
      try {
        const port = await this.listen(endpoint, endpoint.port || shared, settings);
        if (endpoint.kind === 'port') shared = port;
      } catch (error) {
        if (!endpoint.isOptional || !UNAVAILABLE.test(messageOf(error)))
          throw new ListenError(endpoint, error);
        this.log.warn(`not listening on ${endpoint.address}, which this machine does not have`);
      }
    }
  }

  private async listen(endpoint: Endpoint, port: number, settings: Settings): Promise<number> {
    const { address } = endpoint;
    const isUnix = endpoint.kind === 'unixsocket';
    const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) =>
      this.onSocket(socket, endpoint),
    );
    if (isUnix) await removeStaleSocket(address);
    const place = isUnix ? { path: address } : { host: address, port, ipv6Only: address.includes(':') };
    await once(server.listen({ ...place, backlog: settings['tcp-backlog'] }), 'listening');
    server.on('error', (error) => this.log.error({ err: error }, 'a listener failed to accept'));
    const bound = server.address();
    const listener = { endpoint, server, port: typeof bound === 'string' ? -1 : (bound?.port ?? port) };
    this.all = [...this.all, listener];
    if (isUnix) setSocketAccess(address, settings);
    return listener.port;
  }
}

function endpointsOf(settings: Settings): Endpoint[] {
  const { port, 'tls-port': tlsPort, unixsocket, bind, dir } = settings;
  const onEachAddress = (kind: 'port' | 'tls-port'): Endpoint[] =>
    bind.map((word) => {
      const host = word.replace(/^-/, '');
      return { kind, address: WILDCARDS.get(host) ?? host, port: settings[kind], isOptional: host !== word };
    });
  const unix: Endpoint = {
    kind: 'unixsocket',
    address: resolve(dir, unixsocket),
    port: 0,
    isOptional: false,
  };
  return [
    ...(port !== 0 || (tlsPort === 0 && unixsocket === '') ? onEachAddress('port') : []),
    ...(tlsPort === 0 ? [] : onEachAddress('tls-port')),
    ...(unixsocket === '' ? [] : [unix]),
  ];
}

function isSame(first: Endpoint, second: Endpoint): boolean {
  // A Unix socket is fixed at start, though CONFIG SET may move the folder that its path is relative to.
  if (first.kind === 'unixsocket') return second.kind === 'unixsocket';
  return first.kind === second.kind && first.address === second.address && first.port === second.port;
}
