import { encodeUtf8 } from '../resp/bytes.ts';
import { fail, messageOf } from '../resp/errors.ts';
import { matchesGlob } from '../store/glob.ts';
import { Change, refuseChange } from './change.ts';
import { type Directive, locationOf, StartError } from './directives.ts';
import type { Setting } from './setting.ts';
import type { ModuleDirective } from './settings/general.ts';
import { builtInSettings, type SettingName, type Settings } from './settings/index.ts';
import { inertSettings } from './settings/inert.ts';
import { type Apply, Slot } from './slot.ts';

export type { Apply };

type Pairs = readonly (readonly [name: string, value: string])[];

/** Work that takes time, and must succeed before some settings change: opening a port. */
export interface Preparation {
  readonly names: readonly SettingName[];
  /** If it rejects, it has changed nothing. If the change fails later, it runs again with the old values. */
  run(values: Settings): Promise<void>;
}

/** The server's settings, and those that modules add. */
export class Config {
  readonly values: Settings;
  /** Directives named `module.setting`, which wait for their module to load. */
  readonly unclaimed = new Map<string, Directive>();
  preparation: Preparation | undefined;
  /** By name, and by each alias. */
  private readonly slots = new Map<string, Slot>();
  private latestPrepared: Promise<unknown> = Promise.resolve();

  /** Throws a `StartError` for a bad directive. */
  constructor(
    directives: readonly Directive[],
    /** The config file, if the server was started with one. */
    readonly file?: string,
  ) {
    // Made in one go: V8 turns an object that gains this many fields one by one into a slow hash table.
    const values = Object.fromEntries(
      Object.entries(builtInSettings).map(([name, setting]) => [name, setting.default]),
    );
    const inertValues = {};
    for (const [name, setting] of inertSettings) this.add(name, setting, inertValues, setting.default);
    for (const [name, setting] of Object.entries(builtInSettings))
      this.add(name, setting, values, setting.default);
    this.follow(directives);
    // Every built-in name has a value of its setting's type.
    this.values = values as Settings;
  }

  /** Every setting once. */
  get all(): Slot[] {
    return [...new Set(this.slots.values())];
  }

  /** By its name or an alias, in any letter case. */
  find(name: string): Slot | undefined {
    return this.slots.get(name.toLowerCase());
  }

  has(name: string): boolean {
    return this.find(name) !== undefined;
  }

  /** Adds a module's setting, whose value lives in `holder[name]`. */
  add<Value>(
    name: string,
    setting: Setting<Value>,
    holder: Record<string, unknown>,
    value: Value,
    apply?: Apply,
  ): void {
    const slot = new Slot(name, setting, holder);
    slot.value = value;
    if (apply !== undefined) slot.appliers.push(apply);
    for (const spelling of [name, ...(setting.aliases ?? [])]) this.slots.set(spelling.toLowerCase(), slot);
  }

  remove(name: string): void {
    for (const spelling of [name, ...(this.find(name)?.setting.aliases ?? [])])
      this.slots.delete(spelling.toLowerCase());
  }

  /** Runs `apply` once for each CONFIG SET that changes any of `names`. */
  onChange(names: readonly SettingName[], apply: Apply): void {
    for (const name of names) this.find(name)?.appliers.push(apply);
  }

  /** For a command that changes a setting in its own way, as REPLICAOF does. No applier runs. */
  assign<Name extends SettingName>(name: Name, value: Settings[Name]): void {
    Object.assign(this.values, { [name]: value });
  }

  /** Has CONFIG REWRITE take the words of a setting's lines from `supplier`, in place of its value. */
  supply(name: SettingName, supplier: () => string[][]): void {
    const slot = this.find(name);
    if (slot !== undefined) slot.supplier = supplier;
  }

  /** Has CONFIG REWRITE write a `loadmodule` line for each module that `loaded` gives at that time. */
  supplyModules(loaded: () => readonly ModuleDirective[]): void {
    this.supply('loadmodule', () => loaded().map(({ path, args }) => [path, ...args]));
  }

  /** The directives that set a setting at start. */
  directivesOf(name: SettingName): readonly Directive[] {
    return this.find(name)?.origins ?? [];
  }

  /** Where a setting got its value at start, for an error message. */
  locate(name: SettingName): string | undefined {
    const origin = this.directivesOf(name).at(-1);
    return origin && locationOf(origin);
  }

  /** The names and values that match any of the glob patterns. */
  get(patterns: readonly string[]): Map<string, string> {
    const lowerCase = patterns.map((pattern) => pattern.toLowerCase());
    const found = new Map<string, string>();
    for (const [spelling, slot] of this.slots) {
      const { repeats, hidden } = slot.setting;
      const matches = (pattern: string): boolean =>
        hidden ? pattern === spelling : matchesGlob(pattern, spelling);
      if (!repeats && lowerCase.some(matches)) found.set(spelling, slot.text);
    }
    return found;
  }

  /** Sets all of the pairs or none, and returns the names that were set. Throws CONFIG SET's error reply. */
  set(pairs: Pairs, mayChangeProtected: boolean): string[] {
    const change = this.parse(pairs, mayChangeProtected);
    const slow = change.findAltered(this.preparation?.names ?? []);
    if (slow !== undefined) refuseChange(slow, 'it takes time to change, so send it outside MULTI and calls');
    return change.commit();
  }

  /** As `set`, for a caller that can wait: the result is a promise if the change needs preparing. */
  setOrPrepare(pairs: Pairs, mayChangeProtected: boolean): string[] | Promise<string[]> {
    const { preparation } = this;
    const change = this.parse(pairs, mayChangeProtected);
    const slow = change.findAltered(preparation?.names ?? []);
    if (preparation === undefined || slow === undefined) return change.commit();
    const prepared = this.latestPrepared.then(() => this.prepare(preparation, change, slow));
    this.latestPrepared = prepared.catch(() => {});
    return prepared;
  }

  private async prepare(preparation: Preparation, change: Change, culprit: string): Promise<string[]> {
    const changed = Object.fromEntries([...change.values].map(([{ name }, value]) => [name, value]));
    await preparation
      .run({ ...this.values, ...changed })
      .catch((error) => refuseChange(culprit, messageOf(error)));
    try {
      return change.commit();
    } catch (error) {
      await preparation.run(this.values).catch((failure) => refuseChange(culprit, messageOf(failure)));
      throw error;
    }
  }

  private parse(pairs: Pairs, mayChangeProtected: boolean): Change {
    const change = new Change();
    for (const [name, text] of pairs) {
      const slot =
        this.find(name) ??
        fail(encodeUtf8(`ERR Unknown option or number of arguments for CONFIG SET - '${name}'`));
      change.add(slot, name, text, mayChangeProtected);
    }
    return change;
  }

  private follow(directives: readonly Directive[]): void {
    for (const directive of directives) {
      const slot = this.find(directive.name);
      if (slot !== undefined) slot.origins.push(directive);
      else if (directive.name.includes('.')) this.unclaimed.set(directive.name, directive);
      else
        throw new StartError(
          `${locationOf(directive)}: "${directive.name}" is not a directive; correct or remove it`,
        );
    }
    for (const slot of this.all) if (slot.origins.length > 0) slot.value = slot.replay(slot.origins);
  }
}
