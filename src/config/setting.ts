// The kinds of setting. Values are ordinary JavaScript text and numbers, not latin1 bytes.

/** A value that a setting does not take. The message completes "<name> ...". */
export class SettingError extends Error {}

export interface SettingOptions {
  /** One sentence, for the config reference. */
  summary: string;
  /** Older spellings. */
  aliases?: readonly string[];
  /** 'immutable': only at start. 'protected': CONFIG SET needs `enable-protected-configs`. */
  access?: 'immutable' | 'protected';
  /** Its value never reaches the log, SLOWLOG or MONITOR. */
  sensitive?: boolean;
  /** CONFIG GET shows it only when asked for it by name. */
  hidden?: boolean;
}

export interface Setting<Value> extends SettingOptions {
  readonly default: Value;
  /** It takes several words, so CONFIG SET splits its value at spaces. */
  readonly multiword?: boolean;
  /** Each of its lines declares one thing, so it is only for files and flags: CONFIG GET does not show it. */
  readonly repeats?: boolean;
  /** Throws a `SettingError`. */
  parse(words: readonly string[]): Value;
  /** As CONFIG GET shows it. */
  format(value: Value): string;
  /** For a directive that may repeat in a file: joins a later line to the earlier ones. */
  merge?(earlier: Value, later: Value): Value;
  /** For a setting of several parts: the value after a line or a CONFIG SET that names only some. */
  amend?(current: Value, given: Value): Value;
  /** The words of each of its lines, for CONFIG REWRITE, if they are not simply those of `format`. */
  toLines?(value: Value): string[][];
}

interface Range {
  min?: number;
  max?: number;
}

const SIZE_UNITS: Readonly<Record<string, number>> = {
  '': 1,
  b: 1,
  k: 1e3,
  kb: 2 ** 10,
  m: 1e6,
  mb: 2 ** 20,
  g: 1e9,
  gb: 2 ** 30,
};

export function reject(reason: string): never {
  throw new SettingError(reason);
}

/** A setting of one word. */
export function single<Value>(
  value: Value,
  options: SettingOptions,
  parse: (word: string) => Value,
  format: (value: Value) => string = String,
): Setting<Value> {
  return {
    ...options,
    default: value,
    parse: (words) =>
      words.length === 1 ? parse(words[0]) : reject('wrong number of arguments: it takes one'),
    format,
  };
}

export function text(value: string, options: SettingOptions): Setting<string> {
  return single(value, options, (word) => word);
}

export function boolean(value: boolean, options: SettingOptions): Setting<boolean> {
  const parse = (word: string): boolean =>
    /^(yes|no)$/i.test(word) ? word.toLowerCase() === 'yes' : reject("argument must be 'yes' or 'no'");
  return single(value, options, parse, (each) => (each ? 'yes' : 'no'));
}

export function oneOf<const Word extends string>(
  value: NoInfer<Word>,
  words: readonly Word[],
  options: SettingOptions,
): Setting<Word> {
  const parse = (word: string): Word =>
    words.find((each) => each.toLowerCase() === word.toLowerCase()) ??
    reject(`argument(s) must be one of the following: ${words.join(', ')}`);
  return single<Word>(value, options, parse);
}

export function integer(value: number, options: SettingOptions & Range): Setting<number> {
  const parse = (word: string): number =>
    /^-?\d+$/.test(word)
      ? within(Number(word) || 0, options)
      : reject("argument couldn't be parsed into an integer");
  return single(value, options, parse, formatInteger);
}

/** A size in bytes, which may carry a unit. */
export function memory(value: number, options: SettingOptions & Range): Setting<number> {
  return single(value, options, (word) => within(parseSize(word), options), formatInteger);
}

export function parseSize(word: string): number {
  const [, digits, unit = ''] = /^(\d+)([kmg]?b?)$/i.exec(word) ?? [];
  if (digits === undefined) reject('argument must be a memory value, written like 2gb');
  return within(Number(digits) * SIZE_UNITS[unit.toLowerCase()], { max: 2 ** 64 });
}

function within(value: number, { min = 0, max = 2 ** 63 }: Range): number {
  if (value >= min && value <= max) return value;
  return reject(`argument must be between ${formatInteger(min)} and ${formatInteger(max)} inclusive`);
}

/** The largest 64-bit integer reads as 2^63, and must print as it was written. */
function formatInteger(value: number): string {
  return String(value === 2 ** 63 ? BigInt(value) - 1n : BigInt(value));
}
