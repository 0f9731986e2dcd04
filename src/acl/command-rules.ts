import { type Catalog, hasSpaces, type RuledCommand, rejectRule } from './catalog.ts';

const UNKNOWN = 'Unknown command or category name in ACL';

interface CommandRule {
  readonly allows: boolean;
  /** `@category`, `command`, `command|subcommand` or `command|first-argument`. */
  readonly target: string;
}

/** The command may run, may not, or may only with one of these first arguments. */
type Verdict = boolean | ReadonlySet<string>;

/**
 * The `+` and `-` rules of a selector, in order; the last that covers a command decides. They are kept by
 * name and never change, and verdicts are remembered by command object, so a module's commands may come and
 * go with nothing to recompute.
 */
export class CommandRules {
  private readonly verdicts = new WeakMap<RuledCommand, Verdict>();

  constructor(
    /** They start from `+@all`, rather than from `-@all`. */
    private readonly allowsByDefault: boolean,
    private readonly rules: readonly CommandRule[] = [],
  ) {}

  get allowsAll(): boolean {
    return this.allowsByDefault && this.rules.length === 0;
  }

  /** These rules and then `rule`. Without a catalog, any name is taken on trust. */
  with(rule: string, catalog: Catalog | undefined): CommandRules {
    const allows = rule[0] === '+';
    const target = rule.slice(1).replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
    if (target === '@all') return new CommandRules(allows);
    if (target === '' || hasSpaces(target)) rejectRule(UNKNOWN);
    if (catalog !== undefined) checkTarget(target, allows, catalog);
    const kept = this.rules.filter((each) => each.target !== target && !each.target.startsWith(`${target}|`));
    return new CommandRules(this.allowsByDefault, [...kept, { allows, target }]);
  }

  allows(command: RuledCommand, firstArgument: string | undefined): boolean {
    let verdict = this.verdicts.get(command);
    if (verdict === undefined) {
      verdict = this.judge(command);
      this.verdicts.set(command, verdict);
    }
    if (typeof verdict === 'boolean') return verdict;
    return firstArgument !== undefined && verdict.has(firstArgument.toLowerCase());
  }

  describe(): string[] {
    const rules = [{ allows: this.allowsByDefault, target: '@all' }, ...this.rules];
    return rules.map(({ allows, target }) => `${allows ? '+' : '-'}${target}`);
  }

  private judge(command: RuledCommand): Verdict {
    const prefix = `${command.name}|`;
    let verdict: Verdict = this.allowsByDefault;
    for (const { allows, target } of this.rules) {
      if (covers(target, command)) {
        verdict = allows;
      } else if (allows && verdict !== true && target.startsWith(prefix) && !command.subcommands) {
        verdict = new Set<string>([...(verdict || []), target.slice(prefix.length)]);
      }
    }
    return verdict;
  }
}

function covers(target: string, { name, parent, categories }: RuledCommand): boolean {
  return target[0] === '@' ? categories.has(target.slice(1)) : target === name || target === parent?.name;
}

function checkTarget(target: string, allows: boolean, catalog: Catalog): void {
  if (target[0] === '@' ? catalog.hasCategory(target.slice(1)) : catalog.findCommand(target)) return;
  const bar = target.lastIndexOf('|');
  const command = (allows && bar > 0 && catalog.findCommand(target.slice(0, bar))) || rejectRule(UNKNOWN);
  if (command.parent !== undefined) rejectRule('Allowing first-arg of a subcommand is not supported');
  if (bar === target.length - 1) rejectRule();
  if (command.subcommands !== undefined) rejectRule(UNKNOWN);
}
