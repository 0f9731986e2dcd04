import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** The path of an entry point that runs in a process or a thread of its own. They are all in dist/. */
export function builtFile(name: 'relay-process' | 'worker-thread'): string {
  return join(dirname(createRequire(import.meta.url).resolve('graftkv/module')), `${name}.js`);
}
