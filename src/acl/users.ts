import { EventEmitter } from 'node:events';
import { decodeUtf8, retain } from '../resp/bytes.ts';
import { type Catalog, hasSpaces, RuleError, rejectRule } from './catalog.ts';
import { Profile, type RuleContext } from './profile.ts';
import { User } from './user.ts';

export const DEFAULT_USER = 'default';
const DEFAULT_RULES = ['on', 'nopass', '~*', '&*', '+@all'];

/** A `user` line of a config file or an ACL file. */
export interface UserDeclaration {
  readonly name: string;
  readonly rules: readonly string[];
  /** `file:line`, for an error. */
  readonly location: string;
}

/** Declarations that cannot be used. The message names the file, the line and the cause. */
export class DeclarationError extends Error {}

/** The user table. It tells of each user that has changed or gone, so that its clients can be dealt with. */
export class Users extends EventEmitter<{ changed: [user: User]; removed: [user: User] }> {
  readonly default: User;
  private readonly byName = new Map<string, User>();

  constructor(
    private readonly catalog: Catalog,
    private readonly settings: { readonly 'acl-pubsub-default': 'allchannels' | 'resetchannels' },
  ) {
    super();
    this.default = this.set(DEFAULT_USER, DEFAULT_RULES);
  }

  /** In the order of their names. */
  get all(): User[] {
    return [...this.byName.values()].sort((first, second) => (first.name < second.name ? -1 : 1));
  }

  /** A new client needs no AUTH. */
  get isOpen(): boolean {
    const { isEnabled, takesAnyPassword } = this.default.profile;
    return isEnabled && takesAnyPassword;
  }

  get(name: string): User | undefined {
    return this.byName.get(name);
  }

  /** A user outside the table, for a module: AUTH and ACL's commands do not know it. It may do nothing yet. */
  create(name: string): User {
    return new User(retain(name), new Profile(this.context));
  }

  /** Applies all of the rules to a user, in the table or not, or throws a `RuleError` and applies none. */
  modify(user: User, rules: readonly string[]): void {
    this.install(user, user.profile.with(rules, this.context));
  }

  /** As `modify`, by name, adding the user if there is none. */
  set(name: string, rules: readonly string[]): User {
    checkName(name);
    const user = this.get(name) ?? this.create(name);
    this.modify(user, rules);
    this.byName.set(user.name, user);
    return user;
  }

  /** Ends a user, in the table or not. Its clients are closed. */
  remove(user: User): void {
    if (this.get(user.name) === user) this.byName.delete(user.name);
    // A call that is under way as this user must not carry on with its old rights.
    user.profile = new Profile(this.context);
    this.emit('removed', user);
  }

  /** Makes the table hold the declared users and no others, or throws a `DeclarationError` and leaves it. */
  replaceAll(declarations: readonly UserDeclaration[], names: 'checked' | 'trusted'): void {
    const profiles = this.build(declarations, names);
    for (const user of this.all) if (!profiles.has(user.name)) this.remove(user);
    for (const [name, profile] of profiles) this.install(this.get(name) ?? this.set(name, []), profile);
  }

  /** Throws a `DeclarationError` if `replaceAll` would. */
  verify(declarations: readonly UserDeclaration[]): void {
    this.build(declarations, 'checked');
  }

  private get context(): RuleContext {
    return {
      catalog: this.catalog,
      allowsAllChannels: this.settings['acl-pubsub-default'] === 'allchannels',
    };
  }

  private install(user: User, profile: Profile): void {
    user.profile = profile;
    this.emit('changed', user);
  }

  private build(
    declarations: readonly UserDeclaration[],
    names: 'checked' | 'trusted',
  ): Map<string, Profile> {
    const context = names === 'checked' ? this.context : { ...this.context, catalog: undefined };
    const blank = new Profile(context);
    const profiles = new Map<string, Profile>();
    for (const { name, rules, location } of declarations) {
      try {
        checkName(name);
        if (profiles.has(name)) rejectRule(`Duplicate user '${name}' found; declare a user once`);
        profiles.set(name, blank.with(rules, context));
      } catch (error) {
        if (!(error instanceof RuleError)) throw error;
        const subject =
          error.rule === undefined ? '' : `Error in rule ${pointAt(error.rule, rules)} of user '${name}': `;
        throw new DeclarationError(`${location}: ${decodeUtf8(subject + error.message)}`);
      }
    }
    return profiles.has(DEFAULT_USER)
      ? profiles
      : profiles.set(DEFAULT_USER, blank.with(DEFAULT_RULES, context));
  }
}

/** What may be a password, or one that has lost its `>`, is given by its place rather than quoted. */
function pointAt(rule: string, rules: readonly string[]): string {
  return /^[-+~%&(]|^db=/i.test(rule) ? `'${rule}'` : String(rules.indexOf(rule) + 1);
}

function checkName(name: string): void {
  if (hasSpaces(name)) rejectRule("Usernames can't contain spaces or null characters");
}
