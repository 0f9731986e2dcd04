// The parts of fengari's interior that the engine stands on. fengari ships no types, and these are
// not its public API, so package.json pins its exact version.
import type { Machine } from './machine.ts';
import type { LuaFunction, LuaValue } from './values.ts';

/** fengari's type tags. */
export const Tag = {
  nil: 0,
  boolean: 1,
  lightUserdata: 2,
  number: 3,
  table: 5,
  closure: 6,
  userdata: 7,
  thread: 8,
  string: 20,
  native: 22,
} as const;

/** A stack slot, a constant or an upvalue: fengari's `TValue`. */
export interface Slot {
  type: number;
  value: LuaValue;
}

/** A string as fengari's compiler and error messages hold it. Running code never meets one. */
export interface ByteString {
  getstr(): Uint8Array;
}

export interface Instruction {
  opcode: number;
  A: number;
  B: number;
  C: number;
  Bx: number;
}

/** A compiled function. */
export interface Prototype {
  readonly k: Slot[];
  readonly p: Prototype[];
  readonly code: Instruction[];
  readonly lineinfo: number[];
  readonly upvalues: { name: ByteString }[];
  readonly source: ByteString;
}

export interface Closure {
  readonly tag: typeof Tag.closure;
  readonly p: Prototype;
  readonly upvals: Slot[];
}

/** A call in progress. The fields that start with `l_` are set for a Lua function only. */
export interface Frame {
  readonly func: { readonly value: LuaFunction };
  readonly funcOff: number;
  readonly previous: Frame | null;
  next: Frame | null;
  readonly callstatus: number;
  readonly l_base: number;
  readonly l_code: Instruction[];
  readonly l_savedpc: number;
}

export const FRAME_IS_LUA = 1 << 1;
export const FRAME_IS_TAIL_CALL = 1 << 5;
export const ALL_RESULTS = -1;

export interface Thread {
  readonly tag: typeof Tag.thread;
  readonly l_G: { machine: Machine };
  readonly stack: Slot[];
  top: number;
  ci: Frame;
  readonly base_ci: Frame;
  /** How many native calls, metamethods and iterators are on the stack. */
  nCcalls: number;
  hookmask: number;
  /** What fengari throws for an error of its own, whose message is then on top of the stack. */
  errorJmp: object | null;
}

export interface CallSite {
  name: Uint8Array | null;
  namewhat: Uint8Array | null;
  i_ci: Frame;
}

export interface Fengari {
  lapi: {
    lua_load(
      thread: Thread,
      read: () => Uint8Array | null,
      data: null,
      name: Uint8Array,
      mode: string,
    ): number;
  };
  ldebug: {
    lua_getinfo(thread: Thread, what: string, site: CallSite): number;
    luaG_typeerror(thread: Thread, operand: Slot, operation: Uint8Array): never;
  };
  ldo: {
    luaD_call(thread: Thread, at: number, results: number): void;
    luaD_checkstack(thread: Thread, slots: number): void;
    luaD_poscall(thread: Thread, frame: Frame, firstResult: number, count: number): boolean;
    luaD_precall(thread: Thread, at: number, results: number): boolean;
    luaD_reallocstack(thread: Thread, size: number): void;
  };
  lfunc: { Proto: { prototype: object } };
  lobject: {
    TValue: { new (type: number, value: LuaValue): Slot; prototype: object };
    LClosure: { prototype: object };
    luaO_chunkid(source: Uint8Array, size: number): Uint8Array;
  };
  lstate: {
    lua_State: { prototype: object };
    lua_newstate(): Thread;
    lua_newthread(parent: Thread): Thread;
  };
  ltm: object;
  lvm: {
    luaV_execute(thread: Thread): void;
    luaV_finishOp(thread: Thread): void;
  };
}

export function bytesOf(text: string): Buffer {
  return Buffer.from(text, 'latin1');
}

export function textOf(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
}

/** The text of a string that fengari made itself: a constant or an error message. */
export function textOfSlot(slot: Slot): string {
  // Such a slot holds a ByteString, which is no LuaValue because scripts never see one.
  return textOf((slot.value as unknown as ByteString).getstr());
}
