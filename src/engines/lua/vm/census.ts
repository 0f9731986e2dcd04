import type { Prototype } from './fengari.ts';
import { LuaTable } from './table.ts';
import { isClosure, isThread, type LuaValue } from './values.ts';

/** What each thing takes on V8's heap, roughly. */
const BYTES = {
  string: 24,
  fraction: 16,
  table: 128,
  listItem: 12,
  hashPart: 512,
  hashEntry: 64,
  closure: 128,
  slot: 48,
  thread: 1024,
  instruction: 96,
} as const;

/** Estimates the memory that `roots` keep alive. It stops counting once that passes `enough`. */
export function census(roots: Iterable<LuaValue>, enough = Infinity): number {
  const seen = new Set<object>();
  const pending: LuaValue[] = [];
  let bytes = 0;

  function visit(value: LuaValue): void {
    if (typeof value === 'string') bytes += BYTES.string + value.length;
    else if (typeof value === 'number') bytes += value === (value | 0) ? 0 : BYTES.fraction;
    else if (typeof value === 'function') {
      bytes += BYTES.closure;
      visit(value.holds ?? null);
    } else if (typeof value === 'object' && value !== null && bytes <= enough && !seen.has(value)) {
      seen.add(value);
      pending.push(value);
      bytes += value instanceof LuaTable ? BYTES.table : BYTES.closure;
    }
  }

  function visitCode(prototype: Prototype): void {
    if (seen.has(prototype)) return;
    seen.add(prototype);
    bytes += prototype.code.length * BYTES.instruction + prototype.k.length * BYTES.slot;
    for (const constant of prototype.k) visit(constant.value);
    for (const inner of prototype.p) visitCode(inner);
  }

  for (const root of roots) visit(root);
  for (let value = pending.pop(); value && bytes <= enough; value = pending.pop()) {
    if (value instanceof LuaTable) {
      bytes += value.listSize * BYTES.listItem;
      if (value.hashSize > 0) bytes += BYTES.hashPart + value.hashSize * BYTES.hashEntry;
      value.forEachReference(visit);
    } else if (isClosure(value)) {
      bytes += value.upvals.length * BYTES.slot;
      visitCode(value.p);
      for (const upvalue of value.upvals) visit(upvalue.value);
    } else if (isThread(value)) {
      bytes += BYTES.thread + value.top * BYTES.slot;
      for (let at = 0; at < value.top; at++) visit(value.stack[at].value);
    } else if (typeof value === 'object' && 'metatable' in value) visit(value.metatable);
  }
  return bytes;
}
