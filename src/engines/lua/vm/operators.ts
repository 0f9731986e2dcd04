// What 5.1's operators do where 5.3's differ: metamethods, `..`, and the `arg` table.
import { RuntimeError } from './errors.ts';
import { bytesOf, type Fengari, type Instruction, type Slot, type Thread } from './fengari.ts';
import type { Machine } from './machine.ts';
import { LuaTable } from './table.ts';
import { asNumber, asText, isTruthy, type LuaValue, tagOf, typeName } from './values.ts';

const OP_BNOT = 26;
const OP_CONCAT = 29;

/** Metamethods by fengari's event numbers. */
const EVENTS: Record<number, string> = {
  0: '__index',
  1: '__newindex',
  4: '__len',
  5: '__eq',
  6: '__add',
  7: '__sub',
  8: '__mul',
  9: '__mod',
  10: '__pow',
  11: '__div',
  18: '__unm',
  20: '__lt',
  21: '__le',
  23: '__call',
};
const LENGTH_EVENT = 4;
const EQUALITY_EVENT = 5;
const BITWISE_NOT_EVENT = 19;

/**
 * 5.1 has no `~`, and with no integers about, fengari hands every one to the metamethod hook. That makes
 * it an instruction of our own: a concatenation becomes a `~` whose C and Bx are its first and last register.
 */
export function redirectConcatenation(instruction: Instruction): void {
  if (instruction.opcode === OP_BNOT) instruction.Bx = 0;
  if (instruction.opcode !== OP_CONCAT) return;
  instruction.opcode = OP_BNOT;
  instruction.Bx = instruction.C;
  instruction.C = instruction.B;
}

export function metamethodHooks({ lobject: { TValue } }: Fengari): object {
  const slotOf = (value: LuaValue): Slot => new TValue(tagOf(value), value);
  return {
    fasttm(thread: Thread, metatable: LuaTable | null, event: number): Slot | null {
      // The length of a table ignores `__len`.
      if (metatable === null || event === LENGTH_EVENT) return null;
      const handler = metatable.get(EVENTS[event]);
      if (handler === null) return null;
      return slotOf(event === EQUALITY_EVENT ? thread.l_G.machine.equalityHandler : handler);
    },
    luaT_gettmbyobj: (thread: Thread, operand: Slot, event: number): Slot =>
      slotOf(thread.l_G.machine.metamethod(operand.value, EVENTS[event])),
    luaT_objtypename: (_thread: Thread, operand: Slot): Uint8Array => bytesOf(typeName(operand.value)),
    luaT_callorderTM: (thread: Thread, left: Slot, right: Slot, event: number): boolean | null =>
      compareByMetamethod(thread.l_G.machine, left.value, right.value, EVENTS[event]),
    luaT_trybinTM(thread: Thread, left: Slot, right: Slot, result: Slot, event: number): void {
      const value =
        event === BITWISE_NOT_EVENT
          ? runOwnInstruction(thread, left)
          : arithmetic(thread, left, right, event);
      store(result, value);
    },
  };
}

/** A comparison's metamethod applies only when both operands have the same one. Null if none does. */
export function compareByMetamethod(
  machine: Machine,
  left: LuaValue,
  right: LuaValue,
  event: string,
): boolean | null {
  const handler = machine.metamethod(left, event);
  if (handler === null || typeName(left) !== typeName(right)) return null;
  return handler === machine.metamethod(right, event)
    ? isTruthy(machine.callOne(handler, left, right))
    : null;
}

export function lessThan(machine: Machine, left: LuaValue, right: LuaValue): boolean {
  if (typeof left === 'number' && typeof right === 'number') return left < right;
  if (typeof left === 'string' && typeof right === 'string') return left < right;
  const answer = compareByMetamethod(machine, left, right, '__lt');
  if (answer !== null) return answer;
  const [first, second] = [typeName(left), typeName(right)];
  throw new RuntimeError(
    `attempt to compare ${first === second ? `two ${first} values` : `${first} with ${second}`}`,
  );
}

function store(slot: Slot, value: LuaValue): void {
  slot.type = tagOf(value);
  slot.value = value;
}

function arithmetic(thread: Thread, left: Slot, right: Slot, event: number): LuaValue {
  const culprit = asNumber(left.value) === undefined ? left : right;
  return callBinaryMetamethod(thread, [left, right], EVENTS[event], culprit);
}

function callBinaryMetamethod(thread: Thread, [left, right]: Slot[], event: string, culprit: Slot): LuaValue {
  const { machine } = thread.l_G;
  const handler = machine.metamethod(left.value, event) ?? machine.metamethod(right.value, event);
  if (handler !== null) return machine.callOne(handler, left.value, right.value);
  const operation = event === '__concat' ? 'concatenate' : 'perform arithmetic on';
  return machine.fengari.ldebug.luaG_typeerror(thread, culprit, bytesOf(operation));
}

function runOwnInstruction(thread: Thread, operand: Slot): LuaValue {
  const { l_code, l_savedpc, l_base } = thread.ci;
  const { C: first, Bx: last } = l_code[l_savedpc - 1];
  if (last > 0) return concatenate(thread, l_base + first, l_base + last);
  // A `~` that the lowering wrote: `~{...}` is the `arg` table.
  if (operand.value instanceof LuaTable) operand.value.set('n', operand.value.listSize);
  return operand.value;
}

/** Joins the registers from the right, each run of strings and numbers at once. */
function concatenate(thread: Thread, first: number, last: number): LuaValue {
  const { stack } = thread;
  let end = last;
  while (end > first) {
    let start = end;
    if (isText(stack[end])) while (start > first && isText(stack[start - 1])) start--;
    if (start < end) {
      const parts: string[] = [];
      for (let at = start; at <= end; at++) parts.push(asText(stack[at].value) ?? '');
      store(stack[start], thread.l_G.machine.meter.join(parts));
    } else {
      const operands = [stack[--start], stack[end]];
      const culprit = operands[isText(operands[0]) ? 1 : 0];
      store(stack[start], callBinaryMetamethod(thread, operands, '__concat', culprit));
    }
    end = start;
  }
  return stack[first].value;
}

function isText({ value }: Slot): boolean {
  return typeof value === 'string' || typeof value === 'number';
}
