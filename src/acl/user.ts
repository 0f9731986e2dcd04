import type { RuledCommand } from './catalog.ts';
import type { Profile } from './profile.ts';
import type { AccessRequest, Denial } from './selector.ts';

/** An identity that clients hold on to while its rules change. `Users` makes and changes them. */
export class User {
  /** Nothing is denied to it, so a command needs no look at its rules. */
  isUnrestricted = false;
  private current: Profile;

  constructor(
    readonly name: string,
    profile: Profile,
  ) {
    this.current = profile;
    this.profile = profile;
  }

  get profile(): Profile {
    return this.current;
  }

  set profile(profile: Profile) {
    this.current = profile;
    this.isUnrestricted = profile.selectors.some((selector) => selector.allowsEverything);
  }

  /** Undefined if a selector allows it all, and otherwise the denial of the one that came closest. */
  check(request: AccessRequest): Denial | undefined {
    let closest: Denial | undefined;
    for (const selector of this.current.selectors) {
      const denial = selector.check(request);
      if (denial === undefined) return undefined;
      if (closest === undefined || denial.progress > closest.progress) closest = denial;
    }
    return closest;
  }

  /** The command alone, whatever its keys, channels and database. */
  mayRun(command: RuledCommand, firstArgument?: string): boolean {
    return this.current.selectors.some(({ commands }) => commands.allows(command, firstArgument));
  }

  /** `use` is made of `READS` and `WRITES`. Without `db`, in whichever databases it may use. */
  mayUseKey(key: string, use: number, db?: number): boolean {
    return this.current.selectors.some(
      (selector) => selector.allowsKey(key, use) && (db === undefined || selector.allowsDatabase(db)),
    );
  }

  mayUseChannel(channel: string, isPattern: boolean): boolean {
    return this.current.selectors.some((selector) => selector.allowsChannel(channel, isPattern));
  }

  /** For a command that reads keys that it does not name, as SORT's BY and GET do. */
  mayReadAnyKey(request: AccessRequest): boolean {
    return this.current.selectors.some((selector) => selector.readsAllKeys && !selector.check(request));
  }

  /** Its rules, as ACL LIST shows them. */
  describe(): string {
    return this.current.describe().join(' ');
  }
}
