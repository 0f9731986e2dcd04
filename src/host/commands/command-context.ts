import {
  type Blocked,
  type BlockOnKeysSpec,
  type CommandContext,
  type Context,
  type Data,
  type Reply,
  ReplyError,
} from 'graftkv/module';
import { brand } from '../../../modules-api/reply.ts';
import type { Wait, Waiter } from '../../execution/blocking.ts';
import type { Client } from '../../execution/client.ts';
import { fail } from '../../resp/errors.ts';
import { ModuleContext } from '../context.ts';
import { checkSynchronous, replyIn, stackOf } from '../instance.ts';
import { sendReply } from '../replies.ts';
import type { Frame, Runtime } from '../runtime.ts';
import type { Workers } from '../workers.ts';

/** What `blockOnKeys` returns. The client blocks only if `run` returns it in turn. */
export class KeyBlock implements Blocked {
  readonly [brand] = 'blocked';

  constructor(
    readonly keys: readonly string[],
    readonly spec: BlockOnKeysSpec,
  ) {}
}

export interface CommandFrame extends Frame {
  readonly client: Client;
}

/** What a command's context knows of the command. */
export interface CommandIdentity {
  readonly name: string;
  readonly workers: Workers;
}

export function cannotBlock({ kind, origin }: Client): string {
  const place =
    origin.transaction !== undefined
      ? 'transaction'
      : kind === 'call'
        ? 'a script or a plain call'
        : 'a replayed stream';
  return `Blocking module command called from ${place}`;
}

/** The context of one run of a module's command, and that run's wait if it blocks. */
export class ModuleCommandContext extends ModuleContext implements CommandContext {
  readonly canBlock: boolean;
  private controller: AbortController | undefined = undefined;
  private timeout: Pick<BlockOnKeysSpec, 'timeoutMs' | 'onTimeout'> | undefined = undefined;
  private waiter: Waiter | undefined = undefined;
  /** Each adds the time of a `measure` that is under way to the command's. */
  private stopwatches: Set<() => void> | undefined = undefined;

  constructor(
    runtime: Runtime,
    override readonly frame: CommandFrame,
    private readonly command: CommandIdentity,
  ) {
    super(runtime, frame);
    this.canBlock = frame.client.canBlock;
  }

  get commandName(): string {
    return this.command.name;
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    return this.controller.signal;
  }

  blockOnKeys(keys: Data[], spec: BlockOnKeysSpec): Blocked {
    const { codec } = this;
    if (!this.canBlock) throw new ReplyError(cannotBlock(this.frame.client));
    checkSynchronous(spec.onReady, 'onReady');
    checkTimeout(spec.timeoutMs ?? 0);
    return new KeyBlock(
      keys.map((key) => codec.encode(key)),
      spec,
    );
  }

  timeoutAfter(timeoutMs: number, onTimeout?: (ctx: Context) => Reply): void {
    this.checkLive();
    checkTimeout(timeoutMs);
    this.timeout = { timeoutMs, onTimeout };
  }

  async measure<T>(work: PromiseLike<T>): Promise<T> {
    const started = performance.now();
    const stop = (): void => {
      if (!this.stopwatches?.delete(stop) || this.waiter === undefined) return;
      this.waiter.microseconds += (performance.now() - started) * 1000;
    };
    this.stopwatches ??= new Set();
    this.stopwatches.add(stop);
    try {
      return await work;
    } finally {
      stop();
    }
  }

  runInWorker<Args extends unknown[], Result>(
    work: (...args: Args) => Result,
    ...args: Args
  ): Promise<Awaited<Result>> {
    return this.measure(this.command.workers.run(work, args, this.signal));
  }

  /** For the host: blocks the client until `onReady` has a reply. */
  waitForKeys({ keys, spec }: KeyBlock): void {
    const { codec } = this.frame.module;
    this.block(spec, { keys, onReady: (key) => this.answer((ctx) => spec.onReady(ctx, codec.decode(key))) });
  }

  /** For the host: blocks the client until `result` settles. */
  waitFor(result: PromiseLike<Reply>): void {
    const { module } = this.frame;
    const waiter = this.block(this.timeout ?? {}, {});
    Promise.resolve(result).then(
      (value) => waiter.finish(() => this.answer(() => value ?? null)),
      (error: unknown) => {
        // Once the wait is over, a rejection is most likely the abort itself.
        if (waiter.isWaiting)
          waiter.finish(() => fail(module.replyFor(error, `command '${this.commandName}'`)));
        else if (!isAbort(error)) module.report(error, `command '${this.commandName}'`);
      },
    );
  }

  private block(
    { timeoutMs, onTimeout }: Pick<BlockOnKeysSpec, 'timeoutMs' | 'onTimeout'>,
    wait: Wait,
  ): Waiter {
    const { module, client } = this.frame;
    const { executor, unit } = this.runtime.core;
    const clientDb = client.dbIndex;
    // The keys are those of the database that the command selected.
    client.dbIndex = this.dbIndex;
    module.clientBlocked();
    this.waiter = executor.block(client, {
      ...wait,
      timeoutMs,
      onTimeout: () => {
        for (const stop of this.stopwatches ?? []) stop();
        this.answer((ctx) => onTimeout?.(ctx) ?? null);
      },
      onEnd: (answered) =>
        unit.afterwards(() => {
          if (!answered) this.abort();
          module.clientReleased();
        }),
    });
    client.dbIndex = clientDb;
    return this.waiter;
  }

  private abort(): void {
    this.controller ??= new AbortController();
    this.controller.abort();
  }

  /** Sends what `produce` returns, unless that is undefined. */
  private answer(produce: (ctx: Context) => Reply | undefined): boolean {
    const { runtime } = this;
    const { module, client } = this.frame;
    try {
      const value = runtime.runAndSettle(runtime.followingFrame(this.frame, this.dbIndex, 'any'), produce);
      if (value !== undefined) sendReply(client.reply, module.codec, value);
      return value !== undefined;
    } catch (error) {
      return fail(module.replyFor(error, `command '${this.commandName}'`));
    }
  }
}

function checkTimeout(ms: number): void {
  if (!(ms >= 0)) throw new ReplyError('timeout is negative');
}

function isAbort(error: unknown): boolean {
  return replyIn(error) !== undefined || stackOf(error).startsWith('AbortError');
}
