// What ACL rules may name. Names, patterns and passwords in this folder are latin1 bytes, as arguments are.

/** A command, as far as rules care. */
export interface RuledCommand {
  /** `config|get` for a subcommand. */
  readonly name: string;
  readonly parent?: RuledCommand;
  readonly subcommands: ReadonlyMap<string, RuledCommand> | undefined;
  readonly categories: ReadonlySet<string>;
}

export interface Catalog {
  /** By its full name in lower case, as it was declared: `rename-command` does not change it. */
  findCommand(name: string): RuledCommand | undefined;
  hasCategory(name: string): boolean;
}

/** A rule that cannot be applied. */
export class RuleError extends Error {
  /** The rule, once it is known. Undefined for a fault of the list as a whole. */
  rule: string | undefined;
}

export function rejectRule(reason = 'Syntax error'): never {
  throw new RuleError(reason);
}

/** Such text could not be told from its neighbours in an ACL file. */
export function hasSpaces(text: string): boolean {
  return /[ \t\n\v\f\r\0]/.test(text);
}

const BUILT_IN_CATEGORIES =
  'keyspace read write set sortedset list hash string bitmap hyperloglog geo stream pubsub admin fast slow blocking dangerous connection transaction scripting'.split(
    ' ',
  );

/** In the order of ACL CAT: those of modules come last. */
export function inListedOrder(categories: ReadonlySet<string>): string[] {
  return [...new Set([...BUILT_IN_CATEGORIES.filter((name) => categories.has(name)), ...categories])];
}

/** The command categories, without their `@`. Modules add their own. */
export class Categories {
  private readonly names = new Set(BUILT_IN_CATEGORIES);

  get all(): string[] {
    return [...this.names];
  }

  has(name: string): boolean {
    return this.names.has(name.toLowerCase());
  }

  /** Returns the function that removes it. Rules that name it stay, and apply again if it comes back. */
  add(name: string): () => void {
    const lowerCase = name.toLowerCase();
    if (!/^[\w-]+$/.test(name))
      throw new Error(`"${name}" is not a category name: use letters, digits, _ and -`);
    if (lowerCase === 'all' || this.has(name))
      throw new Error(`there is an ACL category named ${name} already`);
    this.names.add(lowerCase);
    return () => this.names.delete(lowerCase);
  }
}
