import { brand } from './reply.ts';

interface Range {
  min?: number;
  max?: number;
}

/** What the server reads from an `Arg`. */
export type ArgDescription = (
  | { readonly kind: 'key'; readonly access: 'read' | 'write' }
  | { readonly kind: 'channel'; readonly isPattern: boolean }
  | { readonly kind: 'string' | 'bytes' | 'bigint' | 'flag' }
  | { readonly kind: 'integer' | 'number'; readonly range: Range }
  | { readonly kind: 'oneOf'; readonly words: readonly string[] }
  | { readonly kind: 'json'; readonly schema: object }
) & {
  readonly token?: string;
  readonly isOptional?: boolean;
  readonly fallback?: unknown;
  readonly isMany?: boolean;
  readonly isRedacted?: boolean;
};

/**
 * One argument of a command. The server parses it, names it in errors, and derives the command's arity, key
 * specs and COMMAND DOCS from it. Arguments come in the order declared; those with a token follow, in any
 * order and letter case.
 */
export interface Arg<T> {
  readonly [brand]: ArgDescription;
  /** It may be left out. */
  optional(): Arg<T | undefined>;
  /** It may be left out, and is `value` then. */
  default(value: T): Arg<T>;
  /** It follows `word`, as in `COUNT 10`. */
  token(word: string): Arg<T>;
  /** One or more, to the end, or to the first of the command's tokens. */
  many(): Arg<T[]>;
  /** SLOWLOG and MONITOR show `(redacted)` for it. C: `RedactClientCommandArgument`. */
  redacted(): Arg<T>;
}

/** The values that a command's `run` gets for its declared arguments. */
export type ArgValues<Args extends Record<string, Arg<unknown>>> = {
  [Name in keyof Args]: Args[Name] extends Arg<infer T> ? T : never;
};

function describe<T>(description: ArgDescription): Arg<T> {
  return {
    [brand]: description,
    optional: () => describe({ ...description, isOptional: true }),
    default: (fallback) => describe({ ...description, isOptional: true, fallback }),
    token: (word) => describe({ ...description, token: word.toUpperCase() }),
    many: () => describe({ ...description, isMany: true }),
    redacted: () => describe({ ...description, isRedacted: true }),
  };
}

/** The kinds of argument. */
export const arg = {
  /** A key, which ACL checks for `access`. 'write' includes reading. C: `KeyAtPosWithFlags`. */
  key: (access: 'read' | 'write'): Arg<string> => describe({ kind: 'key', access }),
  /**
   * A pub/sub channel or, with `pattern`, a pattern of them, which ACL checks. C: `ChannelAtPosWithFlags`.
   */
  channel: (options: { pattern?: boolean } = {}): Arg<string> =>
    describe({ kind: 'channel', isPattern: options.pattern ?? false }),
  string: (): Arg<string> => describe({ kind: 'string' }),
  /** The argument's bytes, with no conversion to text. */
  bytes: (): Arg<Buffer> => describe({ kind: 'bytes' }),
  /** A whole number that a `number` holds exactly. C: `StringToLongLong`. */
  integer: (range: Range = {}): Arg<number> => describe({ kind: 'integer', range }),
  /** Any 64-bit integer. */
  bigint: (): Arg<bigint> => describe({ kind: 'bigint' }),
  /** A double, `inf` included. C: `StringToDouble`. */
  number: (range: Range = {}): Arg<number> => describe({ kind: 'number', range }),
  /** One of `words`, in any letter case. `run` gets it as it is spelled here. */
  oneOf: <const Word extends string>(...words: Word[]): Arg<Word> => describe({ kind: 'oneOf', words }),
  /** Whether `word` is given. */
  flag: (word: string): Arg<boolean> =>
    describe({ kind: 'flag', token: word.toUpperCase(), isOptional: true, fallback: false }),
  /** A JSON document that is valid under the JSON Schema `schema`. */
  json: <T>(schema: object): Arg<T> => describe({ kind: 'json', schema }),
};
