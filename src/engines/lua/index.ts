import { defineModule } from 'graftkv/module';
import { Interpreter } from './interpreter.ts';

const MEBIBYTE = 1024 * 1024;

/** Lua 5.1, as Valkey runs it. */
export default defineModule({
  name: 'lua',
  version: 1,
  strings: 'binary',
  onLoad(host) {
    const memoryLimit = host.config.memory('memory-limit', {
      default: 256 * MEBIBYTE,
      min: MEBIBYTE,
    });
    let interpreter: Interpreter | undefined;
    const started = (): Interpreter => {
      interpreter ??= new Interpreter(memoryLimit, host.log);
      return interpreter;
    };
    host.engine({
      name: 'lua',
      compileScript: (code) => started().compileScript(code),
      compileLibrary: (code, { timeoutMs }) => started().compileLibrary(code, timeoutMs),
      memoryUsage: () => interpreter?.memoryUsage() ?? 0,
    });
  },
});
