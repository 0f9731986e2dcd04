import { type Arg, fromBytes } from 'graftkv/module';
import type { ArgDescription } from '../../../modules-api/arg.ts';
import { brand } from '../../../modules-api/reply.ts';
import { encodeUtf8 } from '../../resp/bytes.ts';
import { fail, messageOf } from '../../resp/errors.ts';
import { parseDouble, parseInt64 } from '../../resp/numbers.ts';
import type { Codec } from '../codec.ts';
import { compileSchema } from '../schemas.ts';

const DOCUMENTED_TYPES: Partial<Record<ArgDescription['kind'], string>> = {
  key: ':key',
  integer: ':integer',
  bigint: ':integer',
  number: ':double',
};

/** One declared argument of a module's command. */
export class Parameter {
  readonly description: ArgDescription;
  /** Turns one word into the value that `run` gets. Throws a `CommandError` that names the argument. */
  readonly convert: (word: string) => unknown;

  constructor(
    readonly name: string,
    declared: Arg<unknown>,
    codec: Codec,
  ) {
    this.description = declared?.[brand];
    if (this.description === undefined)
      throw new TypeError(`args.${name} must come from arg, as in arg.string()`);
    this.convert = converter(this.description, codec, (problem) =>
      fail(encodeUtf8(`ERR invalid ${name}: ${problem}`)),
    );
  }

  /** As a command's `syntax` writes it. */
  get syntax(): string {
    const { description } = this;
    const { kind, token, isMany, isOptional } = description;
    const asToken = (word: string): string => word.toUpperCase().replace(/[\s[\]<>|]/g, '_');
    const name = this.name.replace(/(?<=[a-z])(?=[A-Z])|[\W_]/g, '-').toLowerCase();
    const value =
      kind === 'oneOf'
        ? `<${description.words.map(asToken).join(' | ')}>`
        : name + (DOCUMENTED_TYPES[kind] ?? '');
    const words = [token && asToken(token), kind !== 'flag' && `${value}${isMany ? '...' : ''}`]
      .filter(Boolean)
      .join(' ');
    return isOptional ? `[${words}]` : words;
  }
}

type Refuse = (problem: string) => never;

function converter(description: ArgDescription, codec: Codec, refuse: Refuse): (word: string) => unknown {
  switch (description.kind) {
    case 'bytes':
      return (word) => Buffer.from(word, 'latin1');
    case 'flag':
      return () => true;
    case 'bigint':
      return (word) => BigInt(parseInt64(word) ?? refuse('value is not an integer or out of range'));
    case 'integer':
      return (word) => {
        const value = parseInt64(word);
        return within(
          typeof value === 'number' ? value : refuse('value is not an integer or out of range'),
          description.range,
          refuse,
        );
      };
    case 'number':
      return (word) =>
        within(parseDouble(word) ?? refuse('value is not a valid float'), description.range, refuse);
    case 'oneOf': {
      const words = new Map(description.words.map((word) => [word.toUpperCase(), word]));
      return (word) =>
        words.get(codec.decode(word).toUpperCase()) ??
        refuse(`must be one of ${description.words.join(', ')}`);
    }
    case 'json':
      return jsonConverter(description.schema, refuse);
    default:
      return (word) => codec.decodeNew(word);
  }
}

function within(value: number, { min, max }: { min?: number; max?: number }, refuse: Refuse): number {
  if (min !== undefined && value < min) refuse(`value is out of range, must be at least ${min}`);
  if (max !== undefined && value > max) refuse(`value is out of range, must be at most ${max}`);
  return value;
}

function jsonConverter(schema: object, refuse: Refuse): (word: string) => unknown {
  const validate = compileSchema(schema, 'value');
  return (word) => {
    let value: unknown;
    let problem: string | undefined;
    try {
      value = JSON.parse(fromBytes(Buffer.from(word, 'latin1')));
      problem = validate(value);
    } catch (error) {
      problem = `not valid JSON (${messageOf(error)})`;
    }
    return problem === undefined ? value : refuse(problem);
  };
}
