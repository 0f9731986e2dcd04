import type { CallOptions, ExactReply } from 'graftkv/module';
import { Check } from '../../execution/admission.ts';
import { TO_ALL, TO_AOF, TO_NOWHERE, TO_REPLICAS } from '../../execution/effects.ts';
import { MAY_REPLICATE, WRITE } from '../../execution/flags.ts';
import type { Argv } from '../../resp/request-parser.ts';
import type { ModuleContext } from '../context.ts';
import { keysWrittenBy } from '../deferred-effects.ts';
import type { Runtime } from '../runtime.ts';
import { aclUserOf } from '../users.ts';
import { checkWriteScope, writeRefusal } from '../write-rules.ts';
import type { Caller } from './callers.ts';

export const NO_OPTIONS: CallOptions = {};

/** The targets that a `replicate` option names. */
export function targetsOf(replicate: NonNullable<CallOptions['replicate']>): number {
  if (typeof replicate === 'boolean') return replicate ? TO_ALL : TO_NOWHERE;
  return replicate === 'aof' ? TO_AOF : TO_REPLICAS;
}

/** Runs a module's call to its end. */
export function call(ctx: ModuleContext, options: CallOptions, argv: Argv): ExactReply {
  const { callers } = ctx.runtime;
  const caller = callers.take();
  try {
    startCall(ctx, caller, options, argv);
    ctx.dbIndex = caller.client.dbIndex;
    return caller.builder.take();
  } finally {
    callers.giveBack(caller);
  }
}

/** Leaves the reply in the caller's builder, unless its client blocks. */
export function startCall(
  ctx: ModuleContext,
  { client, builder }: Caller,
  options: CallOptions,
  argv: Argv,
): void {
  const { runtime, frame } = ctx;
  ctx.checkStack();
  const protocol = options.resp === 'client' ? frame.client?.protocol : options.resp;
  builder.begin(frame.module.codec, protocol ?? 2);
  client.caller = frame.client;
  client.user = options.user && aclUserOf(options.user);
  client.dbIndex = ctx.dbIndex;
  let checks = options === NO_OPTIONS || frame.client?.isObeyed ? Check.none : checksOf(options);
  const stateRefusal = writeRefusal(runtime);
  if (stateRefusal !== undefined) checks |= Check.noWrites;
  if (stateRefusal !== undefined && mayWriteUnchecked(runtime, argv)) return builder.error(stateRefusal);
  if (runtime.frame?.scope !== 'any' && !options.dryRun) checkCallScope(runtime, ctx.dbIndex, argv);
  const refusal = runtime.core.executor.call(
    client,
    argv,
    checks,
    options.dryRun ? 'dry-run' : targetsFor(runtime, options),
  );
  if (refusal === undefined) return;
  builder.error(
    refusal.reason === 'no-writes' && !options.noWrites ? (stateRefusal ?? refusal.message) : refusal.message,
  );
}

function checksOf({ noWrites, scriptMode, checkOom, checkAcl, user }: CallOptions): number {
  return (
    (noWrites ? Check.noWrites : 0) |
    (scriptMode ? Check.script | Check.writable | Check.stale : 0) |
    (checkOom ? Check.memory : 0) |
    (checkAcl || user ? Check.acl : 0)
  );
}

/**
 * An explicit choice overrides the command's replication mode, and never widens what its own caller allowed.
 */
function targetsFor({ frame, core: { unit } }: Runtime, { replicate }: CallOptions): number {
  if (replicate === undefined) return frame?.targets ?? TO_ALL;
  return (frame?.isBackground ? TO_ALL : unit.targets) & (targetsOf(replicate) | ~TO_ALL);
}

/** A script's writes are refused on a read-only replica, but not under a pause or while loading. */
function mayWriteUnchecked({ core: { table, conditions } }: Runtime, argv: Argv): boolean {
  const command = table.find(argv);
  return !conditions.isReadOnly && command?.runsScript === true && !command.name.endsWith('_ro');
}

/** Throws if `argv` may write, and the running handler may not. */
function checkCallScope(runtime: Runtime, db: number, argv: Argv): void {
  const command = runtime.core.table.find(argv);
  if (command === undefined || command.group === 'pubsub' || !command.accepts(argv.length)) return;
  if (command.flags & (WRITE | MAY_REPLICATE)) checkWriteScope(runtime, db, keysWrittenBy(command, argv));
}
