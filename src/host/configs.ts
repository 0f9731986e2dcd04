import type { ConfigRegistry, ConfigSpec, ConfigValue } from 'graftkv/module';
import type { Config } from '../config/config.ts';
import * as kinds from '../config/setting.ts';
import { messageOf } from '../resp/errors.ts';
import type { ModuleInstance } from './instance.ts';

const NAME = /^[\w-]+$/;

/** The settings of one module. */
export class ModuleConfigs implements ConfigRegistry {
  /** Each setting's current value as text, by its full name in lower case. */
  private readonly declared = new Map<string, () => string>();

  /**
   * `given` holds values for this load, from MODULE LOADEX or the last version, by full name in lower case.
   */
  constructor(
    private readonly config: Config,
    private readonly module: ModuleInstance,
    private readonly given: ReadonlyMap<string, string>,
  ) {}

  get current(): Map<string, string> {
    return new Map([...this.declared].map(([name, read]) => [name, read()]));
  }

  boolean(name: string, spec: ConfigSpec<boolean>): ConfigValue<boolean> {
    return this.add(name, spec, kinds.boolean(spec.default, optionsOf(spec)));
  }

  integer(name: string, spec: ConfigSpec<number> & { min?: number; max?: number }): ConfigValue<number> {
    const { min = Number.MIN_SAFE_INTEGER, max = Number.MAX_SAFE_INTEGER } = spec;
    return this.add(name, spec, kinds.integer(spec.default, { ...optionsOf(spec), min, max }));
  }

  memory(name: string, spec: ConfigSpec<number> & { min?: number; max?: number }): ConfigValue<number> {
    return this.add(
      name,
      spec,
      kinds.memory(spec.default, { ...optionsOf(spec), min: spec.min, max: spec.max }),
    );
  }

  string(name: string, spec: ConfigSpec<string>): ConfigValue<string> {
    return this.add(name, spec, kinds.text(spec.default, optionsOf(spec)));
  }

  enum<const Word extends string>(
    name: string,
    spec: ConfigSpec<NoInfer<Word>> & { values: readonly Word[] },
  ): ConfigValue<Word> {
    return this.add(name, spec, kinds.oneOf<Word>(spec.default, spec.values, optionsOf(spec)));
  }

  flags<const Word extends string>(
    name: string,
    spec: ConfigSpec<readonly NoInfer<Word>[]> & { values: readonly Word[] },
  ): ConfigValue<readonly Word[]> {
    const one = kinds.oneOf<Word>(spec.values[0], spec.values, optionsOf(spec));
    const parse = (text: string): readonly Word[] => {
      const given = text
        .split(' ')
        .filter(Boolean)
        .map((word) => one.parse([word]));
      return spec.values.filter((word) => given.includes(word));
    };
    return this.add(
      name,
      spec,
      kinds.single(spec.default, optionsOf(spec), parse, (words) => words.join(' ')),
    );
  }

  private add<T>(name: string, spec: ConfigSpec<T>, kind: kinds.Setting<T>): ConfigValue<T> {
    const { config, module } = this;
    module.checkLoading('host.config');
    const fullName = `${module.name}.${name}`.toLowerCase();
    if (!NAME.test(name))
      throw new TypeError(`'${name}' cannot name a setting; use letters, digits, _ and -`);
    if (this.declared.has(fullName)) throw new TypeError(`the setting ${fullName} is declared twice`);
    const setting = validated(kind, spec);
    const holder: Record<string, T> = { [fullName]: this.initialValue(fullName, setting) };
    this.declared.set(fullName, () => setting.format(holder[fullName]));
    module.register({
      install() {
        config.unclaimed.delete(fullName);
        config.add(fullName, setting, holder, holder[fullName], spec.apply);
        return () => config.remove(fullName);
      },
    });
    return {
      get value(): T {
        return holder[fullName];
      },
    };
  }

  private initialValue<T>(fullName: string, setting: kinds.Setting<T>): T {
    const text =
      this.given.get(fullName) ??
      this.config.unclaimed.get(fullName)?.words.join(' ') ??
      setting.format(setting.default);
    try {
      return setting.parse([text]);
    } catch (error) {
      throw new Error(`${fullName}${setting.sensitive ? '' : ` "${text}"`}: ${messageOf(error)}`);
    }
  }
}

function optionsOf({
  summary = '',
  immutable,
  sensitive,
}: Omit<ConfigSpec<never>, 'default'>): kinds.SettingOptions {
  return { summary, access: immutable ? 'immutable' : undefined, sensitive };
}

function validated<T>(setting: kinds.Setting<T>, spec: ConfigSpec<T>): kinds.Setting<T> {
  return {
    ...setting,
    parse(words) {
      const value = setting.parse(words);
      spec.validate?.(value);
      return value;
    },
  };
}
