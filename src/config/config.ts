import { fail, messageOf } from '../resp/errors.ts';
import { splitWords } from '../resp/words.ts';
import { matchesGlob } from '../store/glob.ts';
import { type Directive, locationOf, StartError } from './directives.ts';
import { type Setting, SettingError } from './setting.ts';
import { builtInSettings, type SettingName, type Settings } from './settings/index.ts';

/** Puts changed settings into effect. If it throws, the old values come back and it runs again. */
export type Apply = () => void;

interface Slot {
  readonly name: string;
  readonly setting: Setting<unknown>;
  /** The object that holds the value, under `name`. */
  readonly holder: Record<string, unknown>;
  readonly appliers: Apply[];
  /** The last directive that set it. */
  origin?: Directive;
}

/** The server's settings, and those that modules add. */
export class Config {
  readonly values: Settings;
  /** Directives named `module.setting`, which wait for their module to load. */
  readonly unclaimed = new Map<string, Directive>();
  /** By name, and by each alias. */
  private readonly slots = new Map<string, Slot>();

  /** Throws a `StartError` for a bad directive. */
  constructor(
    directives: readonly Directive[],
    /** The config file, if the server was started with one. */
    readonly file?: string,
  ) {
    const values: Record<string, unknown> = {};
    for (const [name, setting] of Object.entries(builtInSettings))
      this.add(name, setting, values, setting.default);
    // The loop above gave every built-in name a value of its setting's type.
    this.values = values as Settings;
    for (const directive of directives) this.follow(directive);
  }

  has(name: string): boolean {
    return this.slots.has(name.toLowerCase());
  }

  /** Adds a module's setting, whose value lives in `holder[name]`. */
  add<Value>(
    name: string,
    setting: Setting<Value>,
    holder: Record<string, unknown>,
    value: Value,
    apply?: Apply,
  ): void {
    holder[name] = value;
    const slot: Slot = {
      name,
      setting,
      holder,
      appliers: apply === undefined ? [] : [apply],
    };
    for (const spelling of [name, ...(setting.aliases ?? [])]) this.slots.set(spelling.toLowerCase(), slot);
  }

  remove(name: string): void {
    this.slots.delete(name.toLowerCase());
  }

  /** Runs `apply` once for each CONFIG SET that changes any of `names`. */
  onChange(names: readonly SettingName[], apply: Apply): void {
    for (const name of names) this.slots.get(name)?.appliers.push(apply);
  }

  /** Where a setting got its value at start, for an error message. */
  locate(name: SettingName): string | undefined {
    const origin = this.slots.get(name)?.origin;
    return origin && locationOf(origin);
  }

  /** The names and values that match any of the glob patterns. */
  get(patterns: readonly string[]): Map<string, string> {
    const found = new Map<string, string>();
    for (const [spelling, { name, setting, holder }] of this.slots) {
      if (!patterns.some((pattern) => matchesGlob(pattern.toLowerCase(), spelling))) continue;
      found.set(spelling, setting.format(holder[name]));
    }
    return found;
  }

  /** Sets all of the pairs or none, and returns the names that were set. Throws CONFIG SET's error reply. */
  set(pairs: readonly (readonly [name: string, value: string])[], mayChangeProtected: boolean): string[] {
    const changes = new Map<Slot, unknown>();
    for (const [name, text] of pairs) {
      const slot = this.slots.get(name.toLowerCase());
      if (slot === undefined) fail(`ERR Unknown option or number of arguments for CONFIG SET - '${name}'`);
      const { setting } = slot;
      if (setting.access === 'immutable') refuse(name, "can't set immutable config");
      if (setting.access === 'protected' && !mayChangeProtected) refuse(name, "can't set protected config");
      if (changes.has(slot)) refuse(name, 'duplicate parameter');
      try {
        changes.set(slot, parse(setting, [text]));
      } catch (error) {
        refuse(name, messageOf(error));
      }
    }
    const previous = new Map([...changes.keys()].map((slot) => [slot, slot.holder[slot.name]]));
    try {
      install(changes);
    } catch (error) {
      install(previous);
      refuse(pairs[0][0], messageOf(error));
    }
    return [...changes.keys()].map(({ name }) => name);
  }

  private follow(directive: Directive): void {
    const { name, words } = directive;
    const slot = this.slots.get(name);
    if (slot === undefined) {
      if (!name.includes('.')) {
        throw new StartError(`${locationOf(directive)}: "${name}" is not a directive; correct or remove it`);
      }
      this.unclaimed.set(name, directive);
      return;
    }
    const { setting, holder } = slot;
    try {
      const value = parse(setting, words);
      const repeats = setting.merge !== undefined && slot.origin !== undefined;
      holder[slot.name] = repeats ? setting.merge?.(holder[slot.name], value) : value;
      slot.origin = directive;
    } catch (error) {
      if (!(error instanceof SettingError)) throw error;
      throw new StartError(`${locationOf(directive)}: ${name} "${words.join(' ')}": ${error.message}`);
    }
  }
}

function parse(setting: Setting<unknown>, words: readonly string[]): unknown {
  const needsSplitting = setting.multiword && words.length === 1 && setting !== builtInSettings.loadmodule;
  return setting.parse(needsSplitting ? (splitWords(words[0]) ?? words) : words);
}

function install(values: ReadonlyMap<Slot, unknown>): void {
  for (const [{ name, holder }, value] of values) holder[name] = value;
  for (const apply of new Set([...values.keys()].flatMap(({ appliers }) => appliers))) apply();
}

function refuse(name: string, reason: string): never {
  return fail(`ERR CONFIG SET failed (possibly related to argument '${name}') - ${reason}`);
}
