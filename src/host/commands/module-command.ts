import type { Blocked, CommandSpec, Reply } from 'graftkv/module';
import type { CommandContext } from '../../execution/context.ts';
import { TO_ALL } from '../../execution/effects.ts';
import { fail } from '../../resp/errors.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { isAsyncFunction, type ModuleInstance } from '../instance.ts';
import { sendReply } from '../replies.ts';
import type { Runtime } from '../runtime.ts';
import type { Workers } from '../workers.ts';
import { writeRefusal } from '../write-rules.ts';
import { type CommandFrame, cannotBlock, KeyBlock, ModuleCommandContext } from './command-context.ts';
import type { Signature } from './signature.ts';

type Outcome = Reply | Blocked | Promise<Reply>;

/**
 * The bit of `targets` that marks the effects of a 'verbatim' or 'manual' command's writes. They are
 * withdrawn if its `run` returns, and stand if it throws, since a replica could not be trusted to throw at
 * the same point. Such commands may call one another, so each takes the bit above its caller's.
 */
function tentativeMark(callerTargets: number): number {
  return 1 << Math.min(32 - Math.clz32(callerTargets | TO_ALL), 30);
}

/**
 * Runs one command of a module: parses its arguments, calls it, replicates it, and sends what it returned.
 */
export class ModuleCommand {
  readonly isAsync: boolean;
  private readonly replication: NonNullable<CommandSpec<unknown>['replication']>;

  constructor(
    private readonly runtime: Runtime,
    private readonly module: ModuleInstance,
    readonly workers: Workers,
    readonly name: string,
    private readonly spec: CommandSpec<unknown>,
    private readonly signature: Signature,
  ) {
    this.isAsync = isAsyncFunction(spec.run);
    this.replication = spec.replication ?? 'effects';
  }

  run({ client, unit }: CommandContext, argv: Argv): void {
    const { runtime, module } = this;
    if (this.isAsync && !client.canBlock) fail(`ERR ${cannotBlock(client)}`);
    const args = this.signature.parse(argv);
    if (client.kind === 'aof' || client.kind === 'primary') runtime.selfReplicated.add(module.name);
    const isTentative = this.replication !== 'effects' && !this.isAsync;
    const targets = isTentative ? unit.targets | tentativeMark(unit.targets) : unit.targets;
    const scope = runtime.frame?.scope ?? 'any';
    const frame: CommandFrame = {
      module,
      client,
      db: client.dbIndex,
      scope,
      targets,
      isBackground: false,
      isRoutine: false,
    };
    const ctx = new ModuleCommandContext(runtime, frame, this);
    unit.replicateNothing();
    try {
      this.answer(ctx, isTentative ? this.callApart(ctx, args, argv) : this.call(ctx, args));
    } catch (error) {
      this.settleWrites();
      client.reply.error(module.replyFor(error, `command '${this.name}'`));
    }
  }

  private call(ctx: ModuleCommandContext, args: unknown): Outcome {
    const outer = this.runtime.enter(ctx.frame);
    try {
      return this.spec.run(ctx, args);
    } finally {
      this.runtime.leave(outer);
    }
  }

  private callApart(ctx: ModuleCommandContext, args: unknown, argv: Argv): Outcome {
    const { deferred } = this.runtime;
    // A replica must have the values that this command starts from.
    deferred.emitBefore(undefined);
    return deferred.apart(() => this.callReplicating(ctx, args, argv));
  }

  private callReplicating(ctx: ModuleCommandContext, args: unknown, argv: Argv): Outcome {
    const { runtime } = this;
    const { unit } = runtime.core;
    const tentative = tentativeMark(unit.targets);
    const start = unit.effects.count;
    const outer = runtime.enter(ctx.frame);
    try {
      const result = this.spec.run(ctx, args);
      // A run that has not finished cannot be replayed, so what it did so far goes as effects.
      if (this.replication === 'verbatim' && (result instanceof KeyBlock || isPromise(result))) return result;
      runtime.deferred.discard();
      unit.effects.withdraw(start, ({ targets }) => (targets & tentative) !== 0);
      if (this.replication === 'verbatim' && writeRefusal(runtime) === undefined) {
        runtime.selfReplicated.add(this.module.name);
        unit.counted();
        unit.replicate(argv);
      }
      return result;
    } catch (error) {
      unit.effects.withdraw(start, ({ targets, cause }) => cause === 'module' && !(targets & tentative));
      throw error;
    } finally {
      runtime.leave(outer);
    }
  }

  private answer(ctx: ModuleCommandContext, result: Outcome): void {
    const { client } = ctx.frame;
    // A call's failure that the command has handled is not the command's own.
    this.runtime.core.statistics.hasFailed = false;
    const failure = this.settleWrites();
    if (failure !== undefined) {
      this.refuse(ctx, result, failure);
    } else if (result instanceof KeyBlock) {
      ctx.waitForKeys(result);
    } else if (!isPromise(result)) {
      // `KeyBlock` is the only `Blocked` there is.
      sendReply(client.reply, this.module.codec, result as Reply);
    } else if (ctx.canBlock) {
      ctx.waitFor(result);
    } else {
      this.refuse(ctx, result, `ERR ${cannotBlock(client)}`);
    }
  }

  /** Inside another callback it waits for that one, whose own values may be half made. */
  private settleWrites(): string | undefined {
    const { deferred, frame } = this.runtime;
    return deferred.isEmpty || frame !== undefined ? undefined : deferred.settle();
  }

  /** Nobody will wait for `result`, so a rejection goes to the log. */
  private refuse(ctx: ModuleCommandContext, result: Outcome, line: string): void {
    this.module.guard(`command '${this.name}'`, () => Promise.resolve(result));
    ctx.frame.client.reply.error(line);
  }
}

function isPromise(value: unknown): value is PromiseLike<Reply> {
  return typeof value === 'object' && value !== null && 'then' in value && typeof value.then === 'function';
}
