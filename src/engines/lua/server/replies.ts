// Valkey's conversions between replies and Lua values.
import { type ExactReply, reply } from 'graftkv/module';
import type { Meter } from '../vm/meter.ts';
import { numberToText, truncate } from '../vm/numbers.ts';
import { LuaTable } from '../vm/table.ts';
import { beforeNul, type LuaValue } from '../vm/values.ts';

/** With the error below it, this is the deepest reply that the server takes. */
const DEEPEST_REPLY = 999;
const BYTES_PER_REPLY = 48;
const FINAL_LINE_BREAKS = /(?<![\r\n])[\r\n]+$/;

/** `{err = 'CODE message'}`. Text with no code before it gets `ERR`. */
export function errorTable(text: string): LuaTable {
  const space = text.indexOf(' ');
  const message = text
    .slice(space + 1)
    .replace(/^[\r\n]+/, '')
    .replace(FINAL_LINE_BREAKS, '');
  return LuaTable.of({
    err: `${space < 0 ? 'ERR' : text.slice(0, space)} ${message}`,
  });
}

/** What a command's reply is to a script that asked for this protocol. */
export function toLua(value: ExactReply, resp: 2 | 3): LuaValue {
  switch (value.type) {
    case 'bulk':
    case 'boolean':
      return value.value;
    case 'integer':
      return Number(value.value);
    case 'null':
    case 'null-array':
      return resp === 2 ? false : null;
    case 'array':
      return new LuaTable(value.value.map((item) => toLua(item, resp)));
    case 'status':
      return LuaTable.of({ ok: value.value });
    case 'error':
      return errorTable(value.value);
    case 'double':
      return LuaTable.of({ double: value.value });
    case 'big-number':
      return LuaTable.of({ big_number: value.digits ?? String(value.value) });
    case 'verbatim':
      return LuaTable.of({
        verbatim_string: LuaTable.of({
          string: value.value,
          format: value.format ?? 'txt',
        }),
      });
    case 'set':
      return LuaTable.of({
        set: tableOf(value.value.map((member) => [toLua(member, resp), true])),
      });
    case 'map':
      return LuaTable.of({
        map: tableOf(value.value.map((pair) => pair.map((part) => toLua(part, resp)))),
      });
  }
}

function tableOf(entries: LuaValue[][]): LuaTable {
  const table = new LuaTable();
  for (const [key, value] of entries) table.set(key, value);
  return table;
}

/** A number as a command's argument: every digit of an integer, and the rest as Valkey writes a score. */
export function numberToArgument(value: number): string {
  if (Number.isSafeInteger(value)) return String(value);
  if (!Number.isFinite(value)) return numberToText(value);
  if (Number.isInteger(value) && Math.abs(value) <= 2 ** 62) return String(BigInt(value));
  const scientific = value.toExponential();
  const [mantissa, exponent] = scientific.split('e');
  const trailingZeros = Number(exponent) - mantissa.replace(/\D/g, '').length + 1;
  if (trailingZeros >= 0)
    return trailingZeros < 8 ? mantissa.replace('.', '') + '0'.repeat(trailingZeros) : scientific;
  return trailingZeros > -7 || Math.abs(Number(exponent)) < 4 ? String(value) : scientific;
}

/** Turns what a script returns into its reply. It reads tables raw, so no more of the script runs. */
export class ReplyBuilder {
  readonly #meter: Meter;
  readonly #resp: 2 | 3;
  #deepest = DEEPEST_REPLY;
  #bytes = 0;

  constructor(meter: Meter, resp: 2 | 3) {
    this.#meter = meter;
    this.#resp = resp;
  }

  build(value: LuaValue, depth = 0): ExactReply {
    if (typeof value === 'string') return reply.bulk(value);
    if (typeof value === 'number') {
      const whole = truncate(value);
      return reply.integer(Number.isSafeInteger(whole) ? whole : BigInt(whole));
    }
    if (typeof value === 'boolean' && this.#resp === 3) return reply.boolean(value);
    if (value === true) return reply.integer(1);
    if (!(value instanceof LuaTable)) return reply.null();
    if (depth < this.#deepest) return scalarIn(value) ?? this.#collection(value, depth + 1);
    // Each further branch of a cyclic table would run as deep again.
    this.#deepest = 0;
    return reply.error('ERR reached lua stack limit');
  }

  #collection(table: LuaTable, depth: number): ExactReply {
    const map = table.get('map');
    if (map instanceof LuaTable)
      return reply.map(
        map.entries().map(([key, value]) => [this.#item(key, depth), this.#item(value, depth)]),
      );
    const set = table.get('set');
    if (set instanceof LuaTable) return reply.set(set.entries().map(([member]) => this.#item(member, depth)));
    const items: ExactReply[] = [];
    for (let item = table.get(1); item !== null; item = table.get(items.length + 1))
      items.push(this.#item(item, depth));
    return reply.array(items);
  }

  /** Tables that share their parts can stand for a reply of any size. */
  #item(value: LuaValue, depth: number): ExactReply {
    this.#bytes += BYTES_PER_REPLY;
    this.#meter.allow(this.#bytes);
    this.#meter.spend(1);
    return this.build(value, depth);
  }
}

/** The reply that a table such as `{ok = 'OK'}` stands for. */
function scalarIn(table: LuaTable): ExactReply | undefined {
  if (table.hashSize === 0) return undefined;
  const error = table.get('err');
  if (typeof error === 'string') return reply.error(beforeNul(error).replace(FINAL_LINE_BREAKS, ''));
  const status = table.get('ok');
  if (typeof status === 'string') return reply.status(beforeNul(status));
  const double = table.get('double');
  if (typeof double === 'number') return reply.double(double);
  const digits = table.get('big_number');
  if (typeof digits === 'string') return reply.bigNumber(digits);
  const verbatim = table.get('verbatim_string');
  if (!(verbatim instanceof LuaTable)) return undefined;
  const [text, format] = [verbatim.get('string'), verbatim.get('format')];
  if (typeof text !== 'string' || typeof format !== 'string') return undefined;
  return reply.verbatim(text, beforeNul(format).slice(0, 3).padEnd(3));
}
