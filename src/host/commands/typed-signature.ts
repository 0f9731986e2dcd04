import type { Arg } from 'graftkv/module';
import { type KeySpec, keysFrom } from '../../execution/key-specs.ts';
import { CommandError, errors, fail } from '../../resp/errors.ts';
import type { Argv } from '../../resp/request-parser.ts';
import type { Codec } from '../codec.ts';
import { Parameter } from './parameter.ts';
import { KEY_ACCESS, type Signature } from './signature.ts';

/** Told that the words of `argv` from `from` up to `to` belong to `parameter`. */
type Visit = (parameter: Parameter, from: number, to: number) => void;

/** The signature of a command with typed arguments, which start at `offset`. */
export class TypedSignature implements Signature {
  private readonly parameters: readonly Parameter[];
  private readonly positional: readonly Parameter[];
  private readonly byToken = new Map<string, Parameter>();
  private readonly requiredTokens: readonly Parameter[];
  /** Each name with its default. Copying it gives every parsed object the same shape. */
  private readonly defaults: Readonly<Record<string, unknown>>;

  constructor(
    private readonly commandName: string,
    args: Readonly<Record<string, Arg<unknown>>>,
    private readonly offset: number,
    codec: Codec,
  ) {
    this.parameters = Object.entries(args).map(([name, declared]) => new Parameter(name, declared, codec));
    this.positional = this.parameters.filter(({ description }) => description.token === undefined);
    for (const parameter of this.parameters) {
      const { token } = parameter.description;
      if (token === undefined) continue;
      if (this.byToken.has(token)) throw new TypeError(`two arguments have the token ${token}`);
      this.byToken.set(token, parameter);
    }
    this.requiredTokens = [...this.byToken.values()].filter(({ description }) => !description.isOptional);
    this.defaults = Object.fromEntries(
      this.parameters.map(({ name, description }) => [name, description.fallback]),
    );
    this.checkOrder();
  }

  get description(): Signature['description'] {
    const { parameters } = this;
    const required = this.positional.filter(({ description }) => !description.isOptional);
    const fewest = this.offset + required.length + 2 * this.requiredTokens.length;
    const isFixed = parameters.every(({ description }) => !description.isOptional && !description.isMany);
    const has = (test: (parameter: Parameter) => boolean | undefined): true | undefined =>
      parameters.some(test) || undefined;
    return {
      arity: isFixed ? fewest : -fewest,
      syntax: [...this.positional, ...this.byToken.values()].map(({ syntax }) => syntax).join(' '),
      keys: parameters.flatMap((parameter) => this.keySpecOf(parameter)),
      findKeys:
        has(({ description }) => description.kind === 'key') &&
        ((argv) =>
          this.words(argv)?.flatMap(({ index, parameter: { description } }) =>
            description.kind === 'key' ? [{ index, access: KEY_ACCESS[description.access] }] : [],
          )),
      findChannels:
        has(({ description }) => description.kind === 'channel') &&
        ((argv) =>
          (this.words(argv) ?? []).flatMap(({ index, parameter: { description } }) =>
            description.kind === 'channel'
              ? [{ channel: argv[index], isPattern: description.isPattern }]
              : [],
          )),
      findSecrets: has(({ description }) => description.isRedacted) && ((argv) => this.secretsIn(argv)),
    };
  }

  parse(argv: Argv): Record<string, unknown> {
    const values = { ...this.defaults };
    this.walk(argv, ({ name, convert, description }, from, to) => {
      values[name] = description.isMany ? argv.slice(from, to).map(convert) : convert(argv[from]);
    });
    return values;
  }

  private walk(argv: Argv, visit: Visit): void {
    let at = this.offset;
    for (const parameter of this.positional) {
      const { isOptional, isMany } = parameter.description;
      if (isOptional && (at === argv.length || this.tokenAt(argv, at))) break;
      const from = at++;
      while (isMany && at < argv.length && !this.tokenAt(argv, at)) at++;
      visit(parameter, from, at);
    }
    if (at < argv.length || this.requiredTokens.length > 0) this.walkTokens(argv, at, visit);
  }

  private walkTokens(argv: Argv, start: number, visit: Visit): void {
    if (this.byToken.size === 0) fail(errors.arity(this.commandName));
    const missing = new Set(this.requiredTokens);
    for (let at = start; at < argv.length; ) {
      const parameter = this.tokenAt(argv, at) ?? fail(errors.syntax);
      const { kind, isMany, token } = parameter.description;
      const from = kind === 'flag' ? at : at + 1;
      if (from === argv.length) fail(`${errors.syntax}: ${token} needs a value`);
      at = isMany ? argv.length : from + 1;
      missing.delete(parameter);
      visit(parameter, from, at);
    }
    for (const { description } of missing) fail(`${errors.syntax}: ${description.token} is required`);
  }

  private tokenAt(argv: Argv, at: number): Parameter | undefined {
    return this.byToken.size === 0 ? undefined : this.byToken.get(argv[at].toUpperCase());
  }

  /**
   * Each word with its parameter, or undefined if they do not fit, in which case the command will not run.
   */
  private words(argv: Argv): { index: number; parameter: Parameter }[] | undefined {
    const words: { index: number; parameter: Parameter }[] = [];
    try {
      this.walk(argv, (parameter, from, to) => {
        for (let index = from; index < Math.min(to, argv.length); index++) words.push({ index, parameter });
      });
      return words;
    } catch (error) {
      if (error instanceof CommandError) return undefined;
      throw error;
    }
  }

  /** In a line that does not fit, any word may be the secret. */
  private secretsIn(argv: Argv): number[] {
    const secrets = this.words(argv)?.filter(({ parameter }) => parameter.description.isRedacted);
    return secrets?.map(({ index }) => index) ?? [...argv.keys()].slice(this.offset);
  }

  private keySpecOf(parameter: Parameter): KeySpec[] {
    const { description } = parameter;
    if (description.kind !== 'key') return [];
    const { token, isMany, access } = description;
    const begin =
      token === undefined
        ? this.offset + this.positional.indexOf(parameter)
        : { keyword: token, startFrom: this.offset };
    return [keysFrom(begin, { last: isMany ? -1 : 0 }, ...KEY_ACCESS[access])];
  }

  private checkOrder(): void {
    for (const [index, { name, description }] of this.positional.entries()) {
      const before = this.positional[index - 1];
      if (before?.description.isMany)
        throw new TypeError(
          `args.${name} follows args.${before.name}, which takes the rest; give it a token`,
        );
      if (before?.description.isOptional && !description.isOptional) {
        throw new TypeError(
          `args.${name} is required but follows the optional args.${before.name}; swap them`,
        );
      }
    }
  }
}
