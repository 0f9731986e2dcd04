import type { X509Certificate } from 'node:crypto';
import type { User } from './acl.ts';

/** A client, as it is whenever a property is read. It may be kept. C: `GetClientInfoById`. */
export interface Client {
  /** C: `GetClientId`. */
  readonly id: number;
  /** '' if it has none. C: `GetClientNameById`. */
  readonly name: string;
  /** `host:port`. */
  readonly address: string;
  readonly transport: 'tcp' | 'tls' | 'unix' | 'none';
  /** What it presented over TLS. C: `GetClientCertificate`. */
  readonly certificate: X509Certificate | undefined;
  /** Undefined for a primary or the AOF, which no rule restricts. C: `GetCurrentUserName`. */
  readonly user: User | undefined;
  readonly db: number;
  readonly resp: 2 | 3;
  readonly isConnected: boolean;
  readonly isBlocked: boolean;
  readonly isSubscribed: boolean;
  readonly isTracking: boolean;
  readonly inTransaction: boolean;
  /** Throws for a name that CLIENT SETNAME would refuse. C: `SetClientNameById`. */
  setName(name: string): void;
  /** Makes it `user`, with no password asked. C: `AuthenticateClientWithUser`. */
  authenticate(user: User): void;
  /** Closes it once its current reply has gone. C: `DeauthenticateAndCloseClient`. */
  close(): void;
}

/** A value for each client, made on first use and dropped when the client disconnects or sends RESET. */
export interface ClientState<T> {
  /** Throws if there is no such client. An engine passes `script.clientId`. */
  of(clientId: number): T;
}

export interface ClientHost {
  /** A connected client, by its ID. */
  client(id: number): Client | undefined;
  /** `free` also runs for each value that is left when the module goes. */
  clientState<T>(spec: {
    create(clientId: number): T;
    free?(value: T, clientId: number): void;
  }): ClientState<T>;
}
