// Coroutines under 5.1's rule: a yield may cross Lua calls only, never a pcall, a metamethod or an iterator.
// So a yield is an exception that leaves the thread's frames in place, and a resume walks on through them.
import { ArgumentError, LibraryError, PositionedError, Raised, RuntimeError } from '../vm/errors.ts';
import { ALL_RESULTS, type Thread } from '../vm/fengari.ts';
import type { Machine, Outcome } from '../vm/machine.ts';
import { type Arguments, library, native } from '../vm/native.ts';
import { errorValue } from '../vm/stack.ts';
import type { LuaTable } from '../vm/table.ts';
import { asText, isClosure, isThread, type LuaValue } from '../vm/values.ts';

/** fengari refuses its 200th nested native call; this stays clear of that. */
const DEEPEST_RESUME = 195;
const YIELD = Symbol('yield');

export function coroutineLibrary(): LuaTable {
  return library({
    create,
    resume(args) {
      const outcome = resume(args.machine, threadArgument(args), args.from(2));
      return outcome.ok ? [true, ...outcome.results] : [false, outcome.error];
    },
    running: ({ machine }) => (machine.resumers.length > 0 ? machine.thread : null),
    status: (args) => statusOf(args.machine, threadArgument(args)),
    wrap,
    yield: suspend,
  });
}

function threadArgument(args: Arguments): Thread {
  const value = args.value(1);
  if (!isThread(value)) throw new ArgumentError(1, 'coroutine expected');
  return value;
}

function create(args: Arguments): Thread {
  const body = args.value(1);
  if (!isClosure(body)) throw new ArgumentError(1, 'Lua function expected');
  const thread = args.machine.newThread();
  args.machine.push(thread, [body]);
  return thread;
}

function wrap(args: Arguments): LuaValue {
  const thread = create(args);
  const resumer = native((call) => {
    const outcome = resume(call.machine, thread, call.from(1));
    if (outcome.ok) return outcome.results;
    const message = asText(outcome.error);
    throw message === undefined ? new Raised(outcome.error) : new PositionedError(message, 1);
  });
  return Object.assign(resumer, { holds: thread });
}

function statusOf(machine: Machine, thread: Thread): string {
  if (thread === machine.thread) return 'running';
  if (machine.resumers.includes(thread)) return 'normal';
  // A thread that is not running has a positive depth only if a kill cut it short.
  return thread.top > 1 && thread.nCcalls === 0 ? 'suspended' : 'dead';
}

function suspend({ machine }: Arguments): never {
  const resumer = machine.resumers.at(-1);
  if (resumer && machine.thread.nCcalls === resumer.nCcalls + 1) throw YIELD;
  throw new RuntimeError('attempt to yield across metamethod/C-call boundary');
}

function resume(machine: Machine, thread: Thread, args: LuaValue[]): Outcome {
  const status = statusOf(machine, thread);
  if (status !== 'suspended') return { ok: false, error: `cannot resume ${status} coroutine` };
  const resumer = machine.thread;
  if (resumer.nCcalls >= DEEPEST_RESUME) throw new LibraryError('C stack overflow');
  machine.resumers.push(resumer);
  machine.thread = thread;
  thread.nCcalls = resumer.nCcalls + 1;
  const outcome = runUntilYield(machine, thread, args);
  thread.nCcalls = 0;
  machine.thread = resumer;
  machine.resumers.pop();
  return outcome;
}

function runUntilYield(machine: Machine, thread: Thread, args: LuaValue[]): Outcome {
  const { ldo, lvm } = machine.fengari;
  try {
    machine.push(thread, args);
    if (thread.ci === thread.base_ci) {
      ldo.luaD_precall(thread, 1, ALL_RESULTS);
      lvm.luaV_execute(thread);
    } else ldo.luaD_poscall(thread, thread.ci, thread.top - args.length, args.length);
    while (thread.ci !== thread.base_ci) {
      lvm.luaV_finishOp(thread);
      lvm.luaV_execute(thread);
    }
    return { ok: true, results: machine.pop(thread, 1) };
  } catch (thrown) {
    if (thrown === YIELD) return { ok: true, results: machine.pop(thread, thread.ci.funcOff + 1) };
    const error = machine.thread === thread ? errorValue(thread, thrown) : undefined;
    if (error === undefined) throw thrown;
    thread.top = 1;
    return { ok: false, error };
  }
}
