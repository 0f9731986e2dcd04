import type { Logger } from 'pino';
import { connectionCommands } from '../commands/connection/index.ts';
import { dataCommands } from '../commands/data.ts';
import { pubsubCommands } from '../commands/pubsub.ts';
import { scriptingCommands } from '../commands/scripting/index.ts';
import { debugCommand, generalDebugSubcommands } from '../commands/server/debug.ts';
import { serverCommands } from '../commands/server/index.ts';
import { shutdownCommand } from '../commands/server/shutdown.ts';
import { transactionCommands } from '../commands/transactions.ts';
import type { Config } from '../config/config.ts';
import { GRAFTKV_VERSION } from '../config/versions.ts';
import { Core } from '../execution/core.ts';
import { describeModules, moduleCommand } from '../host/module-command.ts';
import { Modules } from '../host/modules.ts';
import { BusySockets } from '../net/busy/sockets.ts';
import { Network } from '../net/network.ts';
import { BusyState } from '../scripting/busy-state.ts';
import { Scripting } from '../scripting/scripting.ts';
import type { Clock } from '../store/clock.ts';
import type { ModuleTypes } from '../store/types/module-value.ts';
import { startCron } from './cron.ts';
import { Durability } from './durability.ts';
import { addInfoSections } from './info-sections.ts';
import { type InitialModule, loadInitialModules } from './modules.ts';
import { Operations } from './operations.ts';
import { Shutdown } from './shutdown.ts';

export interface StartOptions {
  /** Beyond those that the config names. */
  readonly modules?: readonly InitialModule[];
  readonly listens?: boolean;
  /** Runs once the modules have loaded, before any client or data has come. */
  beforeData?(server: Server): Promise<void>;
}

/** Builds the parts, wires them, and starts them in order. */
export class Server {
  readonly core: Core;
  readonly network: Network;
  readonly scripting: Scripting;
  readonly modules: Modules;
  /** The data types of the loaded modules. The map is live. */
  readonly moduleTypes: ModuleTypes;
  readonly durability: Durability;
  readonly shutdown: Shutdown;
  private readonly operations: Operations;

  constructor(config: Config, clock: Clock, log: Logger) {
    const core = new Core(config, clock, log);
    this.core = core;
    this.operations = new Operations(core);
    this.network = new Network(core);
    this.scripting = new Scripting(core, new BusyState(core, new BusySockets(core, this.network)));
    this.modules = new Modules(core, this.scripting, () => this.durability.persistence);
    this.moduleTypes = this.modules.runtime.types;
    this.durability = new Durability(core, this.network, this.scripting.libraries, this.moduleTypes);
    this.shutdown = new Shutdown(core, this.network, this.durability);
    addInfoSections(core, this.network);
    this.addCommands();
  }

  /** Throws a `StartError`, and leaves nothing running, if it cannot. */
  async start({ modules = [], listens = true, beforeData }: StartOptions = {}): Promise<void> {
    try {
      this.operations.prepare();
      await loadInitialModules(this.core, this.modules, modules);
      await beforeData?.(this);
      if (listens) await this.network.listen();
      this.operations.confirm();
      startCron(this.core);
      await this.durability.start();
      this.modules.runtime.finishStarting();
    } catch (error) {
      // It was asked to stop while it loaded, which is no failure.
      if (this.shutdown.isFinal) return;
      // The error is the one line that the operator should see.
      this.core.log.level = 'silent';
      await this.shutdown.stop({ save: false, now: true, force: true });
      throw error;
    }
    this.core.log.info({ port: this.network.port, version: GRAFTKV_VERSION }, 'Ready to accept connections');
  }

  private addCommands(): void {
    const { core } = this;
    core.table.add([
      ...dataCommands,
      ...connectionCommands(core, () => describeModules(this.modules)),
      ...transactionCommands(core),
      ...pubsubCommands(core.pubsub),
      ...scriptingCommands(this.scripting),
      ...serverCommands(core),
      ...this.durability.commands,
      debugCommand([...generalDebugSubcommands(core), ...this.durability.debugSubcommands]),
      moduleCommand(this.modules),
      shutdownCommand(this.shutdown, core.conditions),
    ]);
  }
}
