import type { EventClass } from '../config/event-classes.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Clock } from '../store/clock.ts';
import type { BlockedKeys } from './blocking.ts';
import type { Client } from './client.ts';
import { type Effects, TO_ALL } from './effects.ts';
import { HookList } from './hook-list.ts';
import type { Jobs } from './jobs.ts';
import type { Notifications } from './notifications.ts';
import type { Watchers } from './watchers.ts';

/** What the running command has said of its effect so far. */
export const UNCHANGED = 0;
export const CHANGED = 1;
export const REPLICATED = 2;

/** Told of each key that a unit changes. `client` is undefined for an expiry, an eviction or a timer. */
export type ChangeListener = (db: number, key: string, client: Client | undefined) => void;

interface UnitParts {
  readonly clock: Clock;
  readonly effects: Effects;
  readonly jobs: Jobs;
  readonly notifications: Notifications;
  readonly watchers: Watchers;
  readonly blockedKeys: BlockedKeys;
}

/**
 * The execution unit: the span in which time stands still and nothing else runs. Levels nest, as for
 * the commands of an EXEC. When the outermost ends, its jobs run, then its effects go out, and then the
 * clients blocked on its keys are served.
 *
 * A command reports its writes here. One that reports a change and names no effect replicates as it came.
 */
export class Unit {
  readonly effects: Effects;
  readonly changeListeners = new HookList<ChangeListener>();
  /** How many changes there have been since the start: snapshots are due by it. */
  changes = 0;

  /** Tells one unit from the next. */
  id = 0;

  // The running command's frame, which the executor saves and restores around a nested one.
  client: Client | undefined = undefined;
  outcome = UNCHANGED;
  /** Where its effects go. */
  targets = TO_ALL;

  private depth = 0;
  private time: number | undefined = undefined;
  private readonly lastSteps: (() => void)[] = [];
  private readonly followUps: (() => void)[] = [];

  constructor(private readonly parts: UnitParts) {
    this.effects = parts.effects;
  }

  get isRunning(): boolean {
    return this.depth > 0;
  }

  /** Leaving the current level ends the unit, and leaves it no job to run. */
  get isAboutToEnd(): boolean {
    return this.depth === 1 && this.parts.jobs.isEmpty;
  }

  /** Milliseconds since the epoch. The clock is read at most once a unit, and only if someone asks. */
  get now(): number {
    if (this.depth === 0) return this.parts.clock.now();
    this.time ??= this.parts.clock.now();
    return this.time;
  }

  /** Runs `work` as a unit, or as a level of the current one. */
  run<Result>(work: () => Result): Result {
    this.enter();
    try {
      return work();
    } finally {
      this.leave();
    }
  }

  /** Runs `work`, which must not throw, after the current unit's jobs and before its effects go out. */
  beforeEffects(work: () => void): void {
    this.lastSteps.push(work);
  }

  /** Runs `work`, which must not throw, straight after the current unit, or now if there is none. */
  afterwards(work: () => void): void {
    if (this.isRunning) this.followUps.push(work);
    else work();
  }

  enter(): void {
    this.depth++;
  }

  leave(): void {
    if (this.depth > 1) {
      this.depth--;
      return;
    }
    const { jobs, effects, blockedKeys } = this.parts;
    if (!jobs.isEmpty) jobs.drain();
    while (this.lastSteps.length > 0) this.lastSteps.shift()?.();
    this.depth = 0;
    this.time = undefined;
    this.id = (this.id + 1) & 0x3fffffff;
    effects.publish();
    while (this.followUps.length > 0) this.followUps.shift()?.();
    blockedKeys.serveReady();
  }

  /** The running command changed `key`, and this is the event for it. */
  changed(key: string, eventClass: EventClass, event: string, db: number = this.db): void {
    this.modified(key, db);
    this.notify(key, eventClass, event, db);
  }

  /** The running command changed `key`, with no event. */
  modified(key: string, db: number = this.db): void {
    this.counted();
    this.invalidate(key, db, this.client);
  }

  /** The running command changed something that no WATCH sees, such as a consumer group or a library. */
  counted(changes = 1): void {
    this.changes += changes;
    this.outcome |= CHANGED;
  }

  /** An event with no change, or one more event for a change. */
  notify(key: string, eventClass: EventClass, event: string, db: number = this.db): void {
    this.parts.notifications.send(eventClass, event, key, db);
  }

  /** Tells those who watch, track or wait on `key` that it is no longer what it was. */
  invalidate(key: string, db: number, by?: Client): void {
    this.parts.watchers.touch(db, key);
    this.parts.blockedKeys.signal(db, key);
    if (!this.changeListeners.isEmpty)
      for (const listener of this.changeListeners.items) listener(db, key, by);
  }

  /** Wakes the clients blocked on `key`, without a change. */
  signalReady(key: string, db: number = this.db): void {
    this.parts.blockedKeys.signal(db, key);
  }

  /** An effect of the running command, in place of the command itself. It may name several. */
  replicateAs(...argv: string[]): void {
    this.replicate(argv);
  }

  /** As `replicateAs`, for a list that may be too long to spread. */
  replicate(argv: Argv, db: number = this.db): void {
    this.outcome |= REPLICATED;
    this.effects.add(db, argv, this.targets, 'command');
  }

  /** The running command has no effect beyond those that it names. */
  replicateNothing(): void {
    this.outcome |= REPLICATED;
  }

  private get db(): number {
    return this.client?.dbIndex ?? 0;
  }
}
