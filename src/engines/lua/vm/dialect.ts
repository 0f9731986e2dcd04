// Turns a private copy of fengari, which is Lua 5.3 with 32-bit integers, into Lua 5.1. Its compiler and
// its instruction loop stay; what the loop calls for numbers, strings, tables and metamethods is ours.
import { type ByteString, bytesOf, type Fengari, type Slot, Tag, type Thread, textOf } from './fengari.ts';
import { parseNumber } from './numbers.ts';
import { metamethodHooks } from './operators.ts';
import { power } from './power.ts';
import { PrivateCopy } from './private-copy.ts';
import { LuaTable } from './table.ts';
import { type LuaValue, tagOf } from './values.ts';

/** Room for 5.1's 20,000 nested calls. */
export const STACK_SLOTS = 250_000;

// Code alone, like any imported package: all of a server's state is in its Machine.
let loaded: Fengari | undefined;

export function loadFengari(): Fengari {
  loaded ??= assemble();
  return loaded;
}

function assemble(): Fengari {
  const copy = new PrivateCopy({ Math: Object.create(Math, { pow: { value: power } }) }, (source) =>
    withLinesOf51(withoutDeletes(source)),
  );
  copy.load('./defs.js');
  Object.assign(copy.load('./luaconf.js'), {
    LUAI_MAXSTACK: STACK_SLOTS,
    LUA_COMPAT_FLOATSTRING: true,
  });
  Object.assign(copy.load('./llimits.js'), { luai_nummod: modulo });

  const tables = {};
  copy.substitute('./lvm.js', './ltable.js', tables);
  copy.substitute('./lvm.js', './lstring.js', {
    ...copy.load('./lstring.js'),
    luaS_eqlngstr: (left: string, right: string): boolean => left === right,
    luaS_hashlongstr: (text: string): string => text,
  });

  const fengari: Fengari = {
    lapi: copy.load('./lapi.js'),
    ldebug: copy.load('./ldebug.js'),
    ldo: copy.load('./ldo.js'),
    lfunc: copy.load('./lfunc.js'),
    lobject: copy.load('./lobject.js'),
    lstate: copy.load('./lstate.js'),
    ltm: copy.load('./ltm.js'),
    lvm: copy.load('./lvm.js'),
  };
  Object.assign(tables, tableHooks(fengari));
  Object.assign(fengari.ltm, metamethodHooks(fengari));
  Object.assign(fengari.ldebug, { luaG_traceexec: countInstruction });
  makeNumbersDoubles(fengari);
  makeValuesPlain(fengari);
  // 5.3 reuses a closure whose upvalues are the same; in 5.1 each is distinct, with its own environment.
  Object.defineProperty(fengari.lfunc.Proto.prototype, 'cache', {
    get: () => null,
    set: () => {},
  });
  return fengari;
}

/**
 * fengari clears stack slots with `delete`, which V8 does not optimize. Assigning instead makes a call
 * from Lua to Lua about three times as fast.
 */
function withoutDeletes(source: string): string {
  return source.replace(/delete (L\.stack\[[^\]]*\])/g, '$1 = undefined');
}

/**
 * In an expression of several lines, 5.1 puts a call on the line where its arguments open, and an
 * operator on the line where its last operand ends. 5.3 puts them where they start.
 */
function withLinesOf51(source: string): string {
  return source
    .replaceAll('funcargs(ls, v, line)', 'funcargs(ls, v, ls.linenumber)')
    .replace(/(luaK_(?:prefix|posfix)\(ls\.fs, .*), line\)/g, '$1, ls.lastline)');
}

function modulo(_thread: Thread, dividend: number, divisor: number): number {
  return dividend - Math.floor(dividend / divisor) * divisor;
}

function countInstruction(thread: Thread): void {
  thread.l_G.machine.meter.spend(1);
}

/** Integers come only from numerals, coerced strings and `#`. */
function makeNumbersDoubles({ lobject }: Fengari): void {
  function setNumber(this: Slot, value: number): void {
    this.type = Tag.number;
    this.value = value;
  }
  function readNumber(bytes: Uint8Array, result: Slot): number {
    const value = parseNumber(textOf(bytes));
    if (value === undefined) return 0;
    setNumber.call(result, value);
    return bytes.length + 1;
  }
  Object.assign(lobject.TValue.prototype, { setivalue: setNumber });
  Object.assign(lobject, { luaO_str2num: readNumber });
}

/** Lets a slot hold a JavaScript string, and every object tell its own tag. */
function makeValuesPlain({ lobject, lstate }: Fengari): void {
  Object.assign(lobject.TValue.prototype, {
    svalue(this: { value: string | ByteString }): Uint8Array {
      return typeof this.value === 'string' ? bytesOf(this.value) : this.value.getstr();
    },
    vslen(this: { value: string | ByteString }): number {
      return (typeof this.value === 'string' ? this.value : this.value.getstr()).length;
    },
  });
  Object.assign(lobject.LClosure.prototype, { tag: Tag.closure });
  Object.assign(lstate.lua_State.prototype, { tag: Tag.thread });
}

function tableHooks({ lobject: { TValue } }: Fengari): object {
  return {
    luaH_new: (): LuaTable => new LuaTable(),
    luaH_getn: (table: LuaTable): number => table.length,
    luaH_get(_thread: Thread, table: LuaTable, key: Slot): Slot {
      const value: LuaValue = table.get(key.value);
      return new TValue(tagOf(value), value);
    },
    luaH_setfrom: (_thread: Thread, table: LuaTable, key: Slot, item: Slot): void =>
      table.set(key.value, item.value),
    luaH_setint: (table: LuaTable, index: number, item: Slot): void => table.setListItem(index, item.value),
    // Our tables keep no cache of absent metamethods.
    invalidateTMcache(): void {},
  };
}
