import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { compileFunction } from 'node:vm';
import * as api from 'graftkv/module';

export interface BundledCode {
  /** The path of the module's own file. */
  readonly entry: string;
  /** What stack traces and debuggers call the code. */
  readonly filename: string;
  /** CommonJS. */
  readonly code: string;
}

/**
 * Runs a bundle and returns its exports. `compileFunction` lets it be collected once the module has gone,
 * which `import` and `vm.Script` do not.
 */
export function evaluateBundle({ entry, filename, code }: BundledCode): Record<string, unknown> {
  const requireFromEntry = createRequire(entry);
  const require = (id: string): unknown => (id === 'graftkv/module' ? api : requireFromEntry(id));
  const module = { exports: {} };
  const run = compileFunction(code, ['exports', 'require', 'module', '__filename', '__dirname'], {
    filename,
  });
  run(module.exports, Object.assign(require, requireFromEntry), module, entry, dirname(entry));
  return module.exports;
}
