import type { User } from '../acl/user.ts';
import { retain } from '../resp/bytes.ts';
import { fail } from '../resp/errors.ts';
import type { AccessControl } from './access-control.ts';
import type { Client } from './client.ts';
import type { Clients } from './clients.ts';
import { HookList } from './hook-list.ts';
import type { ServerEvents } from './server-events.ts';
import type { Unit } from './unit.ts';

const WRONG_PASSWORD = 'WRONGPASS invalid username-password pair or user is disabled.';

/** `deny` is the whole error reply, or true for the usual one. Undefined passes to the next handler. */
export type AuthenticationVerdict = { readonly allow: User } | { readonly deny: string | true } | undefined;

/** It is called inside a unit, with latin1 bytes. What it throws or rejects with is the client's reply. */
export type AuthenticationHandler = (
  client: Client,
  username: string,
  password: string,
) => AuthenticationVerdict | Promise<AuthenticationVerdict>;

interface AuthenticationParts {
  readonly access: AccessControl;
  readonly clients: Clients;
  readonly unit: Unit;
  readonly events: ServerEvents;
}

/** Which user each client is, and what becomes of it when that user changes. */
export class Authentication {
  /** Asked before the user's passwords, the newest first. */
  readonly handlers = new HookList<AuthenticationHandler>();

  constructor(private readonly parts: AuthenticationParts) {
    const { access, events } = parts;
    events.on('connected', (client) => {
      if (client.kind !== 'normal') return;
      this.logOut(client);
      client.hasBeenTrusted = client.authenticated;
    });
    access.users.on('changed', (user) => this.review(user));
    access.users.on('removed', (user) => {
      for (const client of this.clientsOf(user)) parts.clients.disconnect(client);
    });
  }

  /** For AUTH and HELLO. `answer` writes the reply for a success: at once, or when a handler has decided. */
  attempt(client: Client, username: string, password: string, answer: () => void): void {
    const conclude = (verdict: AuthenticationVerdict): void => {
      this.logIn(client, this.userFor(client, verdict, username, password));
      answer();
    };
    const verdict = this.consult(
      this.handlers.items.toReversed(),
      client,
      retain(username),
      retain(password),
    );
    if (!(verdict instanceof Promise)) return conclude(verdict);
    if (client.canBlock) return client.context.answerWhen(verdict, (_, decided) => conclude(decided));
    // Nobody waits for it any more.
    verdict.catch(() => {});
    fail('ERR Blocking module command called from transaction');
  }

  logIn(client: Client, user: User): void {
    client.user = user;
    client.authenticated = true;
    client.hasBeenTrusted = true;
    if (!maySubscribe(user, client)) this.parts.clients.disconnect(client);
  }

  /** Makes it the default user again, which it must prove if that has a password. */
  logOut(client: Client): void {
    const { users } = this.parts.access;
    client.user = users.default;
    client.authenticated = users.isOpen;
  }

  private consult(
    handlers: readonly AuthenticationHandler[],
    ...question: Parameters<AuthenticationHandler>
  ): ReturnType<AuthenticationHandler> {
    const [handler, ...rest] = handlers;
    if (handler === undefined) return undefined;
    // A handler's module may have been unloaded while an earlier one was deciding.
    const verdict = this.handlers.items.includes(handler) ? handler(...question) : undefined;
    const orNext = (decided: AuthenticationVerdict): ReturnType<AuthenticationHandler> =>
      decided ?? this.parts.unit.run(() => this.consult(rest, ...question));
    return verdict instanceof Promise ? verdict.then(orNext) : orNext(verdict);
  }

  private userFor(client: Client, verdict: AuthenticationVerdict, username: string, password: string): User {
    const { access } = this.parts;
    if (verdict === undefined) {
      const user = access.users.get(username);
      // An unknown name takes as long to refuse as a wrong password.
      if ((user ?? access.users.default).profile.accepts(password) && user !== undefined) return user;
    } else if ('allow' in verdict && verdict.allow.profile.isEnabled) {
      return verdict.allow;
    }
    access.report(client, username, {
      reason: 'auth',
      object: client.lastCommand?.name === 'hello' ? 'HELLO' : 'AUTH',
    });
    const message = verdict !== undefined && 'deny' in verdict ? verdict.deny : true;
    return fail(message === true ? WRONG_PASSWORD : message);
  }

  private review(user: User): void {
    const { access, clients } = this.parts;
    for (const client of this.clientsOf(user)) {
      if (!client.authenticated && access.users.isOpen) this.logIn(client, user);
      if (!maySubscribe(user, client)) clients.disconnect(client);
    }
  }

  private clientsOf(user: User): Client[] {
    return [...this.parts.clients].filter((client) => client.user === user);
  }
}

/** Whether `user` is allowed all that the client is subscribed to. */
function maySubscribe(user: User, { subscriptions }: Client): boolean {
  return Object.entries(subscriptions ?? {}).every(([kind, names]) =>
    [...names].every((name) => user.mayUseChannel(name, kind === 'pattern')),
  );
}
