import type { Acl, AuthResult } from 'graftkv/module';
import type { AuthenticationHandler, AuthenticationVerdict } from '../execution/authentication.ts';
import type { Client } from '../execution/client.ts';
import { type ModuleInstance, replyIn } from './instance.ts';
import type { Runtime } from './runtime.ts';
import { aclUserOf, ModuleUserHandle, UserHandle } from './users.ts';

export function aclFor(runtime: Runtime, module: ModuleInstance): Acl {
  const { access, authentication } = runtime.core;
  const { codec } = module;
  const waits = new AuthenticationWaits(runtime, module);
  return {
    createUser(name, rules = '') {
      module.checkPresent();
      const user = new ModuleUserHandle(runtime, codec, access.users.create(codec.encode(name)));
      user.setRules(`on ${rules}`);
      runtime.userOwners.set(user.inner, module.name);
      return user;
    },

    user(name) {
      const user = access.users.get(codec.encode(name));
      return user && new UserHandle(runtime, codec, user);
    },

    addCategory(name) {
      module.checkLoading('host.acl.addCategory');
      const category = name.toLowerCase();
      if (!/^[\w-]+$/.test(name) || module.categories.has(category)) {
        throw new TypeError(
          `'${name}' cannot name a category: use letters, digits, _ and -, and add it once`,
        );
      }
      module.categories.add(category);
      module.register({
        check(replaced) {
          const isTaken =
            category === 'all' || (access.categories.has(category) && !replaced?.categories.has(category));
          if (isTaken) throw new Error(`there is an ACL category named ${name} already`);
        },
        install: () => access.categories.add(category),
      });
    },

    logDenial({ user, reason, object }) {
      if (!['command', 'key', 'channel', 'auth'].includes(reason))
        throw new TypeError(`'${reason}' is not a reason for a denial`);
      const name = typeof user === 'string' ? codec.encode(user) : aclUserOf(user).name;
      access.report(runtime.frame?.client, name, { reason, object: codec.encode(object) }, 'module');
    },

    onAuth: (handler) =>
      module.register({
        install: () => authentication.handlers.add(authenticator(runtime, module, waits, handler)),
      }),
  };
}

/** The clients that wait for a module's verdict. One that never comes holds the module only while they stay. */
class AuthenticationWaits {
  private readonly clients = new Set<Client>();
  private readonly end = (client: Client): void => {
    if (!this.clients.delete(client)) return;
    if (this.clients.size === 0) this.runtime.core.events.off('disconnected', this.end);
    this.runtime.core.unit.afterwards(() => this.module.clientReleased());
  };

  constructor(
    private readonly runtime: Runtime,
    private readonly module: ModuleInstance,
  ) {}

  /** Returns the function that ends the wait. */
  begin(client: Client): () => void {
    if (this.clients.size === 0) this.runtime.core.events.on('disconnected', this.end);
    if (!this.clients.has(client)) this.module.clientBlocked();
    this.clients.add(client);
    return () => this.end(client);
  }
}

function authenticator(
  runtime: Runtime,
  module: ModuleInstance,
  waits: AuthenticationWaits,
  handler: Parameters<Acl['onAuth']>[0],
): AuthenticationHandler {
  const { codec } = module;
  const toVerdict = (result: AuthResult): AuthenticationVerdict =>
    result === undefined ? undefined : result ? { allow: aclUserOf(result) } : { deny: true };
  // A bug's message is not for someone who has yet to prove who they are.
  const refuse = (error: unknown): AuthenticationVerdict => {
    const line = module.replyFor(error, 'an authentication handler');
    return {
      deny:
        replyIn(error) === undefined ? `ERR module ${module.name} failed to authenticate; see the log` : line,
    };
  };
  return (client, username, password) => {
    const credentials = { username: codec.decode(username), password: codec.decode(password) };
    try {
      const frame = { ...runtime.backgroundFrame(module, client.dbIndex), client, isRoutine: false };
      const result = runtime.run(frame, (ctx) => handler(ctx, credentials));
      if (!(result instanceof Promise)) return toVerdict(result);
      return result.then(toVerdict).catch(refuse).finally(waits.begin(client));
    } catch (error) {
      return refuse(error);
    }
  };
}
