import type { Subscription } from './notifications.ts';
import type { Data } from './reply.ts';

/** Returns the command line to run instead, or `undefined` to leave it. `clientId` is 0 for no client. */
export type CommandFilter = (argv: readonly string[], clientId: number) => readonly Data[] | undefined;

export interface FilterHost {
  /**
   * Sees each command of a client, a script or a call before it is looked up; never those of the AOF or a
   * primary. Filters run in the order that they were added, and one that throws changes nothing.
   * `skipOwnCalls` leaves out this module's calls. C: `RegisterCommandFilter`.
   */
  filterCommands(filter: CommandFilter, options?: { skipOwnCalls?: boolean }): Subscription;
}
