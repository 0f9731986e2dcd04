import { Categories } from '../acl/catalog.ts';
import { type DenialContext, DenialLog, type DenialReason } from '../acl/denial-log.ts';
import type { Denial } from '../acl/selector.ts';
import type { User } from '../acl/user.ts';
import { Users } from '../acl/users.ts';
import type { Settings } from '../config/settings/index.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Clock } from '../store/clock.ts';
import { accessRequest } from './access-request.ts';
import type { Client } from './client.ts';
import { describeClient, formatClient } from './client-description.ts';
import type { Command } from './command.ts';
import type { CommandTable } from './command-table.ts';
import type { Statistics } from './statistics.ts';

interface AccessControlParts {
  readonly settings: Settings;
  readonly clock: Clock;
  readonly table: CommandTable;
  readonly statistics: Statistics;
}

/** ACL, as commands meet it: the users, what they may run, and the record of what they were denied. */
export class AccessControl {
  readonly categories = new Categories();
  readonly users: Users;
  readonly log: DenialLog;

  constructor(private readonly parts: AccessControlParts) {
    const { settings, clock, table } = parts;
    const catalog = {
      findCommand: (name: string) => table.getDeclared(name),
      hasCategory: (name: string) => this.categories.has(name),
    };
    this.users = new Users(catalog, settings);
    this.log = new DenialLog(clock, settings);
  }

  /** Why `user` may not run `argv` in database `db`, if it may not. It logs nothing. */
  check(user: User, command: Command, argv: Argv, db: number): Denial | undefined {
    if (user.isUnrestricted) return undefined;
    return user.check(accessRequest(command, argv, db, this.parts.settings.databases));
  }

  /** Whether the client's command may also read keys that it does not name. */
  mayReadAnyKey(client: Client, argv: Argv): boolean {
    const user = client.actingUser;
    const command = this.parts.table.find(argv);
    if (user === undefined || user.isUnrestricted || command === undefined) return true;
    return user.mayReadAnyKey(accessRequest(command, argv, client.dbIndex, this.parts.settings.databases));
  }

  /** Adds to ACL LOG and to INFO's counts. A module may have no client to blame. */
  report(
    client: Client | undefined,
    username: string,
    { reason, object }: { readonly reason: DenialReason; readonly object: string },
    context: DenialContext = contextOf(client),
  ): void {
    const { statistics, clock } = this.parts;
    statistics.denials[reason]++;
    const clientInfo = client === undefined ? '' : formatClient(describeClient(client.origin, clock.now()));
    this.log.add({ reason, context, object, username, clientInfo });
  }
}

/** The text after `NOPERM`. A key's or a channel's name is for those who ask: it may be another's secret. */
export function explainDenial(user: User, { reason, object }: Denial, namesObject: boolean): string {
  if (reason === 'command') return `User ${user.name} has no permissions to run the '${object}' command`;
  if (!namesObject) return `No permissions to access ${reason === 'database' ? reason : `a ${reason}`}`;
  const named = reason === 'database' ? `database ${object}` : `the '${object}' ${reason}`;
  return `User ${user.name} has no permissions to access ${named}`;
}

function contextOf(client: Client | undefined): DenialContext {
  if (client === undefined) return 'module';
  if (client.kind === 'call') return client.callsFor;
  return client.transaction === undefined ? 'toplevel' : 'multi';
}
