import { type Data, type ModuleUser, ReplyError, type User } from 'graftkv/module';
import { RuleError } from '../acl/catalog.ts';
import { READS, WRITES } from '../acl/selector.ts';
import type { User as AclUser } from '../acl/user.ts';
import { errors } from '../resp/errors.ts';
import { toReplyError } from './calls/reply-builder.ts';
import type { Codec } from './codec.ts';
import type { Runtime } from './runtime.ts';

const KEY_USES = { read: READS, write: WRITES } as const;

/** An ACL user, as a module sees it. */
export class UserHandle implements User {
  constructor(
    protected readonly runtime: Runtime,
    protected readonly codec: Codec,
    readonly inner: AclUser,
  ) {}

  get name(): string {
    return this.codec.decode(this.inner.name);
  }

  get rules(): string {
    return this.codec.decode(this.inner.describe());
  }

  mayRun(name: string, ...args: Data[]): boolean {
    const { core, frame } = this.runtime;
    const argv = this.codec.encodeCommand(name, args);
    const command = core.table.find(argv);
    if (command === undefined) throw toReplyError(core.table.describeUnknown(argv));
    if (!command.accepts(argv.length)) throw toReplyError(errors.arity(command.name));
    return core.access.check(this.inner, command, argv, frame?.db ?? 0) === undefined;
  }

  mayUseKey(key: Data, access: 'read' | 'write'): boolean {
    return this.inner.mayUseKey(this.codec.encode(key), KEY_USES[access], this.runtime.frame?.db);
  }

  mayUseKeyPrefix(prefix: Data, access: 'read' | 'write'): boolean {
    const db = this.runtime.frame?.db;
    return this.inner.profile.selectors.some(
      (selector) =>
        selector.allowsKeyPrefix(this.codec.encode(prefix), KEY_USES[access]) &&
        (db === undefined || selector.allowsDatabase(db)),
    );
  }

  mayUseChannel(channel: Data, { pattern = false } = {}): boolean {
    return this.inner.mayUseChannel(this.codec.encode(channel), pattern);
  }
}

export class ModuleUserHandle extends UserHandle implements ModuleUser {
  setRules(rules: string): void {
    try {
      this.runtime.core.access.users.modify(
        this.inner,
        this.codec.encode(rules).split(/\s+/).filter(Boolean),
      );
    } catch (error) {
      if (!(error instanceof RuleError)) throw error;
      throw new ReplyError(`Error in ACL SETUSER modifier '${error.rule ?? rules}': ${error.message}`);
    }
  }

  remove(): void {
    this.runtime.core.access.users.remove(this.inner);
  }
}

export function aclUserOf(user: User): AclUser {
  if (user instanceof UserHandle) return user.inner;
  throw new TypeError('expected a user from host.acl or from a client');
}
