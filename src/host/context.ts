import {
  type CallOptions,
  type Client,
  type Context,
  type Data,
  type EventClass,
  type ExactReply,
  type Key,
  type KeyMode,
  type OpenOptions,
  type PendingCall,
  ReplyError,
  type ScanOptions,
  type ScanPosition,
  type ServerState,
  type Value,
} from 'graftkv/module';
import { EVENT_CLASSES } from '../config/event-classes.ts';
import { TO_ALL, TO_AOF } from '../execution/effects.ts';
import { isWriteAccess } from '../execution/key-specs.ts';
import { errors, messageOf } from '../resp/errors.ts';
import { call, NO_OPTIONS } from './calls/call.ts';
import { BlockingCall } from './calls/pending-call.ts';
import { toReplyError, toValue } from './calls/reply-builder.ts';
import { ClientHandle } from './clients.ts';
import type { Codec } from './codec.ts';
import { checkSynchronous } from './instance.ts';
import { KeyHandle } from './keys/key-handle.ts';
import { OpenKey } from './keys/open-key.ts';
import { eachKey, scanKeys } from './keys/scanning.ts';
import type { Frame, Runtime } from './runtime.ts';
import { checkHeadroom } from './stack-headroom.ts';
import { admitEffect, checkWriteScope, writeRefusal } from './write-rules.ts';

const DEEP_NESTING = 8;
const NO_OPEN_OPTIONS: OpenOptions = {};
const BUSY_REPLY = 'BUSY Valkey is busy running a module command.';

export class ModuleContext implements Context {
  dbIndex: number;
  private readonly unitId: number;
  private uses = 0;

  constructor(
    readonly runtime: Runtime,
    readonly frame: Frame,
  ) {
    this.dbIndex = frame.db;
    this.unitId = runtime.core.unit.id;
  }

  /** The module's codec. Every use of a context starts here, so this is where a stale one is caught. */
  get codec(): Codec {
    if (this.runtime.core.unit.id === this.unitId) return this.frame.module.codec;
    throw new Error(
      'this context, key handle or iterator was used after its unit had ended; use ctx.atomic or host.atomic',
    );
  }

  get now(): number {
    return this.live.core.unit.now;
  }

  get canWrite(): boolean {
    return writeRefusal(this.live) === undefined;
  }

  get db(): number {
    this.checkLive();
    return this.dbIndex;
  }

  get state(): ServerState {
    const { core, scripting, isLoading } = this.live;
    const { isReplica, primaryLinkUp, outOfMemory } = core.conditions;
    const client = (this.frame.client ?? core.unit.client)?.origin;
    return {
      role: isReplica ? 'replica' : 'primary',
      isLoading,
      isStale: isReplica && !primaryLinkUp,
      isOutOfMemory: outOfMemory !== undefined,
      inTransaction: client?.transaction !== undefined,
      inScript: scripting.running !== undefined,
      isReplaying: client?.isObeyed ?? false,
    };
  }

  get client(): Client | undefined {
    const { codec, frame } = this;
    const origin = frame.client?.origin;
    return origin === undefined || origin.kind === 'call'
      ? undefined
      : new ClientHandle(this.runtime, codec, origin);
  }

  openKey<Mode extends KeyMode>(name: Data, mode: Mode, options: OpenOptions = NO_OPEN_OPTIONS): Key<Mode> {
    if (mode !== 'read' && mode !== 'write') throw new TypeError("a key is opened for 'read' or 'write'");
    const db = options.db === undefined ? this.dbIndex : this.checkDatabase(options.db);
    return new KeyHandle(new OpenKey(this, db, this.codec.encode(name), mode, options));
  }

  scan(options: ScanOptions & { type?: string } = {}): ScanPosition & { keys: string[] } {
    return scanKeys(this, options);
  }

  keys(options: { match?: string; type?: string } = {}): IterableIterator<string> {
    return eachKey(this, this.db, options);
  }

  select(db: number): void {
    this.dbIndex = this.checkDatabase(db);
  }

  call(command: string, ...args: Data[]): Value {
    return toValue(call(this, NO_OPTIONS, this.codec.encodeCommand(command, args)));
  }

  callWith(options: CallOptions, command: string, ...args: Data[]): Value {
    return toValue(call(this, options, this.codec.encodeCommand(command, args)));
  }

  callExact(options: CallOptions, command: string, ...args: Data[]): ExactReply {
    return call(this, options, this.codec.encodeCommand(command, args));
  }

  callArgv(options: CallOptions, argv: readonly Data[]): ExactReply {
    return call(this, options, this.codec.encodeArgv(argv));
  }

  callBlocking(options: CallOptions, command: string, ...args: Data[]): PendingCall {
    return this.within((ctx) => new BlockingCall(ctx, options, ctx.codec.encodeCommand(command, args)));
  }

  keysOf(command: string, ...args: Data[]): { key: string; access: 'read' | 'write' }[] {
    const { codec } = this;
    const argv = codec.encodeCommand(command, args);
    const target = this.runtime.core.table.find(argv);
    const keys = target?.accepts(argv.length) ? target.keysIn(argv) : undefined;
    if (keys === undefined)
      throw new ReplyError(target ? 'Invalid arguments specified for command' : 'Invalid command specified');
    return keys
      .filter(({ access }) => !access.includes('not-key'))
      .map(({ index, access }) => ({
        key: codec.decode(argv[index]),
        access: isWriteAccess(access) ? 'write' : 'read',
      }));
  }

  addPostNotificationJob(job: (ctx: Context) => void): boolean {
    checkSynchronous(job, 'a job');
    const { live: runtime, dbIndex } = this;
    const { conditions, jobs } = runtime.core;
    if (runtime.isLoading || conditions.isReadOnly) return false;
    const { module } = this.frame;
    const run = (): void => {
      if (module.state === 'gone') return;
      runtime.run(runtime.backgroundFrame(module, dbIndex, 'any'), (ctx) =>
        module.guard('a job', () => job(ctx)),
      );
    };
    jobs.add({ owner: module.name, run });
    return true;
  }

  notifyKeyspaceEvent(eventClass: EventClass, event: string, key: Data): void {
    const { codec } = this;
    checkEventClass(eventClass);
    this.checkStack();
    this.runtime.core.unit.notify(codec.encode(key), eventClass, codec.encode(event), this.dbIndex);
  }

  signalKeyAsReady(key: Data): void {
    this.runtime.core.unit.signalReady(this.codec.encode(key), this.dbIndex);
  }

  signalKeyAsModified(key: Data): void {
    this.runtime.core.unit.invalidate(this.codec.encode(key), this.dbIndex, this.frame.client);
  }

  replicate(command: string, ...args: Data[]): void {
    const argv = this.codec.encodeCommand(command, args);
    const { runtime } = this;
    const { unit } = runtime.core;
    this.checkWritable(undefined);
    admitEffect(runtime, argv);
    runtime.deferred.emitBefore(undefined);
    unit.changes++;
    unit.effects.add(this.dbIndex, argv, runtime.frame?.isBackground ? TO_ALL : unit.targets, 'module');
  }

  atomic<T>(work: (ctx: Context) => T): T {
    checkSynchronous(work, 'the work of atomic');
    return this.within(work);
  }

  yield(busyMessage?: string): void {
    const { busy } = this.live.scripting;
    const message = busyMessage === undefined ? BUSY_REPLY : `BUSY ${this.codec.encode(busyMessage)}`;
    busy.checkpoint(message, `module ${this.frame.module.name}`);
    if (busy.isAborted) throw new ReplyError('the server is shutting down');
  }

  info(...sections: string[]): Map<string, string> {
    const { info } = this.live.core;
    return new Map(info.select(sections).flatMap((section) => info.read(section)));
  }

  publish(channel: Data, message: Data, { shard = false } = {}): number {
    const argv = this.codec.encodeCommand(shard ? 'SPUBLISH' : 'PUBLISH', [channel, message]);
    const { core, frame } = this.runtime;
    // An event handler runs on the replicas too, and publishes there itself.
    if (core.conditions.canWrite && frame?.scope !== 'none') {
      core.unit.effects.add(this.dbIndex, argv, (frame?.targets ?? TO_ALL) & ~TO_AOF, 'command');
    }
    return shard ? core.pubsub.publishToShard(argv[1], argv[2]) : core.pubsub.publish(argv[1], argv[2]);
  }

  saveSnapshot(path: string): void {
    const { isLoading, persistence } = this.live;
    if (isLoading) throw toReplyError(errors.loading);
    asReplyError('cannot save the snapshot', () => persistence().saveTo(path));
  }

  loadSnapshot(path: string): void {
    this.checkWritable(undefined);
    const { scripting, deferred, persistence } = this.runtime;
    deferred.emitBefore(undefined);
    asReplyError('cannot load the snapshot', () => {
      // The snapshot's libraries would replace the one that is running.
      if (scripting.running !== undefined) throw new Error('a script is running');
      persistence().loadFrom(path);
    });
  }

  checkLive(): void {
    void this.codec;
  }

  checkStack(): void {
    checkHeadroom(++this.uses, this.runtime.depth > DEEP_NESTING);
  }

  /** Throws unless the running callback may write `key`, or any key if that is undefined. */
  checkWritable(key: string | undefined, db: number = this.dbIndex): void {
    this.checkStack();
    checkWriteScope(this.live, db, key === undefined ? undefined : [key]);
    const refusal = writeRefusal(this.runtime);
    if (refusal !== undefined) throw toReplyError(refusal);
  }

  checkDatabase(db: number): number {
    if (this.live.core.keyspace.databases[db] !== undefined) return db;
    throw new ReplyError('DB index is out of range');
  }

  private get live(): Runtime {
    this.checkLive();
    return this.runtime;
  }

  /** Runs `work` in the current unit if there is one, and otherwise in a new one for the same client. */
  private within<T>(work: (ctx: ModuleContext) => T): T {
    const { runtime } = this;
    this.frame.module.checkPresent();
    if (runtime.frame !== undefined && runtime.core.unit.id === this.unitId) return work(this);
    return runtime.runAndSettle(runtime.followingFrame(this.frame, this.dbIndex), work);
  }
}

function asReplyError(failure: string, work: () => void): void {
  try {
    work();
  } catch (error) {
    throw new ReplyError(`${failure}: ${messageOf(error)}`);
  }
}

export function checkEventClass(eventClass: string): void {
  if (Object.hasOwn(EVENT_CLASSES, eventClass)) return;
  throw new TypeError(
    `'${eventClass}' is not an event class; use one of ${Object.keys(EVENT_CLASSES).join(', ')}`,
  );
}
