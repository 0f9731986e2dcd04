// Lua CJSON 2.1.0: its table and its settings.
import { ArgumentError } from '../vm/errors.ts';
import { type Arguments, type Implementation, library } from '../vm/native.ts';
import type { LuaTable } from '../vm/table.ts';
import type { LuaValue } from '../vm/values.ts';
import { decodeJson } from './json-decoder.ts';
import { encodeJson } from './json-encoder.ts';
import { DEFAULT_SETTINGS, JSON_NULL, type JsonSettings } from './json-settings.ts';

const LARGEST_INT = 2 ** 31 - 1;

type NamesOf<Type> = {
  [Name in keyof JsonSettings]: JsonSettings[Name] extends Type ? Name : never;
}[keyof JsonSettings];

export class JsonLibrary {
  readonly table: LuaTable;
  #settings = DEFAULT_SETTINGS;

  constructor() {
    const functions: Record<string, Implementation> = {
      decode: (args) => decodeJson(onlyArgument(args).string(1), this.#settings, args.machine.meter),
      encode: (args) => encodeJson(onlyArgument(args).value(1), this.#settings, args.machine.meter),
      new: () => new JsonLibrary().table,
      decode_invalid_numbers: upTo(1, (args) => this.#switch(args, 'decodesInvalidNumbers')),
      decode_max_depth: upTo(1, (args) => this.#integer(args, 1, 'decodeDepth', [1, LARGEST_INT])),
      encode_invalid_numbers: upTo(1, (args) => this.#encodeInvalidNumbers(args)),
      encode_keep_buffer: upTo(1, (args) => this.#switch(args, 'keepsBuffer')),
      encode_max_depth: upTo(1, (args) => this.#integer(args, 1, 'encodeDepth', [1, LARGEST_INT])),
      encode_number_precision: upTo(1, (args) => this.#integer(args, 1, 'precision', [1, 14])),
      encode_sparse_array: upTo(3, (args) => [
        this.#switch(args, 'convertsSparse'),
        this.#integer(args, 2, 'sparseRatio', [0, LARGEST_INT]),
        this.#integer(args, 3, 'sparseSafe', [0, LARGEST_INT]),
      ]),
    };
    this.table = library(functions, {
      null: JSON_NULL,
      _NAME: 'cjson',
      _VERSION: '2.1.0',
    });
  }

  /** Restores the defaults, so that one script's settings do not reach the next. */
  reset(): void {
    this.#settings = DEFAULT_SETTINGS;
  }

  #change(change: Partial<JsonSettings>): void {
    this.#settings = { ...this.#settings, ...change };
  }

  #integer(args: Arguments, position: number, name: NamesOf<number>, [least, most]: number[]): number {
    const value = args.int32(position, this.#settings[name]);
    if (value < least || value > most)
      throw new ArgumentError(1, `expected integer between ${least} and ${most}`);
    this.#change({ [name]: value });
    return value;
  }

  #switch(args: Arguments, name: NamesOf<boolean>): boolean {
    this.#change({ [name]: readSwitch(args) ?? this.#settings[name] });
    return this.#settings[name];
  }

  #encodeInvalidNumbers(args: Arguments): LuaValue {
    const choice = args.value(1) === 'null' ? 'null' : readSwitch(args);
    if (choice !== undefined) this.#change({ encodesInvalidNumbers: choice });
    return this.#settings.encodesInvalidNumbers;
  }
}

function onlyArgument(args: Arguments): Arguments {
  if (args.count !== 1) throw new ArgumentError(1, 'expected 1 argument');
  return args;
}

function upTo(most: number, implementation: Implementation): Implementation {
  return (args) => {
    if (args.count > most) throw new ArgumentError(most + 1, 'found too many arguments');
    return implementation(args);
  };
}

function readSwitch(args: Arguments): boolean | undefined {
  const value = args.value(1);
  if (value === null || typeof value === 'boolean') return value ?? undefined;
  const word = args.string(1);
  if (word !== 'on' && word !== 'off') throw new ArgumentError(1, `invalid option '${word}'`);
  return word === 'on';
}
