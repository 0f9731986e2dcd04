// Lua values are plain JavaScript values: nil is null, every number is a double, and a string has one
// character a byte, as the server's binary strings do, so that nothing is converted on the way to a command.
import { type Closure, Tag, type Thread } from './fengari.ts';
import { numberToText, parseNumber } from './numbers.ts';
import type { LuaTable } from './table.ts';

/** A function written in TypeScript, as fengari calls it. `native` makes one. */
export interface NativeFunction {
  (thread: Thread): number;
  /** What it keeps alive, for the census. */
  readonly holds?: LuaValue;
}
export type LuaFunction = Closure | NativeFunction;

export interface Userdata {
  readonly tag: typeof Tag.userdata | typeof Tag.lightUserdata;
  readonly metatable: LuaTable | null;
}

export type LuaValue = null | boolean | number | string | LuaTable | LuaFunction | Thread | Userdata;

export type TypeName = 'nil' | 'boolean' | 'number' | 'string' | 'table' | 'function' | 'thread' | 'userdata';

const TYPE_NAMES: Record<number, TypeName> = {
  [Tag.nil]: 'nil',
  [Tag.boolean]: 'boolean',
  [Tag.lightUserdata]: 'userdata',
  [Tag.number]: 'number',
  [Tag.table]: 'table',
  [Tag.closure]: 'function',
  [Tag.userdata]: 'userdata',
  [Tag.thread]: 'thread',
  [Tag.string]: 'string',
  [Tag.native]: 'function',
};

export function tagOf(value: LuaValue): number {
  if (typeof value === 'string') return Tag.string;
  if (typeof value === 'number') return Tag.number;
  if (typeof value === 'function') return Tag.native;
  if (typeof value === 'boolean') return Tag.boolean;
  return value === null ? Tag.nil : value.tag;
}

export function typeName(value: LuaValue): TypeName {
  return TYPE_NAMES[tagOf(value)];
}

export function isClosure(value: LuaValue): value is Closure {
  return tagOf(value) === Tag.closure;
}

export function isFunction(value: LuaValue): value is LuaFunction {
  return typeof value === 'function' || isClosure(value);
}

export function isThread(value: LuaValue): value is Thread {
  return tagOf(value) === Tag.thread;
}

export function isTruthy(value: LuaValue): boolean {
  return value !== null && value !== false;
}

/** The value as a string, if Lua coerces it to one. */
export function asText(value: LuaValue): string | undefined {
  if (typeof value === 'string') return value;
  return typeof value === 'number' ? numberToText(value) : undefined;
}

/** The value as a number, if Lua coerces it to one. */
export function asNumber(value: LuaValue): number | undefined {
  if (typeof value === 'number') return value;
  return typeof value === 'string' ? parseNumber(value) : undefined;
}

/** The part of a string that C code sees. Lua 5.1 cuts patterns and some messages there. */
export function beforeNul(text: string): string {
  const end = text.indexOf('\0');
  return end < 0 ? text : text.slice(0, end);
}
