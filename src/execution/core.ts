import type { Logger } from 'pino';
import type { Config } from '../config/config.ts';
import type { Settings } from '../config/settings/index.ts';
import type { Clock } from '../store/clock.ts';
import { Keyspace } from '../store/keyspace.ts';
import { ActiveExpiry } from './active-expiry.ts';
import { Admission } from './admission.ts';
import { BlockedKeys } from './blocking.ts';
import { Clients } from './clients.ts';
import { CommandTable } from './command-table.ts';
import { Conditions } from './conditions.ts';
import { Databases } from './databases.ts';
import { Effects } from './effects.ts';
import { Executor } from './executor.ts';
import { Info } from './info.ts';
import { Jobs } from './jobs.ts';
import { KeyLifecycle } from './key-lifecycle.ts';
import { Notifications } from './notifications.ts';
import { PubSub } from './pubsub.ts';
import { ServerEvents } from './server-events.ts';
import { Statistics } from './statistics.ts';
import { Unit } from './unit.ts';
import { Watchers } from './watchers.ts';

/** The parts that run commands. What stands above names the ones that it needs, with `Pick`. */
export class Core {
  readonly settings: Settings;
  readonly events = new ServerEvents();
  readonly statistics = new Statistics();
  readonly info = new Info();
  readonly table = new CommandTable();
  readonly effects = new Effects();
  readonly pubsub = new PubSub();
  readonly watchers = new Watchers();
  readonly blockedKeys = new BlockedKeys();
  readonly conditions: Conditions;
  readonly jobs: Jobs;
  readonly notifications: Notifications;
  readonly unit: Unit;
  readonly lifecycle: KeyLifecycle;
  readonly keyspace: Keyspace;
  readonly databases: Databases;
  readonly activeExpiry: ActiveExpiry;
  readonly admission: Admission;
  readonly executor: Executor;
  readonly clients: Clients;

  constructor(
    readonly config: Config,
    readonly clock: Clock,
    readonly log: Logger,
  ) {
    this.settings = config.values;
    this.conditions = new Conditions(this.settings);
    this.jobs = new Jobs(log);
    this.notifications = new Notifications(this.settings, this.pubsub);
    this.unit = new Unit(this);
    this.lifecycle = new KeyLifecycle(this.unit, this.conditions, this.statistics);
    this.keyspace = new Keyspace(this.settings, clock, this.lifecycle);
    this.databases = new Databases(this);
    this.activeExpiry = new ActiveExpiry(this.keyspace, this.lifecycle, clock);
    this.admission = new Admission(this.settings, this.conditions);
    this.executor = new Executor(this);
    this.clients = new Clients(this.executor, this.events);
    this.subscribe();
  }

  private subscribe(): void {
    const { events, config, keyspace } = this;
    config.onChange(['maxmemory-policy'], () => keyspace.access.tick());
    events.on('cron', () => {
      keyspace.access.tick();
      keyspace.settle();
      this.activeExpiry.cycle();
    });
    events.on('shutdown', () => this.activeExpiry.stop());
    events.on('reset', (client) => {
      client.transaction = undefined;
      this.watchers.unwatch(client);
      this.pubsub.unsubscribeAll(client);
    });
  }
}
