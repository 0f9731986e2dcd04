import { Config } from '../config/config.ts';
import { readCommandLine } from '../config/directives.ts';
import { createLogger } from '../server/logging.ts';
import { Server, type StartOptions } from '../server/server.ts';
import { catchStrayErrors } from '../server/stray-errors.ts';
import { systemClock } from '../store/clock.ts';
import { collectorTuner, tuneCompiler } from './tuning.ts';

/** Runs the server until a signal or SHUTDOWN stops it. */
export async function serve(args: readonly string[], beforeData?: StartOptions['beforeData']): Promise<void> {
  tuneCompiler();
  const { file, directives } = readCommandLine(args);
  const config = new Config(directives, file);
  const server = new Server(config, systemClock, createLogger(config));
  for (const signal of ['SIGINT', 'SIGTERM'] as const)
    process.on(signal, () => server.shutdown.stopFor(signal));
  const tuneCollector = collectorTuner();
  tuneCollector();
  server.core.events.on('cron', tuneCollector);
  catchStrayErrors(server.modules);
  await server.start({ beforeData });
  await server.shutdown.stopped;
  // A module may have left a timer or a socket of its own.
  process.exit(0);
}
