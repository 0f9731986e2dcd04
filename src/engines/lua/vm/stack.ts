// What the call stack knows: positions, callers, environments, and from those the text of an error.
import { ArgumentError, PositionedError, Raised } from './errors.ts';
import {
  bytesOf,
  type CallSite,
  type Closure,
  FRAME_IS_LUA,
  FRAME_IS_TAIL_CALL,
  type Frame,
  Tag,
  type Thread,
  textOf,
  textOfSlot,
} from './fengari.ts';
import type { Machine } from './machine.ts';
import { LuaTable } from './table.ts';
import { isClosure, type LuaValue } from './values.ts';

const LONGEST_CHUNK_LABEL = 60;

export interface Position {
  /** The chunk's name, such as `@user_script`. */
  source: string;
  line: number;
}

/** The call `level` steps up from the running one. A tail call leaves a level that has no frame. */
export function frameAt(thread: Thread, level: number): Frame | 'tail call' | undefined {
  let remaining = level;
  for (let frame = thread.ci; frame.previous; frame = frame.previous) {
    if (remaining-- === 0) return frame;
    if (frame.callstatus & FRAME_IS_TAIL_CALL && remaining-- === 0) return 'tail call';
  }
  return undefined;
}

function positionOf(frame: Frame): Position | undefined {
  const running = frame.func.value;
  if (!(frame.callstatus & FRAME_IS_LUA) || !isClosure(running)) return undefined;
  const { source, lineinfo } = running.p;
  return {
    source: textOf(source.getstr()),
    line: lineinfo[Math.max(frame.l_savedpc - 1, 0)],
  };
}

/** Where the innermost Lua function is. */
export function currentPosition(thread: Thread): Position | undefined {
  for (let frame = thread.ci; frame.previous; frame = frame.previous) {
    const position = positionOf(frame);
    if (position) return position;
  }
  return undefined;
}

/** A chunk's name as messages show it: `user_script`, or `[string "return 1"]`. */
export function chunkLabel(machine: Machine, name: string): string {
  const label = machine.fengari.lobject.luaO_chunkid(bytesOf(name), LONGEST_CHUNK_LABEL);
  return textOf(label).replace(/\0+$/, '');
}

/** `user_script:3: `, or nothing if that level is no Lua function. */
export function where(thread: Thread, level: number): string {
  const frame = frameAt(thread, level);
  const position = typeof frame === 'object' ? positionOf(frame) : undefined;
  return position ? `${chunkLabel(thread.l_G.machine, position.source)}:${position.line}: ` : '';
}

/** The Lua error that `thrown` stands for, or undefined if it is one that no script may catch. */
export function errorValue(thread: Thread, thrown: unknown): LuaValue | undefined {
  if (thrown instanceof Raised) return thrown.value;
  if (thrown instanceof PositionedError) return where(thread, thrown.level) + thrown.message;
  if (thrown instanceof ArgumentError) return where(thread, 1) + describeBadArgument(thread, thrown);
  if (thrown === thread.errorJmp) return fengariMessage(thread);
  if (!(thrown instanceof RangeError)) return undefined;
  return thrown.message.includes('call stack') ? 'C stack overflow' : 'not enough memory';
}

function describeBadArgument(thread: Thread, { position, problem }: ArgumentError): string {
  const site: CallSite = { name: null, namewhat: null, i_ci: thread.ci };
  thread.l_G.machine.fengari.ldebug.lua_getinfo(thread, 'n', site);
  const name = site.name ? textOf(site.name).replace('for iterator', '(for generator)') : '?';
  const shown = site.namewhat && textOf(site.namewhat) === 'method' ? position - 1 : position;
  return shown === 0 && position === 1
    ? `calling '${name}' on bad self (${problem})`
    : `bad argument #${shown} to '${name}' (${problem})`;
}

/** The error that fengari left on the stack, in 5.1's words. */
function fengariMessage(thread: Thread): string {
  const slot = thread.stack[thread.top - 1];
  if (slot.type !== Tag.string || typeof slot.value === 'string') return 'error in error handling';
  return textOfSlot(slot)
    .replace(/ \(constant '.*'\)$/s, '')
    .replace(/(a \w+ value) \((\w+ '.*')\)$/s, '$2 ($1)')
    .replace('JS stack overflow', 'C stack overflow')
    .replace(/'__index' chain too long; possible loop$/, 'loop in gettable')
    .replace(/'__newindex' chain too long; possible loop$/, 'loop in settable');
}

function environmentUpvalue(closure: Closure): number {
  return closure.p.upvalues.findIndex(({ name }) => textOf(name.getstr()) === '_ENV');
}

export function getEnvironment(machine: Machine, closure: Closure): LuaTable {
  const environment = closure.upvals[environmentUpvalue(closure)]?.value;
  if (environment instanceof LuaTable) return environment;
  return machine.unusedEnvironments.get(closure) ?? machine.globals;
}

/**
 * A fresh upvalue gives 5.1's rule: functions that this one makes from now on inherit the environment,
 * and those that it has made keep the old one.
 */
export function setEnvironment(machine: Machine, closure: Closure, environment: LuaTable): void {
  const index = environmentUpvalue(closure);
  if (index < 0) machine.unusedEnvironments.set(closure, environment);
  else closure.upvals[index] = machine.slot(environment);
}
