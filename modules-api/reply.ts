/** Anything that can be a key, an argument or a stored value. */
export type Data = string | number | bigint | Uint8Array;

/** Only the API makes branded values, so an author's `{ type: 'set' }` is just a map. */
export const brand: unique symbol = Symbol.for('graftkv.brand');

/** The pairs of a map, or of a reply's attributes, in order. */
export type ExactPairs = readonly (readonly [ExactReply, ExactReply])[];

interface Exact<Type, Payload> {
  readonly [brand]: 'reply';
  readonly type: Type;
  readonly value: Payload;
  /** The three-letter format of a verbatim string, such as `txt`. */
  readonly format?: string;
  /** The text of a big number that was given as text. It goes out in place of `value`. */
  readonly digits?: string;
  /** RESP3 attributes that came before this reply. C: `CallReplyAttribute`. */
  readonly attributes?: ExactPairs;
}

/**
 * A reply whose RESP type is spelled out. Readable by engines; returning it passes it on unchanged.
 * An error's value starts with its code: `WRONGTYPE Operation against…`. C: `ValkeyModuleCallReply`.
 */
export type ExactReply =
  | Exact<'status' | 'error' | 'bulk' | 'verbatim', string>
  | Exact<'integer' | 'big-number', number | bigint>
  | Exact<'double', number>
  | Exact<'boolean', boolean>
  | Exact<'null' | 'null-array', null>
  | Exact<'array' | 'set', readonly ExactReply[]>
  | Exact<'map', ExactPairs>;

/**
 * What a command returns. Strings and bytes go out as bulk, whole numbers as integers, other numbers
 * as doubles, objects as maps. A RESP2 client gets each in its RESP2 form. C: the `ReplyWith` family.
 */
export type Reply =
  | Data
  | boolean
  | null
  | ExactReply
  | readonly Reply[]
  | ReadonlyMap<Reply, Reply>
  | ReadonlySet<Reply>
  | { readonly [field: string]: Reply };

/** A called command's reply as plain values. Integers are numbers, bigints past 2^53. */
export type Value = string | number | bigint | boolean | null | Value[] | Map<Value, Value> | Set<Value>;

class ExactValue<Type, Payload> implements Exact<Type, Payload> {
  declare readonly type: Type;
  declare readonly value: Payload;
  declare format?: string;
  declare attributes?: ExactPairs;

  constructor(type: Type, value: Payload) {
    this.type = type;
    this.value = value;
  }

  get [brand](): 'reply' {
    return 'reply';
  }
}

/** Whether `value` was made by `reply` or came from `callExact`. */
export function isExactReply(value: unknown): value is ExactReply {
  return typeof value === 'object' && value !== null && brand in value && value[brand] === 'reply';
}

const NULL: ExactReply = new ExactValue('null', null);
const NULL_ARRAY: ExactReply = new ExactValue('null-array', null);

/** Makes replies of a stated RESP type, where the plain value would go out as another. */
export const reply = {
  /** `+text`. Line breaks become spaces. C: `ReplyWithSimpleString`. */
  status: (text: string): ExactReply => new ExactValue('status', text),
  /** `-text`, which starts with its code. It may stand inside an array. C: `ReplyWithError`. */
  error: (text: string): ExactReply => new ExactValue('error', text),
  /** C: `ReplyWithString`. */
  bulk: (text: string): ExactReply => new ExactValue('bulk', text),
  /** A whole number within 64 bits. C: `ReplyWithLongLong`. */
  integer: (value: number | bigint): ExactReply => new ExactValue('integer', value),
  /** A double even when it is whole. C: `ReplyWithDouble`. */
  double: (value: number): ExactReply => new ExactValue('double', value),
  /**
   * Text goes out unchecked, with line breaks as spaces; its `value` is NaN if it is no integer. C:
   * `ReplyWithBigNumber`.
   */
  bigNumber(value: bigint | string): ExactReply {
    if (typeof value === 'bigint') return new ExactValue('big-number', value);
    const parsed = /^[+-]?\d+$/.test(value) ? BigInt(value) : Number.NaN;
    return Object.assign(new ExactValue('big-number' as const, parsed), { digits: value });
  },
  /** C: `ReplyWithBool`. */
  boolean: (value: boolean): ExactReply => new ExactValue('boolean', value),
  /** C: `ReplyWithNull`. */
  null: (): ExactReply => NULL,
  /** RESP2's `*-1`. C: `ReplyWithNullArray`. */
  nullArray: (): ExactReply => NULL_ARRAY,
  /** C: `ReplyWithArray`. */
  array: (items: readonly ExactReply[]): ExactReply => new ExactValue('array', items),
  /** C: `ReplyWithSet`. */
  set: (items: readonly ExactReply[]): ExactReply => new ExactValue('set', items),
  /** C: `ReplyWithMap`. */
  map: (pairs: ExactPairs): ExactReply => new ExactValue('map', pairs),

  /** Text that a client shows as it is. `format` has three letters. C: `ReplyWithVerbatimStringType`. */
  verbatim(text: string, format = 'txt'): ExactReply {
    return Object.assign(new ExactValue('verbatim' as const, text), { format });
  },

  /** `value` with RESP3 attributes before it, which a RESP2 client does not get. C: `ReplyWithAttribute`. */
  withAttributes(value: ExactReply, attributes: ExactPairs): ExactReply {
    return Object.assign(new ExactValue(value.type, value.value), value, {
      attributes,
    });
  },
};

/** `+OK`. */
export const OK: ExactReply = reply.status('OK');

/** Throw it to answer `-CODE message`. A failed `call` throws it. */
export class ReplyError extends Error {
  /** The first word of the error reply, which clients match on: `ERR` unless another is given. */
  readonly code: string;

  constructor(message: string, code = 'ERR') {
    super(message);
    this.name = 'ReplyError';
    this.code = code;
  }
}
