// Lua 5.1's basic functions, as far as Valkey allows them.
import { ArgumentError, LibraryError, PositionedError, Raised } from '../vm/errors.ts';
import { Tag } from '../vm/fengari.ts';
import type { Machine } from '../vm/machine.ts';
import { type Arguments, type Implementation, MOST_RESULTS, NOTHING, native } from '../vm/native.ts';
import { LuaTable } from '../vm/table.ts';
import { asNumber, asText, beforeNul, isTruthy, type LuaValue, typeName } from '../vm/values.ts';

const next = (args: Arguments): LuaValue | LuaValue[] => args.table(1).next(args.value(2)) ?? null;
const nextEntry = native(next);

const nextItem = native((args) => {
  const index = args.int32(2) + 1;
  const item = args.table(1).get(index);
  return item === null ? NOTHING : [index, item];
});

export function baseFunctions(): Record<string, Implementation> {
  const addressOf = addressBook();
  return {
    assert,
    collectgarbage,
    error,
    gcinfo: ({ machine }) => Math.floor(machine.meter.measure() / 1024),
    getmetatable,
    ipairs: (args) => [nextItem, args.table(1), 0],
    newproxy,
    next,
    pairs: (args) => [nextEntry, args.table(1), null],
    pcall,
    rawequal: (args) => args.present(1) === args.present(2),
    rawget: (args) => args.table(1).get(args.present(2)),
    rawset,
    select,
    setmetatable,
    tonumber,
    tostring: (args) => tostring(args.machine, args.present(1), addressOf),
    type: (args) => typeName(args.present(1)),
    unpack,
    xpcall,
  };
}

function assert(args: Arguments): LuaValue[] {
  if (isTruthy(args.present(1))) return args.from(1);
  throw new LibraryError(beforeNul(args.string(2, 'assertion failed!')));
}

function error(args: Arguments): never {
  const level = args.int32(2, 1);
  const message = asText(args.value(1));
  throw message !== undefined && level > 0 ? new PositionedError(message, level) : new Raised(args.value(1));
}

/** As in Valkey, it gives the text of an error table, which is what `redis.call` raises. */
function pcall(args: Arguments): LuaValue[] {
  const outcome = args.machine.protectedCall(args.present(1), args.from(2));
  if (outcome.ok) return [true, ...outcome.results];
  const text = outcome.error instanceof LuaTable ? args.machine.index(outcome.error, 'err') : null;
  return [false, asText(text) === undefined ? outcome.error : text];
}

function xpcall(args: Arguments): LuaValue[] {
  const handler = args.present(2);
  const outcome = args.machine.protectedCall(args.value(1), []);
  if (outcome.ok) return [true, ...outcome.results];
  const handled = args.machine.protectedCall(handler, [outcome.error]);
  return [false, handled.ok ? (handled.results[0] ?? null) : 'error in error handling'];
}

/** V8 collects when it sees fit, so only "count" has anything to do. */
function collectgarbage(args: Arguments): LuaValue {
  const option = args.string(1, 'collect');
  if (option === 'count') return args.machine.meter.measure() / 1024;
  if (option === 'step') return true;
  if (option === 'setpause' || option === 'setstepmul') return 200;
  if (option === 'collect' || option === 'stop' || option === 'restart') return 0;
  throw new ArgumentError(1, `invalid option '${option}'`);
}

function getmetatable(args: Arguments): LuaValue {
  const metatable = args.machine.metatableOf(args.present(1));
  return metatable?.get('__metatable') ?? metatable;
}

function setmetatable(args: Arguments): LuaValue {
  const table = args.table(1);
  const metatable = args.value(2);
  if (args.count < 2 || (metatable !== null && !(metatable instanceof LuaTable)))
    throw new ArgumentError(2, 'nil or table expected');
  if (args.machine.metamethod(table, '__metatable') !== null)
    throw new LibraryError('cannot change a protected metatable');
  table.assertWritable();
  table.metatable = metatable;
  return table;
}

function newproxy(args: Arguments): LuaValue {
  const model = args.value(1);
  if (!isTruthy(model)) return { tag: Tag.userdata, metatable: null };
  if (model === true) return { tag: Tag.userdata, metatable: new LuaTable() };
  const metatable = typeName(model) === 'userdata' ? args.machine.metatableOf(model) : null;
  if (!metatable) throw new ArgumentError(1, 'boolean or proxy expected');
  return { tag: Tag.userdata, metatable };
}

function rawset(args: Arguments): LuaValue {
  const table = args.table(1);
  table.set(args.present(2), args.present(3));
  return table;
}

function select(args: Arguments): LuaValue | LuaValue[] {
  const selector = args.value(1);
  if (typeof selector === 'string' && selector.startsWith('#')) return args.count - 1;
  const index = args.int32(1);
  const first = index < 0 ? args.count + index : index;
  if (first < 1) throw new ArgumentError(1, 'index out of range');
  return args.from(first + 1);
}

function unpack(args: Arguments): LuaValue[] {
  const table = args.table(1);
  const first = args.int32(2, 1);
  const last = args.int32(3, table.length);
  if (last - first + 1 + args.count > MOST_RESULTS) throw new LibraryError('too many results to unpack');
  const items: LuaValue[] = [];
  for (let index = first; index <= last; index++) items.push(table.get(index));
  args.machine.meter.spend(items.length);
  return items;
}

function tonumber(args: Arguments): LuaValue {
  const base = args.int32(2, 10);
  if (base === 10) return asNumber(args.present(1)) ?? null;
  const text = args.string(1);
  if (base < 2 || base > 36) throw new ArgumentError(2, 'base out of range');
  return parseUnsigned(beforeNul(text), base);
}

/** C's `strtoul`: it stops at 64 bits, and a minus sign wraps around. */
function parseUnsigned(text: string, base: number): number | null {
  const found = /^[ \t-\r]*([+-]?)([\da-z]+)[ \t-\r]*$/i.exec(text);
  if (!found) return null;
  const largest = 2n ** 64n - 1n;
  let value = 0n;
  for (const character of base === 16 ? found[2].replace(/^0x(?=.)/i, '') : found[2]) {
    const digit = Number.parseInt(character, base);
    if (Number.isNaN(digit)) return null;
    if (value <= largest) value = value * BigInt(base) + BigInt(digit);
  }
  if (value > largest) return Number(largest);
  return Number(found[1] === '-' ? BigInt.asUintN(64, -value) : value);
}

function tostring(machine: Machine, value: LuaValue, addressOf: (value: object) => string): LuaValue {
  const handler = machine.metamethod(value, '__tostring');
  if (handler !== null) return machine.callOne(handler, value);
  if (value === null) return 'nil';
  if (typeof value !== 'object' && typeof value !== 'function') return asText(value) ?? String(value);
  const isNullPointer = typeof value === 'object' && value.tag === Tag.lightUserdata;
  return `${typeName(value)}: ${isNullPointer ? '(nil)' : addressOf(value)}`;
}

/** Gives each object a lasting, distinct stand-in for its address. */
function addressBook(): (value: object) => string {
  const addresses = new WeakMap<object, string>();
  let count = 0;
  return (value) => {
    const address = addresses.get(value) ?? `0x${(++count * 16).toString(16).padStart(12, '0')}`;
    addresses.set(value, address);
    return address;
  };
}
