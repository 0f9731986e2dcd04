import type { Socket } from 'node:net';
import { resolve } from 'node:path';
import { TLSSocket } from 'node:tls';
import type { Settings } from '../config/settings/index.ts';

/** The two ends of a socket, as CLIENT LIST spells them. */
export interface Addresses {
  readonly transport: 'tcp' | 'tls' | 'unix';
  readonly remote: string;
  readonly local: string;
  /** It came through loopback or a Unix socket. */
  readonly isLocal: boolean;
}

export function hostAndPort(host: string, port: number | undefined): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export function addressesOf(socket: Socket, settings: Settings): Addresses {
  const { remoteAddress = '?', remotePort = 0, localAddress, localPort } = socket;
  // A TCP socket that was reset at once has lost its remote address too, but never its local one.
  if (localAddress === undefined) {
    const path = `${resolve(settings.dir, settings.unixsocket)}:0`;
    return { transport: 'unix', remote: path, local: path, isLocal: true };
  }
  return {
    transport: socket instanceof TLSSocket ? 'tls' : 'tcp',
    remote: hostAndPort(remoteAddress, remotePort),
    local: hostAndPort(localAddress, localPort),
    isLocal: /^(::1$|(::ffff:)?127\.)/.test(remoteAddress),
  };
}
