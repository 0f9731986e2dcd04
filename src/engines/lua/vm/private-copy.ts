import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';

/**
 * A copy of fengari's files that nothing else in the process can reach, so that the engine may adjust
 * it: an application that embeds the server and uses fengari too keeps the real one.
 */
export class PrivateCopy {
  readonly #require = createRequire(import.meta.url);
  readonly #folder = dirname(this.#require.resolve('fengari'));
  readonly #loaded = new Map<string, { exports: object }>();
  readonly #substitutes = new Map<string, object>();
  readonly #globals: Record<string, unknown>;
  readonly #amend: (source: string) => string;

  /** The files see `globals` in place of the process's globals of those names, and pass through `amend`. */
  constructor(globals: Record<string, unknown>, amend: (source: string) => string) {
    this.#globals = globals;
    this.#amend = amend;
  }

  /** From now on, `importer` gets `exports` where it asks for `file`. */
  substitute(importer: string, file: string, exports: object): void {
    this.#substitutes.set(`${importer}>${file}`, exports);
  }

  /** `file` is written as fengari's files name each other: `./lvm.js`. */
  load<Exports extends object>(file: string): Exports {
    const module = this.#loaded.get(file) ?? this.#evaluate(file);
    // fengari has no types: the caller states what it takes from the file.
    return module.exports as Exports;
  }

  #evaluate(file: string): { exports: object } {
    const module = { exports: {} };
    // Registered before it runs, since the files import each other in cycles.
    this.#loaded.set(file, module);
    const filename = join(this.#folder, file);
    const require = (name: string): object =>
      this.#substitutes.get(`${file}>${name}`) ??
      (name.startsWith('.') ? this.load(name) : this.#require(name));
    const source = this.#amend(readFileSync(filename, 'utf8'));
    const scope = { ...this.#globals, module, require };
    compileFunction(source, Object.keys(scope), { filename })(...Object.values(scope));
    return module;
  }
}
