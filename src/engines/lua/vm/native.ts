import { ArgumentError } from './errors.ts';
import type { Thread } from './fengari.ts';
import type { Machine } from './machine.ts';
import { truncate } from './numbers.ts';
import { LuaTable } from './table.ts';
import {
  asNumber,
  asText,
  isFunction,
  type LuaFunction,
  type LuaValue,
  type NativeFunction,
  typeName,
} from './values.ts';

/** A library function. An array stands for any number of results. */
export type Implementation = (args: Arguments) => LuaValue | LuaValue[];

/** No results. */
export const NOTHING: LuaValue[] = [];

/** The most values that a library function may return at once, as in Valkey's Lua. */
export const MOST_RESULTS = 8000;

export function native(implementation: Implementation): NativeFunction {
  return (thread) => {
    const { machine } = thread.l_G;
    const result = implementation(new Arguments(thread, machine));
    if (Array.isArray(result)) {
      machine.push(thread, result);
      return result.length;
    }
    thread.stack[thread.top++] = machine.slot(result);
    return 1;
  };
}

/** A table of library functions and constants. */
export function library(
  functions: Record<string, Implementation>,
  constants: Record<string, LuaValue> = {},
): LuaTable {
  const table = LuaTable.of(constants);
  for (const [name, implementation] of Object.entries(functions)) table.set(name, native(implementation));
  return table;
}

/**
 * The arguments of a library function, counted from 1. A typed getter coerces as Lua does, and raises
 * "bad argument" otherwise. Given a fallback, it returns that for nil or a missing argument.
 */
export class Arguments {
  readonly machine: Machine;
  readonly count: number;
  readonly #thread: Thread;
  readonly #base: number;

  constructor(thread: Thread, machine: Machine) {
    this.machine = machine;
    this.#thread = thread;
    this.#base = thread.ci.funcOff;
    this.count = thread.top - this.#base - 1;
  }

  /** Nil if it is missing. */
  value(position: number): LuaValue {
    return position > this.count ? null : this.#thread.stack[this.#base + position].value;
  }

  /** The arguments from `position` on. */
  from(position: number): LuaValue[] {
    const values: LuaValue[] = [];
    for (let at = position; at <= this.count; at++) values.push(this.value(at));
    return values;
  }

  /** Any value, nil included, that was in fact passed. */
  present(position: number): LuaValue {
    if (position > this.count) throw new ArgumentError(position, 'value expected');
    return this.value(position);
  }

  string(position: number, fallback?: string): string {
    const value = this.value(position);
    const text = (value === null ? fallback : asText(value)) ?? this.wrongType(position, 'string');
    // Most functions read all of a string that they are given.
    this.machine.meter.spend(text.length >>> 6);
    return text;
  }

  number(position: number, fallback?: number): number {
    const value = this.value(position);
    return (value === null ? fallback : asNumber(value)) ?? this.wrongType(position, 'number');
  }

  /** A number without its fraction. */
  integer(position: number, fallback?: number): number {
    return truncate(this.number(position, fallback));
  }

  /** As `integer`, wrapped to a C `int`. */
  int32(position: number, fallback?: number): number {
    return this.integer(position, fallback) | 0;
  }

  table(position: number): LuaTable {
    const value = this.value(position);
    return value instanceof LuaTable ? value : this.wrongType(position, 'table');
  }

  function(position: number): LuaFunction {
    const value = this.value(position);
    return isFunction(value) ? value : this.wrongType(position, 'function');
  }

  wrongType(position: number, expected: string): never {
    const found = position > this.count ? 'no value' : typeName(this.value(position));
    throw new ArgumentError(position, `${expected} expected, got ${found}`);
  }
}
