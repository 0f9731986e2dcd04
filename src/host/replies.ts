// Sends what a module returned. An aggregate is converted whole before any of it is sent, so a bad
// value deep inside one becomes an error reply rather than half a reply.
import { type ExactPairs, type ExactReply, isExactReply, type Reply, reply } from 'graftkv/module';
import { toInt64 } from '../resp/numbers.ts';
import { type ReplySink, singleLine } from '../resp/reply-sink.ts';
import type { Codec } from './codec.ts';

/** A cyclic value passes any limit. */
export const DEEPEST_REPLY = 1000;

/** Throws a `TypeError`, with nothing sent, for a value that is not a `Reply`. */
export function sendReply(sink: ReplySink, codec: Codec, value: Reply): void {
  if (typeof value === 'string') sink.bulk(codec.encode(value));
  else if (typeof value === 'number' && Number.isSafeInteger(value)) sink.integer(value);
  else send(sink, new Conversion(codec).convert(value));
}

/** Spells a value out as exact replies whose strings are bytes. */
class Conversion {
  private depth = 0;

  constructor(private readonly codec: Codec) {}

  convert(value: unknown): ExactReply {
    if (value === null || value === undefined) return reply.null();
    if (typeof value === 'string' || value instanceof Uint8Array) return reply.bulk(this.codec.encode(value));
    if (typeof value === 'boolean') return reply.boolean(value);
    if (typeof value === 'number') return isInt64(value) ? reply.integer(value) : reply.double(value);
    if (typeof value === 'bigint') return isInt64(value) ? reply.integer(value) : reply.bigNumber(value);
    if (typeof value !== 'object' || value instanceof Promise) {
      throw new TypeError(
        `a ${value instanceof Promise ? 'promise' : typeof value} cannot be part of a reply`,
      );
    }
    if (++this.depth > DEEPEST_REPLY)
      throw new TypeError(`a reply is cyclic, or nested over ${DEEPEST_REPLY} deep`);
    const converted = this.convertObject(value);
    this.depth--;
    return converted;
  }

  private convertObject(value: object): ExactReply {
    if (isExactReply(value)) {
      const converted = this.convertExact(value);
      return value.attributes ? reply.withAttributes(converted, this.pairs(value.attributes)) : converted;
    }
    if (Array.isArray(value)) return reply.array(this.items(value));
    if (value instanceof Set) return reply.set(this.items(value));
    return reply.map(this.pairs(value instanceof Map ? value : Object.entries(value)));
  }

  private convertExact(exact: ExactReply): ExactReply {
    switch (exact.type) {
      case 'status':
      case 'error':
      case 'bulk':
        return reply[exact.type](this.codec.encode(exact.value));
      case 'verbatim':
        return reply.verbatim(
          this.codec.encode(exact.value),
          checkFormat(this.codec.encode(exact.format ?? 'txt')),
        );
      case 'array':
      case 'set':
        return reply[exact.type](this.items(exact.value));
      case 'map':
        return reply.map(this.pairs(exact.value));
      case 'integer':
        if (!isInt64(exact.value)) throw new TypeError(`${exact.value} is not a 64-bit integer`);
        return exact;
      case 'big-number':
        return reply.bigNumber(
          exact.digits === undefined ? BigInt(exact.value) : singleLine(this.codec.encode(exact.digits)),
        );
      case 'double':
        return reply.double(Number(exact.value));
      default:
        return exact;
    }
  }

  private items(values: Iterable<unknown>): ExactReply[] {
    const items: ExactReply[] = [];
    for (const value of values) items.push(this.convert(value));
    return items;
  }

  private pairs(pairs: Iterable<readonly [unknown, unknown]>): ExactPairs {
    return Array.from(pairs, ([key, value]) => [this.convert(key), this.convert(value)]);
  }
}

function checkFormat(format: string): string {
  if (format.length === 3) return format;
  throw new TypeError("a verbatim string's format is three letters, such as txt");
}

function isInt64(value: number | bigint): boolean {
  if (typeof value === 'bigint') return toInt64(value) !== undefined;
  return Number.isInteger(value) && value >= -(2 ** 63) && value < 2 ** 63;
}

function send(sink: ReplySink, exact: ExactReply): void {
  if (exact.attributes !== undefined && sink.protocol === 3) {
    sink.attributes(exact.attributes.length);
    sendPairs(sink, exact.attributes);
  }
  switch (exact.type) {
    case 'status':
      return sink.status(singleLine(exact.value));
    case 'error':
      return sink.error(exact.value);
    case 'bulk':
      return sink.bulk(exact.value);
    case 'verbatim':
      return sink.verbatim(exact.value, exact.format);
    case 'integer':
      return sink.integer(exact.value);
    case 'big-number':
      return sink.bigNumber(exact.digits ?? String(exact.value));
    case 'double':
      return sink.double(exact.value);
    case 'boolean':
      return sink.boolean(exact.value);
    case 'null':
      return sink.null();
    case 'null-array':
      return sink.nullArray();
    case 'map':
      sink.map(exact.value.length);
      return sendPairs(sink, exact.value);
    default:
      sink[exact.type](exact.value.length);
      for (const item of exact.value) send(sink, item);
  }
}

function sendPairs(sink: ReplySink, pairs: ExactPairs): void {
  for (const pair of pairs) for (const part of pair) send(sink, part);
}
