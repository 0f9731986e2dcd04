import { fail } from '../resp/errors.ts';
import type { ScriptRun } from './script-run.ts';

/** A compiled script or function. Like all of an engine's methods, it throws only a `CommandError`. */
export interface Program {
  /** Writes one reply to the caller's sink. */
  run(script: ScriptRun, keys: string[], args: string[]): void;
  free(): void;
}

export interface DeclaredFunction {
  readonly name: string;
  readonly description: string | undefined;
  readonly flags: readonly string[];
  readonly program: Program;
}

/** A language, as the core sees it. The host makes one of each engine that a module registers. */
export interface ScriptEngine {
  readonly name: string;
  readonly module: string;
  compileScript(code: string): Program;
  compileLibrary(code: string, timeoutMs: number): DeclaredFunction[];
  memoryUsage(): number;
}

export class EngineRegistry {
  private readonly byName = new Map<string, ScriptEngine>();

  get all(): ScriptEngine[] {
    return [...this.byName.values()];
  }

  find(name: string): ScriptEngine | undefined {
    return this.byName.get(name.toLowerCase());
  }

  /** Takes the place of any engine of the same name. */
  add(engine: ScriptEngine): void {
    this.byName.set(engine.name.toLowerCase(), engine);
  }

  remove(engine: ScriptEngine): void {
    if (this.find(engine.name) === engine) this.byName.delete(engine.name.toLowerCase());
  }

  forScript(name: string): ScriptEngine {
    return this.find(name) ?? fail(`ERR Unexpected engine in script shebang: #!${name}`);
  }

  forLibrary(name: string): ScriptEngine {
    return this.find(name) ?? fail(`ERR Engine '${name}' not found`);
  }
}
