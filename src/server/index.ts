// graftkv: a server inside any Node program.
import { systemClock } from '../store/clock.ts';
import type { GraftServer, ServerOptions } from './api.ts';
import { EmbeddedServer } from './embedded.ts';

export type { Client, ConfigOption, GraftServer, ModuleReference, ServerOptions } from './api.ts';

/**
 * Starts a server, and resolves once its modules and its data have loaded. It rejects, with nothing left
 * running, for a bad option, a busy port, a module that fails, or a damaged file.
 */
export function createServer(options: ServerOptions = {}): Promise<GraftServer> {
  return EmbeddedServer.start(options, systemClock);
}
