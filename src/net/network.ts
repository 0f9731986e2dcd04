import type { Server, Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { StartError } from '../config/directives.ts';
import type { SettingName, Settings } from '../config/settings/index.ts';
import { tlsSettings } from '../config/settings/tls.ts';
import type { Client } from '../execution/client.ts';
import type { Core } from '../execution/core.ts';
import { encodeUtf8 } from '../resp/bytes.ts';
import { ChunkPool } from '../resp/chunk-pool.ts';
import { messageOf } from '../resp/errors.ts';
import { Connection, type ConnectionParts } from './connection.ts';
import { InputGuard } from './input-guard.ts';
import { type Endpoint, ListenError, Listeners } from './listeners.ts';
import { Lookahead } from './lookahead.ts';
import { OutputQueue } from './output-queue.ts';
import { SharedBufferSocket } from './shared-buffer-socket.ts';
import { certifiedNames, TlsAcceptor } from './tls-acceptor.ts';
import { tendConnections } from './upkeep.ts';

type NetworkParts = Omit<ConnectionParts, 'pool' | 'outputQueue' | 'inputGuard'> &
  Pick<Core, 'config' | 'events' | 'access' | 'authentication'>;

const PROTECTED_MODE =
  'DENIED graftkv is running in protected mode: the default user has no password, so only local clients are accepted. Set one with requirepass or ACL SETUSER. If the network itself is safe, set protected-mode no, in the config file or by CONFIG SET from a local client.';

/** The listeners, and the connections that they accept. */
export class Network {
  readonly outputQueue = new OutputQueue();
  private readonly open: Listeners;
  private readonly tls: TlsAcceptor;
  /** Those in a handshake, and those that linger to send their last reply, are no client's. */
  private readonly sockets = new Set<Socket>();
  private readonly lookahead = new Lookahead();
  private readonly connectionParts: ConnectionParts;

  constructor(private readonly parts: NetworkParts) {
    const { config, settings, log, events } = parts;
    const { executor, clients, statistics, clock, recorder } = parts;
    this.connectionParts = {
      settings,
      log,
      executor,
      clients,
      statistics,
      clock,
      recorder,
      pool: new ChunkPool(),
      outputQueue: this.outputQueue,
      inputGuard: new InputGuard(parts, () => this.connections()),
    };
    this.open = new Listeners(log, (socket, endpoint) => this.receive(socket, endpoint));
    this.tls = new TlsAcceptor(log, (socket) => this.accept(socket));
    config.preparation = { names: ['port', 'bind', 'tls-port'], run: (values) => this.move(values) };
    // `Object.keys` forgets the keys' type.
    config.onChange(Object.keys(tlsSettings) as SettingName[], () => this.tls.configure(settings));
    events.on('cron', () => tendConnections(parts, [...this.connections()]));
  }

  /** The plain TCP port once it listens, or 0 if there is none. */
  get port(): number {
    return this.open.port;
  }

  get listeners(): Server[] {
    return this.open.all.map(({ server }) => server);
  }

  /** Whether a listener's clients speak TLS, with the options that `tlsServerOptions` gives. */
  speaksTls(listener: Server): boolean {
    return this.open.all.some(({ server, endpoint }) => server === listener && endpoint.kind === 'tls-port');
  }

  *connections(): IterableIterator<Connection> {
    for (const { link } of this.parts.clients) if (link instanceof Connection) yield link;
  }

  /** Throws a `StartError`. */
  async listen(): Promise<void> {
    const { settings, config } = this.parts;
    try {
      this.tls.configure(settings);
      await this.open.update(settings);
    } catch (error) {
      const name = error instanceof ListenError ? error.endpoint.kind : 'tls-port';
      const where = config.locate(name) ?? 'the default port';
      const cure = /EADDRINUSE/.test(messageOf(error))
        ? `stop what holds it, or choose another with --${name}`
        : `check ${error instanceof ListenError ? `bind and ${name}` : 'the tls- settings'}`;
      throw new StartError(`${where}: ${messageOf(error)}; ${cure}`);
    }
    if (this.listeners.length > 0) return;
    throw new StartError(
      `${config.locate('bind')}: there is nowhere to listen; give bind an address, or set unixsocket`,
    );
  }

  /** Makes a client of a socket that came to a listener. One that may not stay is told why, and closed. */
  accept(socket: Socket): Connection {
    const { statistics } = this.parts;
    const connection = this.adopt(socket);
    const refusal = this.refusalOf(connection);
    if (refusal === undefined) {
      statistics.connections++;
      if (socket instanceof TLSSocket) this.identify(connection.client, socket);
    } else {
      statistics.rejectedConnections++;
      connection.output.relayError(refusal);
      connection.closeAfterReply();
    }
    return connection;
  }

  /** Makes a client of a connected socket, with no questions asked. */
  adopt(socket: Socket): Connection {
    this.track(socket);
    return new Connection(socket, this.connectionParts);
  }

  /** Has `socket` closed with the server. */
  track(socket: Socket): Socket {
    if (!socket.destroyed) this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
    return socket;
  }

  async close(): Promise<void> {
    this.outputQueue.release();
    this.open.close();
    for (const connection of this.connections()) {
      connection.flushNow();
      connection.close();
    }
    const closing = [...this.sockets].map(
      (socket) => new Promise((resolve) => socket.destroy().once('close', resolve)),
    );
    await Promise.all(closing);
  }

  /** For CONFIG SET. */
  private async move(values: Settings): Promise<void> {
    this.tls.configure(values);
    try {
      await this.open.update(values);
    } catch (error) {
      this.tls.configure(this.parts.settings);
      throw new Error(`Unable to listen on this port: ${messageOf(error)}`);
    }
  }

  private receive(socket: Socket, { kind }: Endpoint): void {
    const seconds = this.parts.settings['tcp-keepalive'];
    if (seconds > 0 && kind !== 'unixsocket') socket.setKeepAlive(true, seconds * 1000);
    if (kind !== 'tls-port') return void this.accept(SharedBufferSocket.takeOver(socket, this.lookahead));
    this.track(socket);
    this.tls.handshake(socket);
  }

  private refusalOf({ isLocal }: Connection): string | undefined {
    const { settings, clients, access } = this.parts;
    if (clients.size > settings.maxclients) return 'ERR max number of clients reached';
    const isExposed = !isLocal && access.users.isOpen;
    return isExposed && settings['protected-mode'] ? PROTECTED_MODE : undefined;
  }

  /** `tls-auth-clients-user`. */
  private identify(client: Client, socket: TLSSocket): void {
    const { settings, access, authentication } = this.parts;
    const field = settings['tls-auth-clients-user'];
    const names = field === 'off' ? [] : certifiedNames(socket, field).map(encodeUtf8);
    const user = names.map((name) => access.users.get(name)).find((each) => each?.profile.isEnabled);
    if (user !== undefined) authentication.logIn(client, user);
    else if (names.length > 0) access.report(client, names[0], { reason: 'tls-cert', object: '' });
  }
}
