import { randomUUID } from 'node:crypto';
import { retain } from '../resp/bytes.ts';
import type { Argv } from '../resp/request-parser.ts';
import { Command, type CommandDeclaration } from './command.ts';

const BUCKETS = 2048;
const QUOTED_LENGTH = 128;
const [UPPER_A, UPPER_Z] = [65, 90];
const LOWER_CASE_BIT = 0x20;

interface Binding {
  /** The name that clients use, in lower case. */
  readonly name: string;
  readonly command: Command;
  /** The name as it was last spelled. Comparing whole strings is several times faster than a loop over them. */
  spelling: string;
  next: Binding | undefined;
}

/**
 * Every command, built in or from a module. It has its own small hash table, since a `Map` would need
 * each name lower-cased and hashed by the runtime, which costs as much as the rest of a GET.
 */
export class CommandTable {
  /** Changes whenever a command comes or goes, for those that cache by command. */
  version = 0;
  private readonly buckets = new Array<Binding | undefined>(BUCKETS).fill(undefined);
  private readonly byName = new Map<string, Command>();
  /** The present names of renamed commands, by the names that they were declared with. */
  private readonly renamed = new Map<string, string>();

  /** The top-level commands, by the name that clients use. */
  get commands(): ReadonlyMap<string, Command> {
    return this.byName;
  }

  /** Commands and their subcommands. */
  all(): Command[] {
    return [...this.byName.values()].flatMap((command) => [
      command,
      ...(command.subcommands?.values() ?? []),
    ]);
  }

  add(declarations: readonly CommandDeclaration[]): void {
    for (const declaration of declarations) this.bind(declaration.name, new Command(declaration));
  }

  /** Makes `command` answer to `name`, which is in lower case. */
  bind(name: string, command: Command): void {
    if (this.byName.has(name)) throw new Error(`there is a command named ${name} already`);
    const bucket = bucketOf(name);
    this.buckets[bucket] = { name, command, spelling: name, next: this.buckets[bucket] };
    this.byName.set(name, command);
    this.version++;
  }

  remove(name: string): void {
    const bucket = bucketOf(name);
    let kept: Binding | undefined;
    for (let binding = this.buckets[bucket]; binding !== undefined; binding = binding.next) {
      if (binding.name !== name) kept = { ...binding, next: kept };
    }
    this.buckets[bucket] = kept;
    this.byName.delete(name);
    this.version++;
  }

  /** `rename-command`. An empty name takes the command from clients, but the AOF and a primary still reach it. */
  rename(from: string, to: string): void {
    const command = this.get(from);
    if (command === undefined) throw new Error(`there is no command named ${from}`);
    const name = to || randomUUID();
    this.remove(from);
    this.bind(name, command);
    if (to === '') this.byName.delete(name);
    this.renamed.set(command.name, name);
  }

  /** `argv` under its command's present name, if it uses one that `rename` took away, as effects do. */
  followRename(argv: Argv): Argv {
    if (this.renamed.size === 0 || this.get(argv[0]) !== undefined) return argv;
    return argv.with(0, this.renamed.get(argv[0].toLowerCase()) ?? argv[0]);
  }

  /** A command by the full name that it was declared with, in lower case. */
  getDeclared(fullName: string): Command | undefined {
    const [name, ...rest] = fullName.split('|');
    const command = this.getByFullName([this.renamed.get(name) ?? name, ...rest].join('|'));
    return command?.name === fullName ? command : undefined;
  }

  /** A top-level command, in any letter case. */
  get(name: string): Command | undefined {
    for (let binding = this.buckets[bucketOf(name)]; binding !== undefined; binding = binding.next) {
      if (name === binding.spelling) return binding.command;
      if (!equalsIgnoringCase(name, binding.name)) continue;
      binding.spelling = retain(name);
      return binding.command;
    }
    return undefined;
  }

  /** A command by its full name, such as `config|get`. */
  getByFullName(fullName: string): Command | undefined {
    const [name, subcommand, extra] = fullName.toLowerCase().split('|');
    if (subcommand === undefined) return this.get(name);
    return extra === undefined ? this.get(name)?.subcommands?.get(subcommand) : undefined;
  }

  /** The command or subcommand that `argv` names. */
  find(argv: Argv): Command | undefined {
    const command = this.get(argv[0]);
    if (command?.subcommands === undefined || argv.length === 1) return command;
    return command.subcommands.get(argv[1].toLowerCase());
  }

  /** The error reply for an `argv` that names no command. */
  describeUnknown(argv: Argv): string {
    const name = argv[0].slice(0, QUOTED_LENGTH);
    if (this.get(argv[0]) !== undefined) {
      return `ERR unknown subcommand '${argv[1].slice(0, QUOTED_LENGTH)}'. Try ${name.toUpperCase()} HELP.`;
    }
    // Clients probe with these, and know this answer.
    if (/^(cluster|asking)$/i.test(name)) return 'ERR This instance has cluster support disabled';
    let quoted = '';
    for (let i = 1; i < argv.length && quoted.length < QUOTED_LENGTH; i++) {
      quoted += `'${argv[i].slice(0, QUOTED_LENGTH - quoted.length)}' `;
    }
    return `ERR unknown command '${name}', with args beginning with: ${quoted}`;
  }
}

/** The length and three letters tell nearly all names apart. */
function bucketOf(name: string): number {
  const { length } = name;
  if (length === 0) return 0;
  const first = name.charCodeAt(0) | LOWER_CASE_BIT;
  const middle = name.charCodeAt(length >> 1) | LOWER_CASE_BIT;
  const last = name.charCodeAt(length - 1) | LOWER_CASE_BIT;
  return (((first * 37 + middle) * 37 + last) * 37 + (length & 0xff)) & (BUCKETS - 1);
}

function equalsIgnoringCase(name: string, lowerCase: string): boolean {
  if (name.length !== lowerCase.length) return false;
  for (let i = 0; i < name.length; i++) {
    const code = name.charCodeAt(i);
    if ((code >= UPPER_A && code <= UPPER_Z ? code | LOWER_CASE_BIT : code) !== lowerCase.charCodeAt(i))
      return false;
  }
  return true;
}
