import { createRequire } from 'node:module';
import pino, { type Logger } from 'pino';

/** JSON lines on standard output, or readable ones when that is a terminal. */
export function createLogger(): Logger {
  if (!process.stdout.isTTY) return pino(pino.destination({ sync: true }));
  // Loaded only here, since it adds to the time to start.
  const pretty: typeof import('pino-pretty').build = createRequire(import.meta.url)('pino-pretty');
  return pino(pretty({ sync: true, ignore: 'pid,hostname' }));
}
