import type { Logger } from 'pino';
import type { Config } from '../config/config.ts';
import type { Settings } from '../config/settings/index.ts';
import type { Clock } from '../store/clock.ts';
import { Keyspace } from '../store/keyspace.ts';
import { AccessControl } from './access-control.ts';
import { ActiveExpiry } from './active-expiry.ts';
import { Admission } from './admission.ts';
import { Authentication } from './authentication.ts';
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
import { LatencyMonitor } from './latency-monitor.ts';
import { MemoryLimit } from './memory-limit.ts';
import { Monitors } from './monitors.ts';
import { Notifications } from './notifications.ts';
import { Pause } from './pause.ts';
import { PubSub } from './pubsub.ts';
import { Reclaimer } from './reclaimer.ts';
import { Recorder } from './recorder.ts';
import { ServerEvents } from './server-events.ts';
import { Statistics } from './statistics.ts';
import { Tracking } from './tracking.ts';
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
  readonly pause: Pause;
  readonly latency: LatencyMonitor;
  readonly recorder: Recorder;
  readonly memory: MemoryLimit;
  readonly access: AccessControl;
  readonly admission: Admission;
  readonly executor: Executor;
  readonly clients: Clients;
  readonly authentication: Authentication;
  readonly monitors: Monitors;
  readonly tracking: Tracking;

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
    this.lifecycle = new KeyLifecycle(this.unit, this.conditions, this.statistics, this.settings);
    this.keyspace = new Keyspace(this.settings, clock, this.lifecycle);
    this.databases = new Databases(this);
    this.activeExpiry = new ActiveExpiry(this.keyspace, this.lifecycle, clock);
    this.pause = new Pause(this.conditions, clock);
    this.latency = new LatencyMonitor(this.settings, clock);
    this.recorder = new Recorder(this);
    this.memory = new MemoryLimit(this);
    this.access = new AccessControl(this);
    this.admission = new Admission(this.settings, this.conditions, this.access);
    this.executor = new Executor(this);
    this.clients = new Clients(this.executor, this.events);
    this.authentication = new Authentication(this);
    this.monitors = new Monitors(this.executor.observers, clock);
    this.tracking = new Tracking(this);
    this.followSettings();
    this.subscribe();
  }

  private followSettings(): void {
    const { config, conditions } = this;
    config.onChange(['maxmemory-policy'], () => this.keyspace.access.tick());
    config.onChange(['tracking-table-max-keys'], () => this.tracking.trim());
    // With no limit nothing looks at memory before a command, so the last verdict must not stay.
    config.onChange(['maxmemory'], () => {
      if (!conditions.isHeapShort) conditions.outOfMemory = undefined;
    });
  }

  private subscribe(): void {
    const { events, keyspace, tracking } = this;
    const reclaimer = new Reclaimer(keyspace);
    events.on('cron', () => {
      keyspace.access.tick();
      keyspace.settle();
      this.latency.measure('expire-cycle', () => this.activeExpiry.cycle());
      this.memory.review();
      reclaimer.review();
    });
    events.on('shutdown', () => {
      for (const part of [this.activeExpiry, this.memory, this.pause]) part.stop();
    });
    events.on('flush', (phase) => {
      if (phase === 'end') tracking.invalidateAll();
    });
    events.on('swapdb', () => tracking.invalidateAll());
    events.on('reset', (client) => {
      client.transaction = undefined;
      this.watchers.unwatch(client);
      this.pubsub.unsubscribeAll(client);
      this.monitors.remove(client);
      this.pause.forget(client);
      tracking.disable(client);
    });
  }
}
