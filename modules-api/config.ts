/** A setting's current value. It is there as soon as the setting is declared. */
export interface ConfigValue<T> {
  readonly value: T;
}

export interface ConfigSpec<T> {
  default: T;
  summary?: string;
  /** Only a config file, a flag or MODULE LOADEX sets it. */
  immutable?: boolean;
  /** Its value never reaches SLOWLOG or MONITOR. */
  sensitive?: boolean;
  /** Throw to refuse a value. It runs before anything changes. */
  validate?(value: T): void;
  /**
   * Runs after CONFIG SET has stored all of its values, once even if several settings share the function. If
   * it throws, the old values come back, it runs again, and the client gets the message.
   */
  apply?(): void;
}

interface Range {
  min?: number;
  max?: number;
}

/**
 * Declares settings, during `onLoad`. Each is CONFIG's `<module>.<name>`, and a config file's; CONFIG REWRITE
 * saves it. C: the `Register…Config` family, and `LoadConfigs`.
 */
export interface ConfigRegistry {
  boolean(name: string, spec: ConfigSpec<boolean>): ConfigValue<boolean>;
  integer(name: string, spec: ConfigSpec<number> & Range): ConfigValue<number>;
  /** A size in bytes, which may be written like `64mb`. */
  memory(name: string, spec: ConfigSpec<number> & Range): ConfigValue<number>;
  string(name: string, spec: ConfigSpec<string>): ConfigValue<string>;
  enum<const Word extends string>(
    name: string,
    spec: ConfigSpec<NoInfer<Word>> & { values: readonly Word[] },
  ): ConfigValue<Word>;
  /** Any number of `values`, written with spaces between them. C: an enum config with `BITFLAGS`. */
  flags<const Word extends string>(
    name: string,
    spec: ConfigSpec<readonly NoInfer<Word>[]> & { values: readonly Word[] },
  ): ConfigValue<readonly Word[]>;
}
