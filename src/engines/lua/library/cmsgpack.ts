// MessagePack, as lua-cmsgpack 0.4.0 reads and writes it: no binary or extension types.
import { ArgumentError, LibraryError } from '../vm/errors.ts';
import { type Meter, TextBuilder } from '../vm/meter.ts';
import { type Arguments, library, MOST_RESULTS } from '../vm/native.ts';
import { LuaTable } from '../vm/table.ts';
import type { LuaValue } from '../vm/values.ts';
import { packFloat, packInteger, unpackFloat, unpackInteger } from './binary.ts';

/** A table below this many others is written as nil, which is what ends a cycle. */
const DEEPEST_PACKED = 16;
const DEEPEST_UNPACKED = 1000;
const BYTES_PER_TABLE = 128;

const NIL = 0xc0;
const FALSE = 0xc2;
const TRUE = 0xc3;
const FLOAT = 0xca;
const DOUBLE = 0xcb;

/** A type whose header holds a count: in the marker itself up to `mostFixed`, and otherwise after it. */
interface Family {
  fixed: number;
  mostFixed: number;
  /** The first of the consecutive markers whose counts take `widths` bytes. */
  first: number;
  widths: number[];
}
const UNSIGNED: Family = {
  fixed: 0x00,
  mostFixed: 127,
  first: 0xcc,
  widths: [1, 2, 4, 8],
};
const STRING: Family = {
  fixed: 0xa0,
  mostFixed: 31,
  first: 0xd9,
  widths: [1, 2, 4],
};
const ARRAY: Family = {
  fixed: 0x90,
  mostFixed: 15,
  first: 0xdc,
  widths: [2, 4],
};
const MAP: Family = { fixed: 0x80, mostFixed: 15, first: 0xde, widths: [2, 4] };
const FIRST_SIGNED = 0xd0;
const FIRST_FIXED_NEGATIVE = 0xe0;

export function messagePackLibrary(): LuaTable {
  return library(
    {
      pack,
      unpack: (args) => unpack(args, 0, 0),
      unpack_one: (args) => unpack(args, 1, args.int32(2, 0)),
      unpack_limit: (args) => unpack(args, args.int32(2), args.int32(3, 0)),
    },
    { _NAME: 'cmsgpack', _VERSION: 'lua-cmsgpack 0.4.0' },
  );
}

function pack(args: Arguments): string {
  if (args.count === 0) throw new ArgumentError(0, 'MessagePack pack needs input.');
  const text = new TextBuilder(args.machine.meter);
  for (const value of args.from(1)) packValue(text, value, 0);
  return text.finish();
}

function packValue(text: TextBuilder, value: LuaValue, depth: number): void {
  if (typeof value === 'string') {
    text.add(header(STRING, value.length));
    text.add(value);
  } else if (typeof value === 'number') text.add(packNumber(value));
  else if (typeof value === 'boolean') text.add(String.fromCharCode(value ? TRUE : FALSE));
  else if (value instanceof LuaTable && depth < DEEPEST_PACKED) packTable(text, value, depth + 1);
  else text.add(String.fromCharCode(NIL));
}

function packTable(text: TextBuilder, table: LuaTable, depth: number): void {
  const { length, items } = table.shape();
  if (length === items) {
    text.add(header(ARRAY, length));
    for (let index = 1; index <= length; index++) packValue(text, table.get(index), depth);
    return;
  }
  text.add(header(MAP, items));
  for (const entry of table.entries()) for (const part of entry) packValue(text, part, depth);
}

function packNumber(value: number): string {
  if (!Number.isInteger(value) || value >= 2 ** 63 || value < -(2 ** 63))
    return Math.fround(value) === value
      ? marked(FLOAT, packFloat(value, 4))
      : marked(DOUBLE, packFloat(value, 8));
  if (value >= 0) return header(UNSIGNED, value);
  if (value >= -32) return String.fromCharCode(value & 0xff);
  const choice = UNSIGNED.widths.findIndex((width) => value >= -(2 ** (8 * width - 1)));
  return marked(FIRST_SIGNED + choice, packInteger(value, UNSIGNED.widths[choice]));
}

function header({ fixed, mostFixed, first, widths }: Family, count: number): string {
  if (count <= mostFixed) return String.fromCharCode(fixed + count);
  const choice = widths.findIndex((width) => count < 2 ** (8 * width));
  return marked(first + choice, packInteger(count, widths[choice]));
}

function marked(marker: number, bytes: string): string {
  return String.fromCharCode(marker) + bytes;
}

/** With neither a limit nor an offset it returns every value. Otherwise the next offset, or -1, comes first. */
function unpack(args: Arguments, limit: number, offset: number): LuaValue[] {
  const input = args.string(1);
  if (offset < 0 || limit < 0)
    throw new LibraryError(
      `Invalid request to unpack with offset of ${offset} and limit of ${input.length}.`,
    );
  if (offset > input.length)
    throw new LibraryError(`Start offset ${offset} greater than input length ${input.length}.`);
  const readsAll = limit === 0 && offset === 0;
  const reader = new Unpacker(input, offset, args.machine.meter);
  const values: LuaValue[] = [];
  while (reader.at < input.length && (readsAll || values.length < limit)) {
    if (values.push(reader.value(0)) < MOST_RESULTS) continue;
    throw new LibraryError(
      'stack overflow (too many return values at once; use unpack_one or unpack_limit instead.)',
    );
  }
  return readsAll ? values : [reader.at === input.length ? -1 : reader.at, ...values];
}

/** Tables grow as their items are read, so a count that lies costs nothing. */
class Unpacker {
  at: number;
  readonly #input: string;
  readonly #meter: Meter;
  #bytes = 0;

  constructor(input: string, at: number, meter: Meter) {
    this.#input = input;
    this.at = at;
    this.#meter = meter;
  }

  value(depth: number): LuaValue {
    this.#grow(8);
    const marker = this.#take(1).charCodeAt(0);
    if (marker >= FIRST_FIXED_NEGATIVE) return marker - 0x100;
    if (marker === NIL) return null;
    if (marker === TRUE || marker === FALSE) return marker === TRUE;
    if (marker === FLOAT || marker === DOUBLE) return unpackFloat(this.#take(marker === FLOAT ? 4 : 8));
    const signedWidth: number | undefined = UNSIGNED.widths[marker - FIRST_SIGNED];
    if (signedWidth) return unpackInteger(this.#take(signedWidth), true);
    for (const family of [UNSIGNED, STRING, ARRAY, MAP]) {
      const count = this.#count(family, marker);
      if (count === undefined) continue;
      if (family === UNSIGNED) return count;
      return family === STRING ? this.#take(count) : this.#table(family === MAP, count, depth + 1);
    }
    throw new LibraryError('Bad data format in input.');
  }

  #count({ fixed, mostFixed, first, widths }: Family, marker: number): number | undefined {
    if (marker >= fixed && marker <= fixed + mostFixed) return marker - fixed;
    const width: number | undefined = widths[marker - first];
    // lua-cmsgpack reads a 64-bit unsigned integer through a signed one.
    return width && unpackInteger(this.#take(width), width === 8);
  }

  #table(hasKeys: boolean, count: number, depth: number): LuaTable {
    if (depth > DEEPEST_UNPACKED) throw new LibraryError('stack overflow (too many nested tables in input)');
    this.#grow(BYTES_PER_TABLE);
    const table = new LuaTable();
    for (let index = 1; index <= count; index++)
      table.set(hasKeys ? this.value(depth) : index, this.value(depth));
    return table;
  }

  #grow(bytes: number): void {
    this.#bytes += bytes;
    this.#meter.allow(this.#bytes);
    this.#meter.spend(1);
  }

  #take(length: number): string {
    if (this.at + length > this.#input.length) throw new LibraryError('Missing bytes in input.');
    this.at += length;
    return this.#input.slice(this.at - length, this.at);
  }
}
