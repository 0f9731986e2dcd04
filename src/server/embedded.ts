import type { Data, Value } from 'graftkv/module';
import type { Clock } from '../store/clock.ts';
import type { Client, GraftServer, ModuleReference, ServerOptions } from './api.ts';
import { InProcessClient } from './in-process-client.ts';
import { checked, checkOptions, configOf, loggerOf, modulesOf } from './options.ts';
import { Server } from './server.ts';
import { catchStrayErrors } from './stray-errors.ts';

/** A server as a program that embeds it sees it. */
export class EmbeddedServer implements GraftServer {
  readonly clients = new Set<InProcessClient>();
  private shared: Client | undefined;

  /** Throws a `StartError`. */
  static async start(options: ServerOptions, clock: Clock): Promise<EmbeddedServer> {
    checkOptions(options);
    const config = configOf(options);
    const modules = modulesOf(options);
    const parts = new Server(config, clock, loggerOf(options, config));
    if (options.catchStrayErrors) void parts.shutdown.stopped.then(catchStrayErrors(parts.modules));
    await parts.start({ modules, listens: options.listen });
    return new EmbeddedServer(parts);
  }

  private constructor(readonly parts: Server) {}

  get port(): number {
    return this.parts.network.port;
  }

  get closed(): Promise<void> {
    return this.parts.shutdown.stopped;
  }

  connect(): Client {
    if (this.parts.shutdown.isFinal) throw new Error('the server is closed');
    const client: InProcessClient = new InProcessClient(this.parts.network, () => {
      this.clients.delete(client);
      if (this.shared === client) this.shared = undefined;
    });
    this.clients.add(client);
    return client;
  }

  async call(command: string, ...args: Data[]): Promise<Value> {
    this.shared ??= this.connect();
    return this.shared.call(command, ...args);
  }

  async loadModule(module: ModuleReference, args: readonly string[] = []): Promise<void> {
    await this.parts.modules.load(checked(module), args);
  }

  async reloadModule(name: string, module?: ModuleReference): Promise<void> {
    await this.parts.modules.reload(name, module && checked(module));
  }

  async unloadModule(name: string): Promise<void> {
    const { core, modules } = this.parts;
    core.unit.run(() => modules.unload(name));
  }

  close(): Promise<void> {
    return this.parts.shutdown.stop();
  }
}
