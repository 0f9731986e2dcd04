import type { Argv } from '../resp/request-parser.ts';
import type { CommandContext } from './context.ts';
import { type CommandFlag, maskOf, NO_MONITOR } from './flags.ts';
import { type KeyReference, type KeySpec, locateKeys } from './key-specs.ts';
import { CommandStatistics } from './statistics.ts';

/** All that the server knows of a command. Dispatch, COMMAND, ACL and the docs read it. */
export interface CommandSpec {
  /** One sentence. */
  readonly summary: string;
  /**
   * The arguments after the name, for COMMAND DOCS, HELP and the reference: `key [NX | XX] [EX seconds:integer]`.
   * Capitals are tokens, `[ ]` is optional, `< >` groups, `|` separates choices, and `...` repeats what stands
   * before it. An argument is a string unless it is named `key` or ends in `:key`, `:integer`, `:double`,
   * `:pattern` or `:unix-time`.
   */
  readonly syntax?: string;
  /** Counts the name, and a subcommand's too. Negative means "at least". */
  readonly arity: number;
  readonly flags?: readonly CommandFlag[];
  /** ACL categories beyond those that the flags imply, without the `@`. Its group's one unless stated. */
  readonly categories?: readonly string[];
  readonly keys?: readonly KeySpec[];
  /** For keys that `keys` cannot describe exactly. */
  findKeys?(argv: Argv): KeyReference[] | undefined;
  /** The channels that ACL must allow. */
  findChannels?(argv: Argv): ChannelReference[];
  /** The indexes of arguments that must not reach the log, SLOWLOG or MONITOR. */
  findSecrets?(argv: Argv): number[];
  /** For a command whose flags depend on what it is asked to run, as EVAL's do. */
  adjustFlags?(mask: number, argv: Argv): number;
  /** The setting that must allow the command. */
  readonly enabledBy?: 'enable-debug-command' | 'enable-module-command';
  readonly subcommands?: readonly CommandDeclaration[];
  /** Writes exactly one reply, blocks, or throws a `CommandError`. A bare container has none. */
  run?(context: CommandContext, argv: Argv): void;
}

export interface ChannelReference {
  readonly channel: string;
  readonly isPattern: boolean;
}

export interface CommandDeclaration extends CommandSpec {
  /** In lower case. */
  readonly name: string;
  readonly group?: CommandGroup;
  /** The module that registered it. */
  readonly module?: string;
}

/** The groups of COMMAND DOCS, each with the ACL categories of its commands. */
const GROUP_CATEGORIES = {
  bitmap: ['bitmap'],
  connection: ['connection'],
  generic: ['keyspace'],
  geo: ['geo'],
  hash: ['hash'],
  hyperloglog: ['hyperloglog'],
  list: ['list'],
  module: [],
  pubsub: [],
  scripting: ['scripting'],
  server: [],
  set: ['set'],
  'sorted-set': ['sortedset'],
  stream: ['stream'],
  string: ['string'],
  transactions: ['transaction'],
} as const;
export type CommandGroup = keyof typeof GROUP_CATEGORIES;

export function command(name: string, spec: CommandSpec): CommandDeclaration {
  return { name, ...spec };
}

/** Puts commands in their group. */
export function family(group: CommandGroup, commands: readonly CommandDeclaration[]): CommandDeclaration[] {
  return commands.map((declaration) => ({ group, ...declaration }));
}

/** A declaration as one server holds it: in one shape for fast dispatch, with its statistics. */
export class Command {
  /** `config|get` for a subcommand. */
  readonly name: string;
  readonly group: CommandGroup;
  readonly arity: number;
  readonly flags: number;
  readonly run: CommandSpec['run'];
  readonly adjustFlags: CommandSpec['adjustFlags'];
  readonly enabledBy: CommandSpec['enabledBy'];
  /** The index of a key to prefetch, or 0. */
  readonly firstKey: number;
  readonly subcommands: ReadonlyMap<string, Command> | undefined;
  readonly statistics = new CommandStatistics();
  private knownCategories: ReadonlySet<string> | undefined = undefined;

  constructor(
    readonly declaration: CommandDeclaration,
    readonly parent?: Command,
  ) {
    const { name, group, arity, flags = [], keys = [], subcommands } = declaration;
    this.name = parent === undefined ? name : `${parent.name}|${name}`;
    this.group = group ?? parent?.group ?? 'server';
    this.arity = arity;
    this.flags = maskOf(...flags);
    this.run = declaration.run;
    this.adjustFlags = declaration.adjustFlags;
    this.enabledBy = declaration.enabledBy;
    this.firstKey =
      typeof keys[0]?.begin === 'number' && !flags.includes('no-mandatory-keys') ? keys[0].begin : 0;
    this.subcommands =
      subcommands && new Map(subcommands.map((each) => [each.name, new Command(each, this)]));
  }

  /** Its ACL categories, without the `@`. */
  get categories(): ReadonlySet<string> {
    this.knownCategories ??= categoriesOf(this.declaration, this.group);
    return this.knownCategories;
  }

  /** EVAL, FCALL and their kin. */
  get runsScript(): boolean {
    return this.group === 'scripting' && (this.flags & NO_MONITOR) !== 0;
  }

  accepts(argumentCount: number): boolean {
    return this.arity < 0 ? argumentCount >= -this.arity : argumentCount === this.arity;
  }

  /** The keys in `argv`, or undefined if the arguments do not fit. */
  keysIn(argv: Argv): KeyReference[] | undefined {
    const { findKeys, keys = [] } = this.declaration;
    return findKeys === undefined ? locateKeys(keys, argv) : findKeys(argv);
  }
}

function categoriesOf({ flags = [], categories, run }: CommandDeclaration, group: CommandGroup): Set<string> {
  const stated: readonly string[] = categories ?? (run === undefined ? [] : GROUP_CATEGORIES[group]);
  const implied = {
    write: flags.includes('write'),
    read: flags.includes('readonly') && !stated.includes('scripting'),
    admin: flags.includes('admin'),
    dangerous: flags.includes('admin'),
    pubsub: flags.includes('pubsub'),
    blocking: flags.includes('blocking'),
    fast: flags.includes('fast'),
    slow: !flags.includes('fast'),
  };
  return new Set([
    ...stated,
    ...Object.entries(implied).flatMap(([name, applies]) => (applies ? [name] : [])),
  ]);
}
