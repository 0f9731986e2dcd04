import { appendFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import pino, { type DestinationStream, type Logger } from 'pino';
import type { Config } from '../config/config.ts';
import { StartError } from '../config/directives.ts';
import { messageOf } from '../resp/errors.ts';

const LEVELS = {
  debug: 'trace',
  verbose: 'debug',
  notice: 'info',
  warning: 'warn',
  nothing: 'silent',
} as const;

/** JSON lines in `logfile` or on standard output, or readable ones when that is a terminal. */
export function createLogger(config?: Config): Logger {
  if (config?.values.logfile) return pino({}, logFile(config));
  if (!process.stdout.isTTY) return pino(pino.destination({ sync: true }));
  // Loaded only here, since it adds to the time to start.
  const pretty: typeof import('pino-pretty').build = createRequire(import.meta.url)('pino-pretty');
  return pino(pretty({ sync: true, ignore: 'pid,hostname' }));
}

/** Keeps `log` at `loglevel`. A logger that an embedder gave keeps its own level until one is stated. */
export function followLogLevel(config: Config, log: Logger): void {
  const apply = (): void => {
    log.level = LEVELS[config.values.loglevel];
  };
  if (config.locate('loglevel') !== undefined) apply();
  config.onChange(['loglevel'], apply);
}

/** The file is opened for each line, so it can be rotated by moving it away. */
function logFile(config: Config): DestinationStream {
  const path = resolve(config.values.dir, config.values.logfile);
  try {
    appendFileSync(path, '');
  } catch (error) {
    const cure = 'choose a file that can be written, or "" for standard output';
    throw new StartError(
      `${config.locate('logfile')}: cannot open the log file (${messageOf(error)}); ${cure}`,
    );
  }
  return {
    write(line: string): void {
      try {
        appendFileSync(path, line);
      } catch {
        // A full disk must not stop the server.
        process.stderr.write(line);
      }
    },
  };
}
