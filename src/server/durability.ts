import { persistenceCommands } from '../commands/persistence/index.ts';
import { replicationCommands } from '../commands/replication/index.ts';
import type { DebugSubcommand } from '../commands/server/debug.ts';
import { persistenceDebugSubcommands } from '../commands/server/debug-persistence.ts';
import type { CommandDeclaration } from '../execution/command.ts';
import type { Core } from '../execution/core.ts';
import type { Network } from '../net/network.ts';
import type { StoredLibraries } from '../persistence/dataset.ts';
import { describePersistence } from '../persistence/info.ts';
import { Persistence } from '../persistence/persistence.ts';
import { describeReplication, describeSyncCounts } from '../replication/info.ts';
import { Migrations } from '../replication/migrations.ts';
import { Replication } from '../replication/replication.ts';
import type { ModuleTypes } from '../store/types/module-value.ts';

/** Builds persistence and replication, and wires them to each other and to INFO. */
export class Durability {
  readonly persistence: Persistence;
  readonly replication: Replication;
  private readonly migrations: Migrations;

  constructor(core: Core, network: Network, libraries: StoredLibraries, moduleTypes: ModuleTypes) {
    const { settings, keyspace, conditions, clock, info } = core;
    const dataset = { settings, keyspace, libraries, moduleTypes };
    const persistence = new Persistence({ ...core, outputQueue: network.outputQueue }, dataset);
    const ownPort = (): number => (settings['tls-replication'] && settings['tls-port']) || network.port;
    const replication = new Replication({ ...core, persistence, ownPort });
    this.persistence = persistence;
    this.replication = replication;
    this.migrations = new Migrations(core);
    info.add('Persistence', () => describePersistence(persistence, conditions.loading));
    info.add('Replication', () => describeReplication(replication, settings, clock.now()));
    info.add('Stats', () => ({
      ...describeSyncCounts(replication),
      slave_expires_tracked_keys: replication.localExpiry.count,
      migrate_cached_sockets: this.migrations.idleCount,
    }));
    info.add('Memory', () => ({
      mem_replication_backlog: replication.stream.backlog?.length ?? 0,
      mem_total_replication_buffers: replication.bufferedBytes,
      mem_aof_buffer: persistence.aof.appender.bufferedBytes,
    }));
  }

  get commands(): CommandDeclaration[] {
    return [
      ...persistenceCommands(this.persistence, this.migrations),
      ...replicationCommands(this.replication),
    ];
  }

  get debugSubcommands(): DebugSubcommand[] {
    return persistenceDebugSubcommands(this.persistence);
  }

  /** Loads the data, and then follows the primary if there is one. Throws a `StartError`. */
  async start(): Promise<void> {
    this.replication.start(await this.persistence.start());
  }
}
