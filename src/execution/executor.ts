import type { Logger } from 'pino';
import type { Settings } from '../config/settings/index.ts';
import { encodeUtf8, retain } from '../resp/bytes.ts';
import { CommandError, errors, fail, messageOf } from '../resp/errors.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Clock } from '../store/clock.ts';
import type { Keyspace } from '../store/keyspace.ts';
import type { AccessControl } from './access-control.ts';
import { type Admission, Check, CLIENT_CHECKS, type Refusal } from './admission.ts';
import { type BlockedKeys, type Wait, Waiter } from './blocking.ts';
import type { Client } from './client.ts';
import type { Command } from './command.ts';
import type { CommandTable } from './command-table.ts';
import type { KeyWait } from './context.ts';
import { TO_ALL, TO_NOWHERE } from './effects.ts';
import { NOT_QUEUED, WALKS_KEYS } from './flags.ts';
import { HookList } from './hook-list.ts';
import type { MemoryLimit } from './memory-limit.ts';
import type { Pause } from './pause.ts';
import type { Recorder } from './recorder.ts';
import type { Statistics } from './statistics.ts';
import { readStopwatch, Stopwatch } from './stopwatch.ts';
import { CHANGED, UNCHANGED, type Unit } from './unit.ts';
import type { Watchers } from './watchers.ts';

/** May rewrite a command before it is looked up. It must not throw, and returns at least a name. */
export type CommandFilter = (argv: Argv, client: Client) => Argv;

/** Sees each command that runs, at any level. It must not throw. */
export interface CommandObserver {
  starting?(client: Client, command: Command, argv: Argv): void;
  /** The command has answered or blocked. `isRetry` is for a blocked one that has run again. */
  ran(client: Client, command: Command, argv: Argv, isRetry: boolean): void;
}

/** A web page can make a browser send these to a server on loopback, with commands in the request's body. */
const HTTP_WORDS = /^(post|host:)$/i;

interface ExecutorParts {
  readonly settings: Settings;
  readonly clock: Clock;
  readonly log: Logger;
  readonly keyspace: Keyspace;
  readonly table: CommandTable;
  readonly admission: Admission;
  readonly unit: Unit;
  readonly blockedKeys: BlockedKeys;
  readonly watchers: Watchers;
  readonly statistics: Statistics;
  readonly recorder: Recorder;
  readonly access: AccessControl;
  readonly memory: MemoryLimit;
  readonly pause: Pause;
}

/** The one way through: filters, look-up, admission, and the run itself in an execution unit. */
export class Executor {
  readonly filters = new HookList<CommandFilter>();
  readonly observers = new HookList<CommandObserver>();
  readonly access: AccessControl;
  readonly statistics: Statistics;
  readonly settings: Settings;
  readonly clock: Clock;
  readonly keyspace: Keyspace;
  readonly unit: Unit;
  readonly blockedKeys: BlockedKeys;
  /** A woken command called `blockOnKeys` again. */
  private blockedAgain = false;
  private readonly stopwatch: Stopwatch;

  constructor(private readonly parts: ExecutorParts) {
    this.access = parts.access;
    this.statistics = parts.statistics;
    this.settings = parts.settings;
    this.clock = parts.clock;
    this.keyspace = parts.keyspace;
    this.unit = parts.unit;
    this.stopwatch = new Stopwatch(parts.unit);
    this.blockedKeys = parts.blockedKeys;
  }

  filter(client: Client, sent: Argv): Argv {
    if (client.isObeyed) return this.parts.table.followRename(sent);
    if (this.filters.isEmpty) return sent;
    return this.filters.items.reduce((argv, filter) => filter(argv, client), sent);
  }

  /**
   * Takes a top-level command: from a connection, the AOF or a primary. False if a pause holds it back.
   * `isBackToBack` says that the caller has done nothing since its last command.
   */
  submit(client: Client, sent: Argv, isBackToBack = false): boolean {
    const { table, admission } = this.parts;
    const argv = this.filter(client, sent);
    const command = table.find(argv);
    client.lastCommand = command;
    if (command === undefined) {
      this.rejectUnknown(client, argv);
      return true;
    }
    if (this.settings.maxmemory > 0) this.parts.memory.enforce();
    const refusal = admission.admit(client, command, argv, client.isObeyed ? Check.none : CLIENT_CHECKS);
    if (refusal?.reason === 'paused') {
      this.parts.pause.postpone(client);
      return false;
    }
    if (client.replyMode !== 'on') client.advanceReplyMode();
    if (refusal !== undefined) {
      this.reject(client, command, refusal.message);
    } else if (client.transaction !== undefined && !(command.flags & NOT_QUEUED)) {
      client.transaction.add(argv, admission.flagsOf(client, command, argv), command.name);
      client.reply.status('QUEUED');
    } else {
      if (command.flags & WALKS_KEYS) this.unit.effects.areLoose = true;
      if (!isBackToBack) this.stopwatch.interrupt();
      client.beginReply();
      this.run(client, command, argv, client.kind === 'aof' ? TO_NOWHERE : TO_ALL);
      client.endReply();
    }
    return true;
  }

  /** Takes a command from a script or a module. A refusal is returned, for the caller to word and send. */
  call(client: Client, sent: Argv, checks: number, targets: number | 'dry-run'): Refusal | undefined {
    const { table, admission } = this.parts;
    const argv = this.filter(client, sent);
    const command = table.find(argv);
    client.lastCommand = command;
    if (command === undefined) return { reason: 'unknown', message: table.describeUnknown(argv) };
    if (targets === 'dry-run') return admission.admit(client, command, argv, checks | Check.dryRun);
    const refusal = admission.admit(client, command, argv, checks);
    if (refusal === undefined) this.run(client, command, argv, targets);
    else command.statistics.rejected++;
    return refusal;
  }

  /** Runs an admitted command, as a unit or as a level of one. Its effects go to `targets`. */
  run(client: Client, command: Command, argv: Argv, targets: number): void {
    const { unit, observers, stopwatch } = this;
    this.statistics.hasFailed = false;
    client.redactions = undefined;
    if (!observers.isEmpty) for (const each of observers.items) each.starting?.(client, command, argv);
    const started = stopwatch.start(client, command);
    unit.enter();
    this.invoke(client, command, argv, targets);
    const microseconds = stopwatch.stop(command, started);
    const { waiter } = client;
    if (waiter === undefined) {
      this.parts.recorder.record(client, command, argv, microseconds);
    } else {
      waiter.command = command;
      waiter.argv = argv.map(retain);
      waiter.microseconds += microseconds;
    }
    if (!observers.isEmpty) for (const each of observers.items) each.ran(client, command, argv, false);
    unit.leave();
  }

  /** Answers a command that will not run. */
  reject(client: Client, command: Command | undefined, message: string): void {
    if (command !== undefined) command.statistics.rejected++;
    if (command?.name === 'exec') {
      client.transaction = undefined;
      this.parts.watchers.unwatch(client);
      client.reply.error(`EXECABORT Transaction discarded because of: ${message.replace(/^ERR /, '')}`);
    } else {
      if (client.transaction !== undefined) client.transaction.isDoomed = true;
      client.reply.error(message);
    }
  }

  /** Blocks the client of the running command. */
  block(client: Client, wait: Wait): Waiter {
    return new Waiter(client, wait, this);
  }

  /** Blocks the client of a built-in command, which runs again when one of its keys is ready. */
  blockForRetry(client: Client, { keys, type, wakeOnDelete, timeoutMs, retryAs }: KeyWait): void {
    if (client.waiter !== undefined) {
      this.blockedAgain = true;
      return;
    }
    const { targets } = this.unit;
    const argv = retryAs?.map(retain);
    const waiter = this.block(client, {
      keys,
      timeoutMs,
      wakeOnDelete,
      wakesFor: (key) => wakeOnDelete || client.context.db.holds(key, type),
      onReady: () => this.retry(waiter, argv ?? waiter.argv, targets),
      onTimeout: () => client.reply.nullArray(),
    });
  }

  /** For `Waiter`: lets a blocked command try to answer, and counts it if it does. */
  resume(waiter: Waiter, answer: () => boolean): boolean {
    const { unit } = this;
    const { client, command } = waiter;
    const { statistics, recorder } = this.parts;
    const outer = unit.client;
    statistics.hasFailed = false;
    const started = readStopwatch();
    let isDone = true;
    unit.client = client;
    client.beginReply();
    try {
      isDone = answer();
    } catch (error) {
      this.replyWithFailure(client, command, error);
    }
    client.endReply();
    unit.client = outer;
    waiter.microseconds += readStopwatch() - started;
    if (isDone && waiter.command !== undefined) {
      recorder.record(client, waiter.command, waiter.argv, waiter.microseconds);
    }
    return isDone;
  }

  private rejectUnknown(client: Client, argv: Argv): void {
    if (client.kind === 'normal' && HTTP_WORDS.test(argv[0])) {
      this.parts.log.warn({ client: client.link.address }, 'closing a client that sent an HTTP request');
      client.link.close();
      return;
    }
    client.advanceReplyMode();
    this.reject(client, undefined, this.parts.table.describeUnknown(argv));
  }

  private retry(waiter: Waiter, argv: Argv, targets: number): boolean {
    const { client, command } = waiter;
    if (command === undefined) return false;
    // Its permissions may have changed while it waited.
    const refusal = this.parts.admission.admit(
      client,
      command,
      argv,
      client.kind === 'call' ? Check.none : Check.acl,
    );
    if (refusal !== undefined) {
      waiter.command = undefined;
      this.reject(client, command, refusal.message);
      return true;
    }
    this.blockedAgain = false;
    this.invoke(client, command, argv, targets);
    for (const each of this.observers.items) each.ran(client, command, argv, true);
    return !this.blockedAgain;
  }

  /** Calls `run` in a frame of its own, and gives it its default effect. Unlike `run`, it leaves no record. */
  invoke(client: Client, command: Command, argv: Argv, targets: number): void {
    const { unit } = this;
    const { client: outerClient, outcome: outerOutcome, targets: outerTargets } = unit;
    unit.client = client;
    unit.outcome = UNCHANGED;
    unit.targets = targets;
    try {
      if (command.run === undefined) fail(errors.arity(command.name));
      command.run(client.context, argv);
    } catch (error) {
      this.replyWithFailure(client, command, error);
    }
    if (unit.outcome === CHANGED) unit.effects.add(client.dbIndex, argv, targets, 'command');
    unit.client = outerClient;
    unit.outcome = outerOutcome;
    unit.targets = outerTargets;
  }

  private replyWithFailure(client: Client, command: Command | undefined, error: unknown): void {
    if (error instanceof CommandError) return client.reply.error(error.message);
    this.parts.log.error({ err: error, command: command?.name }, 'a command failed unexpectedly');
    client.reply.error(`ERR internal error in '${command?.name}': ${encodeUtf8(messageOf(error))}`);
    // Part of a reply may have gone before it, so the client can no longer tell where the next one starts.
    client.link.closeAfterReply();
  }
}
