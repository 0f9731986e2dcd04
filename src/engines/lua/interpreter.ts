import {
  type Host,
  type LibraryFunction,
  type Reply,
  ReplyError,
  type Runnable,
  type ScriptContext,
} from 'graftkv/module';
import { loadDeadline, ScriptCalls, scriptFailure } from '../script-api.ts';
import { StandardLibrary } from './library/index.ts';
import { Environments } from './server/environments.ts';
import { ReplyBuilder } from './server/replies.ts';
import { census } from './vm/census.ts';
import { compile } from './vm/compiler.ts';
import type { Closure } from './vm/fengari.ts';
import { Machine } from './vm/machine.ts';
import type { Supervisor } from './vm/meter.ts';
import { currentPosition, errorValue } from './vm/stack.ts';
import { LuaTable } from './vm/table.ts';
import { asText, beforeNul, type LuaValue, typeName } from './vm/values.ts';

/** Compiles and runs one server's Lua scripts and functions. */
export class Interpreter {
  readonly #machine: Machine;
  readonly #standard: StandardLibrary;
  readonly #environments: Environments;
  readonly #calls = new ScriptCalls();
  /** The function behind each script and library function that has not been freed. */
  readonly #alive = new Map<Runnable, LuaValue>();

  constructor(memoryLimit: { readonly value: number }, log: Host['log']) {
    this.#machine = new Machine(memoryLimit);
    this.#standard = new StandardLibrary(this.#machine);
    this.#environments = new Environments(this.#standard, this.#calls, log);
  }

  memoryUsage(): number {
    return census([this.#environments.ofScripts, ...this.#alive.values()]);
  }

  compileScript(code: string): Runnable {
    const environments = this.#environments;
    const chunk = this.#compile(code, '@user_script', environments.ofScripts);
    const [globals] = chunk.upvals;
    return this.#runnable(chunk, (script, keys, args) => {
      environments.setArguments(new LuaTable(keys.slice()), new LuaTable(args.slice()));
      try {
        return this.#run(script, environments.ofScripts, chunk, []);
      } finally {
        environments.setArguments(null, null);
        // Undoes a `setfenv(1, …)`.
        chunk.upvals[0] = globals;
      }
    });
  }

  compileLibrary(code: string, timeoutMs: number): LibraryFunction[] {
    const { ofLibraries } = this.#environments;
    const chunk = this.#compile(code, '@user_function', ofLibraries);
    const registrations = this.#environments.collectRegistrations(() => this.#load(chunk, timeoutMs));
    return registrations.map(({ callback, ...details }) => {
      const run: Runnable['run'] = (script, keys, args) =>
        this.#run(script, ofLibraries, callback, [new LuaTable(keys.slice()), new LuaTable(args.slice())]);
      return { ...details, ...this.#runnable(callback, run) };
    });
  }

  #runnable(code: LuaValue, run: Runnable['run']): Runnable {
    const runnable: Runnable = {
      run,
      free: () => void this.#alive.delete(runnable),
    };
    this.#alive.set(runnable, code);
    return runnable;
  }

  #compile(code: string, name: string, environment: LuaTable): Closure {
    try {
      return compile(this.#machine, code, name, environment);
    } catch (thrown) {
      const message = asText(errorValue(this.#machine.thread, thrown) ?? null);
      throw message === undefined ? thrown : new Error(message);
    }
  }

  #load(chunk: Closure, timeoutMs: number): void {
    this.#begin(loadDeadline(timeoutMs), this.#environments.ofLibraries);
    try {
      this.#machine.call(chunk, []);
    } catch (thrown) {
      throw new ReplyError(`Error registering functions: ${this.#recover(thrown)}`);
    } finally {
      this.#end();
    }
  }

  #run(script: ScriptContext, globals: LuaTable, code: LuaValue, args: LuaValue[]): Reply {
    const machine = this.#machine;
    this.#calls.begin(script);
    this.#begin(script, globals);
    try {
      const result = machine.callOne(code, ...args);
      return new ReplyBuilder(machine.meter, this.#calls.resp).build(result);
    } catch (thrown) {
      // An error that reaches this far from a coroutine is a kill, and belongs to the line that was running.
      const position = currentPosition(machine.thread);
      throw scriptFailure(this.#recover(thrown), script, position);
    } finally {
      this.#calls.end();
      this.#end();
    }
  }

  #begin(supervisor: Supervisor, globals: LuaTable): void {
    this.#machine.globals = globals;
    this.#machine.meter.supervise(supervisor);
  }

  #end(): void {
    this.#machine.meter.supervise(undefined);
    this.#standard.reset();
  }

  /** Readies the machine for the next script, and returns the error's text with its code. */
  #recover(thrown: unknown): string {
    const error = errorValue(this.#machine.thread, thrown);
    this.#machine.reset();
    if (thrown instanceof ReplyError) return `${thrown.code} ${thrown.message}`;
    if (error === undefined) throw thrown;
    if (error instanceof LuaTable) return beforeNul(asText(error.get('err')) ?? 'ERR unknown error');
    return `ERR ${beforeNul(asText(error) ?? (typeof error === 'boolean' ? String(error) : typeName(error)))}`;
  }
}
