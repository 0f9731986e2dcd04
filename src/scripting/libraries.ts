import { retain } from '../resp/bytes.ts';
import { fail } from '../resp/errors.ts';
import type { DeclaredFunction, EngineRegistry, ScriptEngine } from './engine-registry.ts';
import type { Script } from './script-run.ts';
import { parseLibraryHeader, type ScriptFlag, toScriptFlag } from './shebang.ts';

/** How long a client's library may take to load. Stored ones have no limit: they must always open. */
export const LOAD_TIMEOUT_MS = 500;
/** Valkey 8 says this of a function's name too. */
const BAD_NAME =
  'ERR Library names can only contain letters, numbers, or underscores(_) and must be at least one character long';

export interface LibraryFunction extends Script {
  readonly description: string | undefined;
  readonly flags: readonly ScriptFlag[];
}

export interface Library {
  readonly name: string;
  readonly source: string;
  readonly engine: ScriptEngine;
  readonly functions: readonly LibraryFunction[];
}

/** What to do with the libraries that are there: keep all, give way by name, or drop all. */
export type LoadPolicy = 'append' | 'replace' | 'flush';

/** A change that has compiled and has been checked, and is not in effect yet. */
export interface LibraryChange {
  readonly added: readonly Library[];
  commit(): void;
  abandon(): void;
}

/** The function libraries, and their functions by name. */
export class Libraries {
  private byName = new Map<string, Library>();
  /** By lower-case name. */
  private functions = new Map<string, LibraryFunction>();

  constructor(private readonly engines: EngineRegistry) {}

  get all(): Library[] {
    return [...this.byName.values()];
  }

  findFunction(name: string): LibraryFunction | undefined {
    return this.functions.get(name) ?? this.functions.get(name.toLowerCase());
  }

  /** Loads all of `sources`, or throws and changes nothing. */
  load(sources: readonly string[], policy: LoadPolicy, timeoutMs: number): readonly Library[] {
    const change = this.prepare(sources, policy, timeoutMs);
    change.commit();
    return change.added;
  }

  /** `findEngine` may choose an engine that is not registered yet. */
  prepare(
    sources: readonly string[],
    policy: LoadPolicy,
    timeoutMs: number,
    findEngine = (name: string): ScriptEngine => this.engines.forLibrary(name),
  ): LibraryChange {
    const added: Library[] = [];
    const abandon = (): void => added.forEach(free);
    try {
      const kept = new Map(policy === 'flush' ? [] : this.byName);
      for (const source of sources) {
        const { name, body, engine: engineName } = parseLibraryHeader(source);
        if (!/^\w+$/.test(name)) fail(BAD_NAME);
        const engine = findEngine(engineName);
        if (kept.has(name) && policy !== 'replace') fail(`ERR Library ${name} already exists`);
        kept.delete(name);
        const functions = checkFunctions(engine.compileLibrary(body, timeoutMs));
        added.push({ name: retain(name), source: retain(source), engine, functions });
      }
      indexFunctions([...kept.values(), ...added]);
      return { added, abandon, commit: () => this.install([...kept.values(), ...added]) };
    } catch (error) {
      abandon();
      throw error;
    }
  }

  delete(name: string): boolean {
    const found = this.byName.has(name);
    this.install(this.all.filter((library) => library.name !== name));
    return found;
  }

  flush(): void {
    this.install([]);
  }

  private install(libraries: readonly Library[]): void {
    const old = this.all;
    this.functions = indexFunctions(libraries);
    this.byName = new Map(libraries.map((library) => [library.name, library]));
    for (const library of old) if (this.byName.get(library.name) !== library) free(library);
  }
}

function free({ functions }: Library): void {
  for (const { program } of functions) program.free();
}

function indexFunctions(libraries: readonly Library[]): Map<string, LibraryFunction> {
  const index = new Map<string, LibraryFunction>();
  for (const each of libraries.flatMap(({ functions }) => functions)) {
    if (index.has(each.name.toLowerCase())) fail(`ERR Function ${each.name} already exists`);
    index.set(each.name.toLowerCase(), each);
  }
  return index;
}

function checkFunctions(declared: readonly DeclaredFunction[]): LibraryFunction[] {
  const refuse = (message: string): never => {
    for (const { program } of declared) program.free();
    return fail(message);
  };
  if (declared.length === 0) refuse('ERR No functions registered');
  if (new Set(declared.map(({ name }) => name)).size < declared.length) {
    refuse('ERR Function already exists in the library');
  }
  return declared.map(({ name, description, flags, program }) => ({
    name: /^\w+$/.test(name) ? name : refuse(BAD_NAME),
    kind: 'FUNCTION',
    description,
    flags: flags.map((flag) => toScriptFlag(flag) ?? refuse(`ERR unknown flag given: ${flag}`)),
    program,
  }));
}
