import type { X509Certificate } from 'node:crypto';
import { TLSSocket } from 'node:tls';
import { type Client, type ClientState, type Host, ReplyError, type User } from 'graftkv/module';
import type { Client as CoreClient } from '../execution/client.ts';
import { Connection } from '../net/connection.ts';
import type { Codec } from './codec.ts';
import type { ModuleInstance } from './instance.ts';
import type { Runtime } from './runtime.ts';
import { aclUserOf, UserHandle } from './users.ts';

/** A client, as a module sees it. */
export class ClientHandle implements Client {
  constructor(
    private readonly runtime: Runtime,
    private readonly codec: Codec,
    private readonly inner: CoreClient,
  ) {}

  get id(): number {
    return this.inner.id;
  }

  get name(): string {
    return this.inner.name;
  }

  get address(): string {
    return this.inner.link.address;
  }

  get transport(): Client['transport'] {
    return this.inner.link.inspect?.().transport ?? 'none';
  }

  get certificate(): X509Certificate | undefined {
    const { link } = this.inner;
    const socket = link instanceof Connection ? link.channel.socket : undefined;
    return socket instanceof TLSSocket ? socket.getPeerX509Certificate() : undefined;
  }

  get user(): User | undefined {
    const { actingUser } = this.inner;
    return actingUser && new UserHandle(this.runtime, this.codec, actingUser);
  }

  get db(): number {
    return this.inner.dbIndex;
  }

  get resp(): 2 | 3 {
    return this.inner.protocol;
  }

  get isConnected(): boolean {
    return this.runtime.core.clients.get(this.id) === this.inner;
  }

  get isBlocked(): boolean {
    return this.inner.isBlocked;
  }

  get isSubscribed(): boolean {
    return this.inner.subscriptions !== undefined;
  }

  get isTracking(): boolean {
    return this.inner.tracking !== undefined;
  }

  get inTransaction(): boolean {
    return this.inner.transaction !== undefined;
  }

  setName(name: string): void {
    if (/[^!-~]/.test(name))
      throw new ReplyError('Client names cannot contain spaces, newlines or special characters.');
    this.inner.name = String(name);
  }

  authenticate(user: User): void {
    const aclUser = aclUserOf(user);
    if (!aclUser.profile.isEnabled)
      throw new ReplyError('invalid username-password pair or user is disabled.', 'WRONGPASS');
    this.runtime.core.authentication.logIn(this.inner, aclUser);
  }

  close(): void {
    this.runtime.core.clients.disconnect(this.inner);
  }
}

export function clientsFor(runtime: Runtime, module: ModuleInstance): Pick<Host, 'client' | 'clientState'> {
  const { clients, events } = runtime.core;
  return {
    client(id) {
      const client = clients.get(id);
      return client && new ClientHandle(runtime, module.codec, client);
    },

    clientState<T>(spec: {
      create(clientId: number): T;
      free?(value: T, clientId: number): void;
    }): ClientState<T> {
      module.checkPresent();
      const states = new Map<number, { value: T }>();
      const drop = ({ id }: { id: number }): void => {
        const state = states.get(id);
        states.delete(id);
        if (state !== undefined) module.guard("a client state's free", () => spec.free?.(state.value, id));
      };
      events.on('reset', drop);
      module.cleanups.add(() => {
        events.off('reset', drop);
        for (const id of states.keys()) drop({ id });
      });
      return {
        of(id) {
          // 0 stands for no client: the AOF, or a script that a timer runs.
          if (id !== 0 && clients.get(id) === undefined)
            throw new Error(`there is no client ${id}; it may have disconnected`);
          const state = states.get(id) ?? { value: spec.create(id) };
          states.set(id, state);
          return state.value;
        },
      };
    },
  };
}
