import { setFlagsFromString } from 'node:v8';
import { Config } from '../config/config.ts';
import { readCommandLine } from '../config/directives.ts';
import { createLogger } from '../server/logging.ts';
import { Server, type StartOptions } from '../server/server.ts';
import { catchStrayErrors } from '../server/stray-errors.ts';
import { systemClock } from '../store/clock.ts';

/** Runs the server until a signal or SHUTDOWN stops it. */
export async function serve(args: readonly string[], beforeData?: StartOptions['beforeData']): Promise<void> {
  // A command passes through many small functions. Inlining more of them makes a module's about 15% faster.
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=6000');
  setFlagsFromString('--max-inlined-bytecode-size-absolute=12000');
  // V8 learns from a function's first calls too, so a path taken only then does not undo its optimised code later.
  setFlagsFromString('--no-lazy-feedback-allocation');
  const { file, directives } = readCommandLine(args);
  const config = new Config(directives, file);
  const server = new Server(config, systemClock, createLogger(config));
  for (const signal of ['SIGINT', 'SIGTERM'] as const)
    process.on(signal, () => server.shutdown.stopFor(signal));
  catchStrayErrors(server.modules);
  await server.start({ beforeData });
  await server.shutdown.stopped;
  // A module may have left a timer or a socket of its own.
  process.exit(0);
}
