import type { Socket } from 'node:net';
import { createServer, type Server, type TLSSocket } from 'node:tls';
import type { Logger } from 'pino';
import type { Settings } from '../config/settings/index.ts';
import { messageOf } from '../resp/errors.ts';
import { tlsServerOptions } from './tls-options.ts';

/** Runs the TLS handshake on accepted sockets. It owns no port, so new certificates disturb no listener. */
export class TlsAcceptor {
  private server: Server | undefined = undefined;

  constructor(
    private readonly log: Logger,
    private readonly onSecure: (socket: TLSSocket) => void,
  ) {}

  /** Reads the certificates again. If it throws, the old ones stay. */
  configure(settings: Settings): void {
    if (settings['tls-port'] === 0) return;
    try {
      this.server = createServer(tlsServerOptions(settings), (socket) => this.admit(socket));
    } catch (error) {
      throw new Error(`Unable to update TLS configuration: ${messageOf(error)}`);
    }
    this.server.on('tlsClientError', (error, socket) => {
      this.log.debug({ reason: error.message }, 'a TLS handshake failed');
      socket.destroy();
    });
  }

  handshake(socket: Socket): void {
    this.server?.emit('connection', socket);
  }

  /** Where a certificate is optional, one that is shown must still be good. */
  private admit(socket: TLSSocket): void {
    if (socket.authorized || socket.getPeerX509Certificate() === undefined) this.onSecure(socket);
    else socket.destroy();
  }
}

/** The user names that a client's verified certificate holds in `field`. */
export function certifiedNames(socket: TLSSocket, field: 'CN' | 'URI'): string[] {
  if (!socket.authorized) return [];
  const { subject, subjectaltname = '' } = socket.getPeerCertificate();
  if (field === 'CN') return [subject?.CN ?? []].flat();
  return subjectaltname
    .split(', ')
    .flatMap((name) => (name.startsWith('URI:') ? [name.slice('URI:'.length)] : []));
}
