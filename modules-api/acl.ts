import type { Context } from './context.ts';
import type { Subscription } from './notifications.ts';
import type { Data } from './reply.ts';

/** An ACL user. The checks log nothing. C: `ValkeyModuleUser`. */
export interface User {
  readonly name: string;
  /** As ACL LIST shows them. C: `GetModuleUserACLString`. */
  readonly rules: string;
  /**
   * Whether it may run this command line, keys and channels included. Throws for one that is not valid. C:
   * `ACLCheckPermissions`.
   */
  mayRun(command: string, ...args: Data[]): boolean;
  /** C: `ACLCheckKeyPermissions`. */
  mayUseKey(key: Data, access: 'read' | 'write'): boolean;
  /** Whether it may use every key that starts with `prefix`. C: `ACLCheckKeyPrefixPermissions`. */
  mayUseKeyPrefix(prefix: Data, access: 'read' | 'write'): boolean;
  /** C: `ACLCheckChannelPermissions`. */
  mayUseChannel(channel: Data, options?: { pattern?: boolean }): boolean;
}

/** A user that belongs to a module. AUTH and ACL's commands do not know it. */
export interface ModuleUser extends User {
  /**
   * Applies ACL SETUSER's rules, such as `+get ~cache:*`: all of them, or it throws. C:
   * `SetModuleUserACLString`.
   */
  setRules(rules: string): void;
  /**
   * Ends the user, and closes its clients. Unloading the module does so too; a reload does not. C:
   * `FreeModuleUser`.
   */
  remove(): void;
}

/**
 * A user lets the client in, false refuses it, and `undefined` passes to the next handler and then to
 * passwords.
 */
export type AuthResult = User | false | undefined;

export interface Acl {
  /** It is enabled, and may do what `rules` allow. C: `CreateModuleUser`. */
  createUser(name: string, rules?: string): ModuleUser;
  /** A user of the server's own. C: `GetModuleUserFromUserName`. */
  user(name: string): User | undefined;
  /** Adds a category for commands' `categories`, during `onLoad`. C: `AddACLCategory`. */
  addCategory(name: string): void;
  /** Adds an entry to ACL LOG, for the client of the running command if there is one. C: `ACLAddLogEntry`. */
  logDenial(denial: {
    user: User | string;
    reason: 'command' | 'key' | 'channel' | 'auth';
    object: Data;
  }): void;
  /**
   * Decides AUTH and HELLO before the passwords do, the newest handler first. It may be async. A `ReplyError`
   * that it throws refuses the client with that message. C: `RegisterAuthCallback`, `BlockClientOnAuth`.
   */
  onAuth(
    handler: (
      ctx: Context,
      credentials: { username: string; password: string },
    ) => AuthResult | Promise<AuthResult>,
  ): Subscription;
}
