import { loadFengari, STACK_SLOTS } from './dialect.ts';
import { ALL_RESULTS, type Closure, type Fengari, type Slot, type Thread } from './fengari.ts';
import { Meter } from './meter.ts';
import { native } from './native.ts';
import { compareByMetamethod } from './operators.ts';
import { errorValue } from './stack.ts';
import { LuaTable } from './table.ts';
import { isFunction, type LuaValue, tagOf } from './values.ts';

const COUNT_HOOK = 1 << 3;

export type Outcome = { ok: true; results: LuaValue[] } | { ok: false; error: LuaValue };

/** One Lua interpreter, driven with plain values. */
export class Machine {
  readonly fengari: Fengari = loadFengari();
  readonly meter: Meter;
  /** The threads that wait for the running one, outermost first. */
  readonly resumers: Thread[] = [];
  /** What `setfenv` gave to functions that touch no global, and so have no upvalue to hold it. */
  readonly unusedEnvironments = new WeakMap<Closure, LuaTable>();
  /** Stands in for any `__eq`: fengari takes that of either operand, where 5.1 wants both to agree. */
  readonly equalityHandler = native(
    (args) => compareByMetamethod(this, args.value(1), args.value(2), '__eq') ?? false,
  );
  /** The running thread. */
  thread: Thread;
  /** The environment of the chunks that `loadstring` makes. */
  globals = new LuaTable();
  stringMetatable: LuaTable | null = null;
  readonly #root: Thread = this.fengari.lstate.lua_newstate();

  constructor(memoryLimit: { readonly value: number }) {
    this.#root.l_G.machine = this;
    this.thread = this.newThread();
    this.meter = new Meter(memoryLimit, () => [this.thread, ...this.resumers, this.globals]);
  }

  newThread(): Thread {
    const thread = this.fengari.lstate.lua_newthread(this.#root);
    this.#root.stack[--this.#root.top] = this.slot(null);
    thread.hookmask = COUNT_HOOK;
    thread.errorJmp = {};
    return thread;
  }

  /** Drops whatever a run that failed has left on the stack. */
  reset(): void {
    this.resumers.length = 0;
    this.thread = this.newThread();
  }

  slot(value: LuaValue): Slot {
    return new this.fengari.lobject.TValue(tagOf(value), value);
  }

  push(thread: Thread, values: readonly LuaValue[]): void {
    this.fengari.ldo.luaD_checkstack(thread, values.length + 1);
    for (const value of values) thread.stack[thread.top++] = this.slot(value);
  }

  /** Takes the values from `base` up off the stack. */
  pop(thread: Thread, base: number): LuaValue[] {
    const values: LuaValue[] = [];
    for (let at = base; at < thread.top; at++) values.push(thread.stack[at].value);
    thread.top = base;
    return values;
  }

  /** Calls a function for all its results. */
  call(callee: LuaValue, args: readonly LuaValue[]): LuaValue[] {
    return this.pop(this.thread, this.#invoke(callee, args, ALL_RESULTS));
  }

  /** Calls a function for its first result. */
  callOne(callee: LuaValue, ...args: LuaValue[]): LuaValue {
    const base = this.#invoke(callee, args, 1);
    const slot = this.thread.stack[base];
    const { value } = slot;
    // The slot outlives the call, and must not keep a large result alive.
    slot.value = null;
    this.thread.top = base;
    return value;
  }

  /** Calls a function and catches its Lua errors. A kill or a timeout passes through. */
  protectedCall(callee: LuaValue, args: readonly LuaValue[]): Outcome {
    const { thread } = this;
    const { ci, top, nCcalls } = thread;
    try {
      return { ok: true, results: this.call(callee, args) };
    } catch (thrown) {
      const error = this.thread === thread ? errorValue(thread, thrown) : undefined;
      if (error === undefined) throw thrown;
      Object.assign(thread, { ci, top, nCcalls });
      ci.next = null;
      // fengari marks an overflow by growing the stack past its limit.
      if (thread.stack.length > STACK_SLOTS) this.fengari.ldo.luaD_reallocstack(thread, STACK_SLOTS);
      return { ok: false, error };
    }
  }

  metatableOf(value: LuaValue): LuaTable | null {
    if (typeof value === 'string') return this.stringMetatable;
    return typeof value === 'object' && value !== null && 'metatable' in value ? value.metatable : null;
  }

  metamethod(value: LuaValue, event: string): LuaValue {
    return this.metatableOf(value)?.get(event) ?? null;
  }

  /** `table[key]`, through `__index`. */
  index(table: LuaTable, key: LuaValue): LuaValue {
    const value = table.get(key);
    const fallback = value === null ? this.metamethod(table, '__index') : null;
    if (isFunction(fallback)) return this.callOne(fallback, table, key);
    return fallback instanceof LuaTable ? this.index(fallback, key) : value;
  }

  #invoke(callee: LuaValue, args: readonly LuaValue[], results: number): number {
    const { thread } = this;
    const base = thread.top;
    thread.stack[thread.top++] = this.slot(callee);
    this.push(thread, args);
    this.fengari.ldo.luaD_call(thread, base, results);
    return base;
  }
}
