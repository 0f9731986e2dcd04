import { defineModule, type Engine } from 'graftkv/module';
import { Interpreter } from './interpreter.ts';
import { javascript, type Language, typescript } from './source.ts';
import { INITIAL_MEMORY } from './wasm.ts';

const KIBIBYTE = 1024;
const MEBIBYTE = 1024 * KIBIBYTE;

/** JavaScript and TypeScript, in one QuickJS sandbox. */
export default defineModule({
  name: 'js',
  version: 1,
  onLoad(host) {
    const limits = {
      memory: host.config.memory('memory-limit', {
        default: 128 * MEBIBYTE,
        min: INITIAL_MEMORY,
        max: 1024 * MEBIBYTE,
      }),
      stack: host.config.memory('stack-limit', {
        default: 128 * KIBIBYTE,
        min: 32 * KIBIBYTE,
        max: MEBIBYTE,
      }),
    };
    const interpreter = new Interpreter(limits, host.log);
    const compilers = (language: Language): Pick<Engine, 'compileScript' | 'compileLibrary'> => ({
      compileScript: (code) => interpreter.compileScript(language(code, 'user_script')),
      compileLibrary: (code, { timeoutMs }) =>
        interpreter.compileLibrary(language(code, 'user_function'), timeoutMs),
    });
    // The two share their memory, which is reported once.
    host.engine({
      name: 'js',
      ...compilers(javascript),
      memoryUsage: () => interpreter.memoryUsage(),
    });
    host.engine({ name: 'ts', ...compilers(typescript) });
  },
});
