// JSON.parse will not do: strings are bytes here, cjson takes numbers that JSON does not (`0x10`, `inf`),
// and scripts match on its error messages.
import { LibraryError } from '../vm/errors.ts';
import { type Meter, TextBuilder } from '../vm/meter.ts';
import { parseNumberPrefix } from '../vm/numbers.ts';
import { LuaTable } from '../vm/table.ts';
import type { LuaValue } from '../vm/values.ts';
import { JSON_NULL, type JsonSettings } from './json-settings.ts';

/** The names are those that cjson's messages use. */
type Token =
  | 'T_OBJ_BEGIN'
  | 'T_OBJ_END'
  | 'T_ARR_BEGIN'
  | 'T_ARR_END'
  | 'T_COLON'
  | 'T_COMMA'
  | 'T_END'
  | 'T_STRING'
  | 'T_NUMBER'
  | 'T_BOOLEAN'
  | 'T_NULL'
  | 'invalid token'
  | 'invalid number'
  | 'invalid escape code'
  | 'invalid unicode escape code'
  | 'unexpected end of string';

const PUNCTUATION: Record<string, Token | undefined> = {
  '{': 'T_OBJ_BEGIN',
  '}': 'T_OBJ_END',
  '[': 'T_ARR_BEGIN',
  ']': 'T_ARR_END',
  ':': 'T_COLON',
  ',': 'T_COMMA',
  '\0': 'T_END',
};
const WORDS: [spelling: string, token: Token, value: LuaValue][] = [
  ['true', 'T_BOOLEAN', true],
  ['false', 'T_BOOLEAN', false],
  ['null', 'T_NULL', JSON_NULL],
];
const ESCAPES: Record<string, string | undefined> = {
  '"': '"',
  '\\': '\\',
  '/': '/',
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
};
const SPACE = /[ \t\n\r]*/y;
const PLAIN_TEXT = /[^"\\\0]*/y;
const NUMBER_LIKE = /[\w.+-]*/y;
const UNICODE_ESCAPE = /\\ud[89ab][\da-f]{2}\\ud[c-f][\da-f]{2}|\\u(?!d[89a-f])[\da-f]{4}/iy;
const NONSTANDARD_NUMBER = /^(?:\+|-?(?:0[\dx]|inf|nan))/i;
/** What a table takes, so that a short text cannot ask for a great many. */
const BYTES_PER_TABLE = 128;

export function decodeJson(text: string, settings: JsonSettings, meter: Meter): LuaValue {
  if (text.length >= 2 && text.slice(0, 2).includes('\0'))
    throw new LibraryError('JSON parser does not support UTF-16 or UTF-32');
  return new JsonDecoder(text, settings, meter).decode();
}

class JsonDecoder {
  readonly #text: string;
  readonly #settings: JsonSettings;
  readonly #meter: Meter;
  #at = 0;
  #tables = 0;
  /** Where the last token starts, or where it went wrong. */
  #tokenAt = 0;
  #tokenValue: LuaValue = null;

  constructor(text: string, settings: JsonSettings, meter: Meter) {
    this.#text = text;
    this.#settings = settings;
    this.#meter = meter;
  }

  decode(): LuaValue {
    const value = this.#value(this.#nextToken(), 1);
    this.#expect(this.#nextToken(), 'T_END', 'the end');
    return value;
  }

  #value(token: Token, depth: number): LuaValue {
    if (token === 'T_STRING' || token === 'T_NUMBER' || token === 'T_BOOLEAN' || token === 'T_NULL')
      return this.#tokenValue;
    if (token !== 'T_OBJ_BEGIN') this.#expect(token, 'T_ARR_BEGIN', 'value');
    if (depth > this.#settings.decodeDepth)
      throw new LibraryError(`Found too many nested data structures (${depth}) at character ${this.#at}`);
    this.#meter.allow(++this.#tables * BYTES_PER_TABLE);
    return token === 'T_OBJ_BEGIN' ? this.#object(depth) : this.#array(depth);
  }

  #object(depth: number): LuaTable {
    const table = new LuaTable();
    let token = this.#nextToken();
    if (token === 'T_OBJ_END') return table;
    for (; ; token = this.#nextToken()) {
      this.#expect(token, 'T_STRING', 'object key string');
      const key = this.#tokenValue;
      this.#expect(this.#nextToken(), 'T_COLON', 'colon');
      table.set(key, this.#value(this.#nextToken(), depth + 1));
      if (this.#ends('T_OBJ_END', 'comma or object end')) return table;
    }
  }

  #array(depth: number): LuaTable {
    const items: LuaValue[] = [];
    let token = this.#nextToken();
    if (token === 'T_ARR_END') return new LuaTable();
    for (; ; token = this.#nextToken()) {
      this.#meter.allow(items.push(this.#value(token, depth + 1)) * 8);
      if (this.#ends('T_ARR_END', 'comma or array end')) return new LuaTable(items);
    }
  }

  /** Reads the comma or the closing token that follows an item. */
  #ends(closing: Token, description: string): boolean {
    const token = this.#nextToken();
    if (token !== closing) this.#expect(token, 'T_COMMA', description);
    return token === closing;
  }

  #expect(found: Token, wanted: Token, description: string): void {
    if (found !== wanted)
      throw new LibraryError(`Expected ${description} but found ${found} at character ${this.#tokenAt + 1}`);
  }

  #nextToken(): Token {
    this.#meter.spend(1);
    if (this.#text.charCodeAt(this.#at) <= 0x20) this.#at += this.#peek(SPACE).length;
    this.#tokenAt = this.#at;
    const first = this.#text[this.#at] ?? '\0';
    if (first === '"') return this.#string();
    const punctuation = PUNCTUATION[first];
    if (punctuation) {
      this.#at++;
      return punctuation;
    }
    const word = WORDS.find(([spelling]) => this.#text.startsWith(spelling, this.#at));
    if (!word) return this.#number();
    this.#at += word[0].length;
    this.#tokenValue = word[2];
    return word[1];
  }

  #number(): Token {
    const text = this.#peek(NUMBER_LIKE);
    const isStandard = /^[-\d]/.test(text);
    if (NONSTANDARD_NUMBER.test(text)) {
      if (!this.#settings.decodesInvalidNumbers) return isStandard ? 'invalid number' : 'invalid token';
    } else if (!isStandard) return 'invalid token';
    const number = parseNumberPrefix(text);
    if (!number) return 'invalid number';
    this.#at += number.length;
    this.#tokenValue = number.value;
    return 'T_NUMBER';
  }

  #string(): Token {
    let earlier: TextBuilder | undefined;
    for (this.#at++; ; ) {
      const plain = this.#peek(PLAIN_TEXT);
      this.#at += plain.length;
      earlier?.add(plain);
      if (this.#text[this.#at] === '"') {
        this.#at++;
        this.#tokenValue = earlier?.finish() ?? plain;
        return 'T_STRING';
      }
      if (!earlier) {
        earlier = new TextBuilder(this.#meter);
        earlier.add(plain);
      }
      const fault = this.#escape(earlier);
      if (fault) {
        this.#tokenAt = this.#at;
        return fault;
      }
    }
  }

  /** Adds what the escape at this point stands for, or returns what is wrong. */
  #escape(text: TextBuilder): Token | undefined {
    if (this.#text[this.#at] !== '\\') return 'unexpected end of string';
    const letter = this.#text[this.#at + 1];
    if (letter === 'u') {
      const spelling = this.#peek(UNICODE_ESCAPE);
      if (spelling === '' || spelling.includes('U')) return 'invalid unicode escape code';
      text.add(Buffer.from(JSON.parse(`"${spelling}"`)).toString('latin1'));
      this.#at += spelling.length;
      return undefined;
    }
    const character = ESCAPES[letter];
    if (character === undefined) return 'invalid escape code';
    text.add(character);
    this.#at += 2;
    return undefined;
  }

  #peek(pattern: RegExp): string {
    pattern.lastIndex = this.#at;
    return pattern.test(this.#text) ? this.#text.slice(this.#at, pattern.lastIndex) : '';
  }
}
