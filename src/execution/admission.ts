import type { User } from '../acl/user.ts';
import type { Settings } from '../config/settings/index.ts';
import { errors } from '../resp/errors.ts';
import type { Argv } from '../resp/request-parser.ts';
import { type AccessControl, explainDenial } from './access-control.ts';
import type { Client } from './client.ts';
import type { Command } from './command.ts';
import type { Conditions } from './conditions.ts';
import * as flag from './flags.ts';

/** The checks that a caller may choose, as bits. Arity is always checked. */
export const Check = {
  none: 0,
  /** What only a client's own commands meet: authentication, MULTI, pub/sub, loading, busy and pause. */
  session: 1 << 0,
  acl: 1 << 1,
  memory: 1 << 2,
  /** A read-only replica, a disk error, too few replicas. */
  writable: 1 << 3,
  stale: 1 << 4,
  /** Refuses `deny-script` commands. */
  script: 1 << 5,
  /** Refuses whatever may have an effect. */
  noWrites: 1 << 6,
  /** Only a question, so a denial is neither logged nor counted. */
  dryRun: 1 << 7,
} as const;

export const CLIENT_CHECKS = Check.session | Check.acl | Check.memory | Check.writable | Check.stale;

export interface Refusal {
  /** For a caller that words some refusals its own way. 'paused' is no error: the command waits. */
  readonly reason: 'unknown' | 'arity' | 'acl' | 'stale' | 'script' | 'no-writes' | 'paused' | 'other';
  readonly message: string;
}

const PAUSED: Refusal = { reason: 'paused', message: 'ERR writes are paused' };

/** Decides whether a command may run: the one place, for clients, scripts and modules alike. */
export class Admission {
  constructor(
    private readonly settings: Settings,
    private readonly conditions: Conditions,
    private readonly access: AccessControl,
  ) {}

  /** The command's flags for these arguments. Those of EXEC follow what it will run. */
  flagsOf(client: Client, command: Command, argv: Argv): number {
    if (command.adjustFlags !== undefined) return command.adjustFlags(command.flags, argv);
    const { transaction } = client;
    return transaction !== undefined && command.name === 'exec'
      ? transaction.restrict(command.flags)
      : command.flags;
  }

  /** The first reason to refuse, in Valkey's order, or undefined. */
  admit(client: Client, command: Command, argv: Argv, checks: number): Refusal | undefined {
    if (!command.accepts(argv.length)) return { reason: 'arity', message: errors.arity(command.name) };
    if (checks === Check.none) return undefined;
    const flags = this.flagsOf(client, command, argv);
    const isSession = (checks & Check.session) !== 0;
    const user = checks & Check.acl ? client.actingUser : undefined;
    return (
      (isSession
        ? this.checkAccess(client, command, flags)
        : checkCall(command, flags & ~this.conditions.waivedFlags, checks)) ??
      (user === undefined || user.isUnrestricted
        ? undefined
        : this.checkRules(client, user, command, argv, checks)) ??
      (isSession && client.followsRedirects ? this.redirect(client, flags) : undefined) ??
      this.checkData(command, flags, checks) ??
      (isSession ? this.checkAvailability(client, command, flags) : undefined)
    );
  }

  private checkAccess(client: Client, command: Command, flags: number): Refusal | undefined {
    const { enabledBy } = command;
    if (enabledBy !== undefined && !isEnabled(this.settings[enabledBy], client)) {
      return refusal(
        `ERR ${(command.parent ?? command).name.toUpperCase()} command not allowed. If the ${enabledBy} option is set to "local", you can run it from a local connection, otherwise you need to set this option in the configuration file, and then restart the server.`,
      );
    }
    if (!client.authenticated && !(flags & flag.NO_AUTH)) return refusal(errors.noAuth);
    if (client.transaction !== undefined && flags & flag.NO_MULTI) {
      return refusal('ERR Command not allowed inside a transaction');
    }
    return undefined;
  }

  private checkRules(
    client: Client,
    user: User,
    command: Command,
    argv: Argv,
    checks: number,
  ): Refusal | undefined {
    const queuedDb = checks & Check.session ? client.transaction?.selected : undefined;
    const denial = this.access.check(user, command, argv, Number(queuedDb ?? client.dbIndex));
    if (denial === undefined) return undefined;
    if (!(checks & Check.dryRun)) this.access.report(client, user.name, denial);
    return { reason: 'acl', message: `NOPERM ${explainDenial(user, denial, false)}` };
  }

  private redirect(client: Client, flags: number): Refusal | undefined {
    const { isReplica, primaryAddress } = this.conditions;
    const needsPrimary = flags & flag.WRITE || (flags & flag.READONLY && !client.readsFromReplica);
    return isReplica && primaryAddress && needsPrimary ? refusal(`REDIRECT ${primaryAddress}`) : undefined;
  }

  private checkData(command: Command, flags: number, checks: number): Refusal | undefined {
    const { conditions } = this;
    if (conditions.outOfMemory !== undefined && checks & Check.memory) {
      const needsMemory = flags & flag.DENY_OOM || (conditions.isHeapShort && command.runsScript);
      if (needsMemory) return refusal(conditions.outOfMemory);
    }
    if (checks & Check.writable) {
      // A failing PING is how a monitor learns that writes fail.
      if (conditions.diskError !== undefined && (flags & flag.WRITE || command.name === 'ping')) {
        return refusal(conditions.diskError);
      }
      if (flags & flag.WRITE && conditions.tooFewReplicas) return refusal(errors.tooFewReplicas);
      if (flags & flag.WRITE && conditions.isReadOnly) return refusal(errors.readOnly);
    }
    if (conditions.isStale && checks & Check.stale && !(flags & flag.ALLOW_STALE)) {
      return { reason: 'stale', message: errors.primaryDown };
    }
    return undefined;
  }

  private checkAvailability(client: Client, command: Command, flags: number): Refusal | undefined {
    const { loading, busy, pause } = this.conditions;
    if (client.subscriptions !== undefined && client.protocol === 2 && !(flags & flag.ALLOW_SUBSCRIBED)) {
      return refusal(
        `ERR Can't execute '${command.name}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context`,
      );
    }
    if (loading && !(flags & flag.ALLOW_LOADING)) return refusal(errors.loading);
    if (busy !== undefined && !(flags & flag.ALLOW_BUSY)) return refusal(busy);
    const mayReplicate = (flags & (flag.WRITE | flag.MAY_REPLICATE)) !== 0;
    if (client.kind === 'replica' || client.isMonitor) {
      return mayReplicate || flags & flag.READONLY
        ? refusal("ERR Replica can't interact with the keyspace")
        : undefined;
    }
    return pause === 'all' || (pause === 'write' && mayReplicate) ? PAUSED : undefined;
  }
}

/** Whether one of the `enable-*` settings lets this client through. */
export function isEnabled(setting: 'no' | 'yes' | 'local', client: Client): boolean {
  return setting === 'yes' || (setting === 'local' && client.link.isLocal);
}

function checkCall(command: Command, flags: number, checks: number): Refusal | undefined {
  if (checks & Check.script && flags & flag.DENY_SCRIPT) {
    return {
      reason: 'script',
      message: `ERR command '${command.name}' is not allowed on script mode`,
    };
  }
  if (checks & Check.noWrites && flags & (flag.WRITE | (checks & Check.script ? flag.MAY_REPLICATE : 0))) {
    return {
      reason: 'no-writes',
      message: `ERR Write command '${command.name}' was called while write is not allowed.`,
    };
  }
  return undefined;
}

function refusal(message: string): Refusal {
  return { reason: 'other', message };
}
