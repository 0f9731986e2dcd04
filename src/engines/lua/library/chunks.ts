// The basic functions that load code and set its environment.
import { compile } from '../vm/compiler.ts';
import { ArgumentError, LibraryError, Raised } from '../vm/errors.ts';
import { TextBuilder } from '../vm/meter.ts';
import { type Arguments, type Implementation, NOTHING, native } from '../vm/native.ts';
import { frameAt, getEnvironment, setEnvironment } from '../vm/stack.ts';
import {
  asNumber,
  asText,
  beforeNul,
  isClosure,
  isFunction,
  type LuaFunction,
  type LuaValue,
} from '../vm/values.ts';

export const chunkFunctions: Record<string, Implementation> = {
  getfenv,
  load,
  loadstring,
  setfenv,
};

function loadstring(args: Arguments): LuaValue[] {
  const code = args.string(1);
  return loadChunk(args, () => code, args.string(2, code));
}

function load(args: Arguments): LuaValue[] {
  const reader = args.function(1);
  const read = (): string => {
    const code = new TextBuilder(args.machine.meter);
    for (;;) {
      const piece = asText(args.machine.callOne(reader) ?? '');
      if (piece === undefined) throw new Raised('reader function must return a string');
      if (piece === '') return code.finish();
      code.add(piece);
    }
  };
  return loadChunk(args, read, args.string(2, '=(load)'));
}

function loadChunk({ machine }: Arguments, read: () => string, name: string): LuaValue[] {
  const loader = native(() => compile(machine, read(), beforeNul(name), machine.globals));
  const outcome = machine.protectedCall(loader, []);
  return outcome.ok ? outcome.results : [null, outcome.error];
}

function getfenv(args: Arguments): LuaValue {
  const target = functionOrLevel(args, 1);
  return isClosure(target) ? getEnvironment(args.machine, target) : args.machine.globals;
}

function setfenv(args: Arguments): LuaValue | LuaValue[] {
  const environment = args.table(2);
  const target = functionOrLevel(args);
  if (asNumber(args.value(1)) === 0) {
    args.machine.globals = environment;
    return NOTHING;
  }
  if (!isClosure(target)) throw new LibraryError("'setfenv' cannot change environment of given object");
  setEnvironment(args.machine, target, environment);
  return target;
}

function functionOrLevel(args: Arguments, defaultLevel?: number): LuaFunction {
  const given = args.value(1);
  if (isFunction(given)) return given;
  const level = args.int32(1, defaultLevel);
  if (level < 0) throw new ArgumentError(1, 'level must be non-negative');
  const frame = frameAt(args.machine.thread, level);
  if (frame === undefined) throw new ArgumentError(1, 'invalid level');
  if (frame === 'tail call')
    throw new LibraryError(`no function environment for tail call at level ${level}`);
  return frame.func.value;
}
