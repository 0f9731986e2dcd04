import { LibraryError } from '../vm/errors.ts';
import { type Meter, TextBuilder } from '../vm/meter.ts';
import { numberToText } from '../vm/numbers.ts';
import { LuaTable } from '../vm/table.ts';
import { type LuaValue, typeName } from '../vm/values.ts';
import { JSON_NULL, type JsonSettings } from './json-settings.ts';

/** Control bytes, DEL, the quote and both slashes. Other bytes pass as they are, valid UTF-8 or not. */
const NEEDS_ESCAPE = /[^ !#-.0-[\]-~\x80-\xff]/g;
const ESCAPED_AT_ONCE = 1 << 16;

export function encodeJson(value: LuaValue, settings: JsonSettings, meter: Meter): string {
  const encoder = new JsonEncoder(settings, meter);
  encoder.add(value, 1);
  return encoder.text.finish();
}

class JsonEncoder {
  readonly text: TextBuilder;
  readonly #settings: JsonSettings;

  constructor(settings: JsonSettings, meter: Meter) {
    this.text = new TextBuilder(meter);
    this.#settings = settings;
  }

  add(value: LuaValue, depth: number): void {
    if (typeof value === 'string') this.#addString(value);
    else if (typeof value === 'number') this.text.add(this.#numberText(value));
    else if (typeof value === 'boolean') this.text.add(String(value));
    else if (value === null || value === JSON_NULL) this.text.add('null');
    else if (value instanceof LuaTable) this.#addTable(value, depth);
    else throw cannotSerialise(value, 'type not supported');
  }

  #addString(value: string): void {
    this.text.add('"');
    for (let at = 0; at < value.length; at += ESCAPED_AT_ONCE)
      this.text.add(value.slice(at, at + ESCAPED_AT_ONCE).replace(NEEDS_ESCAPE, escapeCharacter));
    this.text.add('"');
  }

  #numberText(value: number): string {
    const { encodesInvalidNumbers, precision } = this.#settings;
    if (Number.isFinite(value) || encodesInvalidNumbers === true) return numberToText(value, precision);
    if (encodesInvalidNumbers === 'null') return 'null';
    throw cannotSerialise(value, 'must not be NaN or Inf');
  }

  #addTable(table: LuaTable, depth: number): void {
    if (depth > this.#settings.encodeDepth)
      throw new LibraryError(`Cannot serialise, excessive nesting (${depth})`);
    const length = this.#arrayLength(table);
    if (length === 0) {
      this.#addObject(table, depth);
      return;
    }
    for (let index = 1; index <= length; index++) {
      this.text.add(index === 1 ? '[' : ',');
      this.add(table.get(index), depth + 1);
    }
    this.text.add(']');
  }

  #addObject(table: LuaTable, depth: number): void {
    this.text.add('{');
    for (const [index, [key, value]] of table.entries().entries()) {
      if (typeof key !== 'string' && typeof key !== 'number')
        throw cannotSerialise(key, 'table key must be a number or string');
      if (index > 0) this.text.add(',');
      this.#addString(typeof key === 'string' ? key : this.#numberText(key));
      this.text.add(':');
      this.add(value, depth + 1);
    }
    this.text.add('}');
  }

  /** The largest index, or 0 for a table that goes out as an object. */
  #arrayLength(table: LuaTable): number {
    const { length, items } = table.shape();
    const { sparseRatio, sparseSafe, convertsSparse } = this.#settings;
    if (sparseRatio === 0 || length <= items * sparseRatio || length <= sparseSafe) return length;
    if (convertsSparse) return 0;
    throw cannotSerialise(table, 'excessively sparse array');
  }
}

function escapeCharacter(character: string): string {
  if (character === '/') return '\\/';
  return character === '\x7f' ? '\\u007f' : JSON.stringify(character).slice(1, -1);
}

function cannotSerialise(value: LuaValue, reason: string): LibraryError {
  return new LibraryError(`Cannot serialise ${typeName(value)}: ${reason}`);
}
