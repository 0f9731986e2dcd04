import { matchesGlob } from '../store/glob.ts';
import { type Catalog, hasSpaces, type RuledCommand, rejectRule } from './catalog.ts';
import { CommandRules } from './command-rules.ts';

/** What is done with a key, as bits. With neither, any pattern that matches will do. */
export const READS = 1;
export const WRITES = 2;
const READS_AND_WRITES = READS | WRITES;
const KEY_PREFIXES = ['', '%R~', '%W~', '~'];

/** All that a command line needs leave for. */
export interface AccessRequest {
  /** Undefined for a command that everybody may run, as AUTH. */
  readonly command: RuledCommand | undefined;
  readonly firstArgument: string | undefined;
  readonly databases: readonly number[];
  readonly keys: readonly { readonly key: string; readonly use: number }[];
  readonly channels: readonly { readonly channel: string; readonly isPattern: boolean }[];
}

export interface Denial {
  readonly reason: 'database' | 'command' | 'key' | 'channel';
  /** The database, command, key or channel. */
  readonly object: string;
  /** How many of the request's needs were met before it. */
  readonly progress: number;
}

/** One set of permissions. A command runs if a single selector of its user allows all of it. */
export class Selector {
  commands = new CommandRules(false);
  /** The uses that each pattern allows. */
  private keys: Map<string, number> | 'all' = new Map();
  private channels: Set<string> | 'all';
  private databases: ReadonlySet<number> | 'all' = 'all';

  constructor(allowsAllChannels: boolean) {
    this.channels = allowsAllChannels ? 'all' : new Set();
  }

  get allowsEverything(): boolean {
    const { commands, keys, channels, databases } = this;
    return commands.allowsAll && keys === 'all' && channels === 'all' && databases === 'all';
  }

  get readsAllKeys(): boolean {
    return this.keys === 'all' || ((this.keys.get('*') ?? 0) & READS) !== 0;
  }

  copy(): Selector {
    const copy = new Selector(true);
    copy.commands = this.commands;
    copy.keys = this.keys === 'all' ? 'all' : new Map(this.keys);
    copy.channels = this.channels === 'all' ? 'all' : new Set(this.channels);
    copy.databases = this.databases;
    return copy;
  }

  /** Throws a `RuleError`. */
  apply(rule: string, catalog: Catalog | undefined): void {
    const word = rule.toLowerCase();
    if (word === 'allkeys' || word === '~*') this.keys = 'all';
    else if (word === 'resetkeys') this.keys = new Map();
    else if (word === 'allchannels' || word === '&*') this.channels = 'all';
    else if (word === 'resetchannels') this.channels = new Set();
    else if (word === 'alldbs') this.databases = 'all';
    else if (word === 'resetdbs') this.databases = new Set();
    else if (word.startsWith('db=')) this.databases = parseDatabases(rule.slice(3));
    else if (word === 'allcommands' || word === 'nocommands')
      this.commands = new CommandRules(word[0] === 'a');
    else if (rule[0] === '+' || rule[0] === '-') this.commands = this.commands.with(rule, catalog);
    else if (rule[0] === '&') this.addChannels(rule.slice(1));
    else this.addKeys(rule);
  }

  allowsDatabase(db: number): boolean {
    return this.databases === 'all' || this.databases.has(db);
  }

  allowsKey(key: string, use: number): boolean {
    if (this.keys === 'all') return true;
    for (const [pattern, uses] of this.keys)
      if ((uses & use) === use && matchesGlob(pattern, key)) return true;
    return false;
  }

  /**
   * Whether one pattern allows every key that starts with `prefix`: it matches that, and ends in a wildcard.
   */
  allowsKeyPrefix(prefix: string, use: number): boolean {
    if (this.keys === 'all') return true;
    return [...this.keys].some(
      ([pattern, uses]) =>
        (uses & use) === use &&
        matchesGlob(pattern, prefix) &&
        pattern.endsWith('*') &&
        !pattern.endsWith('\\*'),
    );
  }

  /** A pattern to subscribe to must be one of the allowed patterns, letter for letter. */
  allowsChannel(channel: string, isPattern: boolean): boolean {
    if (this.channels === 'all') return true;
    if (isPattern) return this.channels.has(channel);
    for (const pattern of this.channels) if (matchesGlob(pattern, channel)) return true;
    return false;
  }

  check({ command, firstArgument, databases, keys, channels }: AccessRequest): Denial | undefined {
    let progress = 0;
    for (const db of databases) {
      if (!this.allowsDatabase(db)) return { reason: 'database', object: String(db), progress };
      progress++;
    }
    if (command !== undefined && !this.commands.allows(command, firstArgument)) {
      return { reason: 'command', object: command.name, progress };
    }
    for (const { key, use } of keys) {
      progress++;
      if (!this.allowsKey(key, use)) return { reason: 'key', object: key, progress };
    }
    for (const { channel, isPattern } of channels) {
      progress++;
      if (!this.allowsChannel(channel, isPattern)) return { reason: 'channel', object: channel, progress };
    }
    return undefined;
  }

  /** Its rules by kind, as ACL GETUSER shows them. */
  describeParts(): Record<'commands' | 'keys' | 'channels' | 'databases', string[]> {
    const { keys, channels, databases } = this;
    const numbers = databases === 'all' || databases.size === 0 ? [] : [`db=${[...databases].join(',')}`];
    return {
      commands: this.commands.describe(),
      keys: keys === 'all' ? ['~*'] : [...keys].map(([pattern, uses]) => KEY_PREFIXES[uses] + pattern),
      channels: channels === 'all' ? ['&*'] : [...channels].map((pattern) => `&${pattern}`),
      databases: databases === 'all' ? ['alldbs'] : numbers,
    };
  }

  /** Rules that make it again. `alldbs` goes without saying, so that Redis can read them too. */
  describe(): string[] {
    const { commands, keys, channels, databases } = this.describeParts();
    return [
      // `~*` takes no pattern after it, so where it has grown from `%R~*` and `%W~*` it is spelled in full.
      ...keys.map((rule) => (rule === '~*' && this.keys !== 'all' ? '%RW~*' : rule)),
      ...(this.channels === 'all' ? [] : ['resetchannels']),
      ...channels,
      ...(this.databases === 'all' ? [] : [databases[0] ?? 'resetdbs']),
      ...commands,
    ];
  }

  private addKeys(rule: string): void {
    const [prefix, letters = 'RW'] = /^(?:%(R|W|RW|WR)(?:~|$)|~)/i.exec(rule) ?? rejectRule();
    if (this.keys === 'all') rejectRule(patternAfterAll('keys', 'patterns'));
    const pattern = rule.slice(prefix.length);
    if (hasSpaces(pattern)) rejectRule();
    const uses = letters.length === 2 ? READS_AND_WRITES : letters.toUpperCase() === 'R' ? READS : WRITES;
    this.keys.set(pattern, (this.keys.get(pattern) ?? 0) | uses);
  }

  private addChannels(pattern: string): void {
    if (this.channels === 'all') rejectRule(patternAfterAll('channels', 'channels'));
    if (hasSpaces(pattern)) rejectRule();
    this.channels.add(pattern);
  }
}

function parseDatabases(list: string): Set<number> {
  const numbers = list.split(',').map((word) => (/^-?\d+$/.test(word) ? Number(word) : rejectRule()));
  if (numbers.some((db) => db < 0 || db >= 2 ** 31)) rejectRule('The provided database ID is out of range');
  return new Set(numbers.sort((first, second) => first - second));
}

function patternAfterAll(kind: string, items: string): string {
  return `Adding a pattern after the * pattern (or the 'all${kind}' flag) is not valid and does not have any effect. Try 'reset${kind}' to start with an empty list of ${items}`;
}
