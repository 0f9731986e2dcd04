import { ReplyError } from 'graftkv/module';
import { Raised } from './errors.ts';
import { bytesOf, type Closure, type Prototype, Tag, textOfSlot } from './fengari.ts';
import { type Lowered, lower, normalizeLineBreaks } from './lowering.ts';
import type { Machine } from './machine.ts';
import { redirectConcatenation } from './operators.ts';
import { chunkLabel, setEnvironment } from './stack.ts';
import type { LuaTable } from './table.ts';
import { isClosure } from './values.ts';

/** What a node of the syntax tree takes, with the code that it compiles to. */
const BYTES_PER_NODE = 256;

/** Compiles a Lua 5.1 chunk, or raises its syntax error. */
export function compile(machine: Machine, code: string, name: string, environment: LuaTable): Closure {
  const source = normalizeLineBreaks(code);
  let lowered: Lowered;
  let nodes = 0;
  try {
    lowered = lower(source, () => {
      machine.meter.allow(++nodes * BYTES_PER_NODE);
      machine.meter.reserve(BYTES_PER_NODE);
    });
  } catch (error) {
    if (error instanceof Raised || error instanceof ReplyError) throw error;
    throw new Raised(describeSyntaxError(machine, source, name, error));
  }
  const compiled = compileAs53(machine, lowered.source, name);
  if (typeof compiled === 'string') throw new Raised(compiled);
  link(compiled.p, lowered);
  setEnvironment(machine, compiled, environment);
  return compiled;
}

/** Returns the function, or the error message. */
function compileAs53(machine: Machine, source: string, name: string): Closure | string {
  const thread = machine.newThread();
  const pieces = [bytesOf(`${source} `)];
  const status = machine.fengari.lapi.lua_load(thread, () => pieces.pop() ?? null, null, bytesOf(name), 't');
  const result = thread.stack[thread.top - 1];
  if (status === 0 && isClosure(result.value)) return result.value;
  if (result.type !== Tag.string) return `${chunkLabel(machine, name)}: chunk has too many syntax levels`;
  return textOfSlot(result)
    .replace(/<(eof|name)>/g, "'<$1>'")
    .replace('syntax error near', "'=' expected near");
}

/** fengari words an error as Lua does, so its message is used when it objects to the same line. */
function describeSyntaxError(machine: Machine, source: string, name: string, error: unknown): string {
  const label = chunkLabel(machine, name);
  if (error instanceof RangeError) return `${label}:1: chunk has too many syntax levels`;
  const found = /^\[(\d+):\d+\] (.*)/s.exec(error instanceof Error ? error.message : '');
  const opinion = compileAs53(machine, source, name);
  const agrees = typeof opinion === 'string' && opinion.startsWith(`${label}:${found?.[1]}:`);
  if (agrees && !/<(?:goto|break)>/.test(opinion)) return opinion;
  const problem = (found?.[2] ?? 'unexpected symbol')
    .replace('<expression> expected', 'unexpected symbol')
    .replace(/^unexpected \w+ ('.+') near '.*'$/s, 'unexpected symbol near $1');
  return `${label}:${found?.[1] ?? 1}: ${problem}`;
}

function link(prototype: Prototype, lowered: Lowered): void {
  for (const constant of prototype.k) {
    if (constant.type === Tag.string) constant.value = lowered.restore(textOfSlot(constant));
    // The step that a `for` leaves out is the one integer that the compiler writes itself.
    else if (typeof constant.value === 'number') constant.type = Tag.number;
  }
  for (const instruction of prototype.code) redirectConcatenation(instruction);
  for (const inner of prototype.p) link(inner, lowered);
}
