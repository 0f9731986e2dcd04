import {
  type Host,
  type LibraryFunction,
  type Reply,
  ReplyError,
  type Runnable,
  type ScriptContext,
} from 'graftkv/module';
import { loadDeadline, ScriptCalls, scriptFailure } from '../script-api.ts';
import type { FunctionDetails } from './guest/prelude.ts';
import { type Handle, MemoryExhausted } from './quickjs.ts';
import { Sandbox, ScriptError } from './sandbox.ts';
import { type Services, services } from './services.ts';
import { lineInStack, type Source } from './source.ts';

/** Compiling runs none of a script, unless the script breaks out of the function around it. */
const COMPILE_TIMEOUT_MS = 5000;
/** The name under which a script keeps its one function. */
const MAIN = '';

export interface Limits {
  readonly memory: { readonly value: number };
  readonly stack: { readonly value: number };
}

/** A script or a library. It keeps its source, so that it can be compiled again in a new sandbox. */
interface Program {
  readonly source: Source;
  /** Set for a library. */
  readonly loadTimeoutMs?: number;
}

interface Failure {
  /** An error reply, with its code. */
  text: string;
  line: number | undefined;
}

/**
 * Compiles and runs one server's JavaScript. A sandbox that has run out of memory, or was abandoned in
 * the middle of its code, is dropped whole; each program is compiled into the next one when it is needed.
 */
export class Interpreter {
  readonly #limits: Limits;
  readonly #calls = new ScriptCalls();
  readonly #services: Services;
  #sandbox: Sandbox | undefined;
  /** The functions of the programs that the sandbox holds, by name. */
  readonly #compiled = new Map<Program, Map<string, Handle>>();

  constructor(limits: Limits, log: Host['log']) {
    this.#limits = limits;
    this.#services = services(this.#calls, log);
  }

  memoryUsage(): number {
    return this.#sandbox?.quickjs.memoryUsage ?? 0;
  }

  compileScript(source: Source): Runnable {
    const program = { source };
    this.#install(program);
    return this.#runnable(program, MAIN);
  }

  compileLibrary(source: Source, loadTimeoutMs: number): LibraryFunction[] {
    const program = { source, loadTimeoutMs };
    return this.#install(program).map(({ name, description, flags }) => ({
      name,
      description,
      flags,
      ...this.#runnable(program, name),
    }));
  }

  #runnable(program: Program, name: string): Runnable {
    return {
      run: (script, keys, args) => this.#run(this.#codeOf(program, name), program.source, script, keys, args),
      free: () => this.#release(program, name),
    };
  }

  /** The sandbox, under the limits as they are now. */
  #ready(): Sandbox {
    const memoryLimit = this.#limits.memory.value;
    if (this.#sandbox?.memoryLimit !== memoryLimit) this.#discard();
    this.#sandbox ??= new Sandbox(memoryLimit, this.#services);
    this.#sandbox.quickjs.setStackLimit(this.#limits.stack.value);
    return this.#sandbox;
  }

  #discard(): void {
    this.#sandbox = undefined;
    this.#compiled.clear();
  }

  #install(program: Program): FunctionDetails[] {
    const { source, loadTimeoutMs } = program;
    const sandbox = this.#ready();
    sandbox.supervise(loadDeadline(loadTimeoutMs ?? COMPILE_TIMEOUT_MS));
    let code: Handle | undefined;
    try {
      code = sandbox.compile(loadTimeoutMs === undefined ? 'KEYS, ARGV' : '', source.code, source.file);
      const functions = loadTimeoutMs === undefined ? [{ name: MAIN, callback: code }] : sandbox.load(code);
      if (functions.length > 0)
        this.#compiled.set(program, new Map(functions.map(({ name, callback }) => [name, callback])));
      return functions;
    } catch (thrown) {
      const { text } = this.#recover(thrown, source);
      if (code === undefined) throw new Error(text.replace(/^ERR /, ''));
      throw new ReplyError(`Error registering functions: ${text}`);
    } finally {
      sandbox.supervise(undefined);
    }
  }

  #codeOf(program: Program, name: string): Handle {
    if (this.#sandbox?.memoryLimit !== this.#limits.memory.value || !this.#compiled.has(program))
      this.#install(program);
    const code = this.#compiled.get(program)?.get(name);
    if (code === undefined)
      throw new ReplyError(`The library did not register '${name}' when it was loaded again`);
    return code;
  }

  #release(program: Program, name: string): void {
    const functions = this.#compiled.get(program);
    const code = functions?.get(name);
    if (!functions || code === undefined) return;
    functions.delete(name);
    if (functions.size === 0) this.#compiled.delete(program);
    this.#sandbox?.quickjs.free(code);
  }

  #run(code: Handle, source: Source, script: ScriptContext, keys: string[], args: string[]): Reply {
    const sandbox = this.#ready();
    this.#calls.begin(script);
    sandbox.supervise(script);
    try {
      return sandbox.run(code, keys, args);
    } catch (thrown) {
      const { text, line } = this.#recover(thrown, source);
      throw scriptFailure(text, script, line === undefined ? undefined : { source: `@${source.file}`, line });
    } finally {
      sandbox.supervise(undefined);
      this.#calls.end();
    }
  }

  /** Drops the sandbox unless it is known to be sound, and words the error. */
  #recover(thrown: unknown, source: Source): Failure {
    if (thrown instanceof ScriptError) {
      const { reply, message, stack } = thrown.description;
      const line = lineInStack(source, stack);
      return {
        text: reply ?? `ERR ${line === undefined ? '' : `${source.file}:${line}: `}${message}`,
        line,
      };
    }
    this.#discard();
    if (thrown instanceof ReplyError) return { text: `${thrown.code} ${thrown.message}`, line: undefined };
    if (thrown instanceof MemoryExhausted)
      return {
        text: 'ERR out of memory: the scripts are over js.memory-limit',
        line: undefined,
      };
    if (thrown instanceof RangeError) return { text: 'ERR stack overflow', line: undefined };
    throw thrown;
  }
}
