import {
  type CallOptions,
  type Context,
  type ExactReply,
  type PendingCall,
  ReplyError,
  type Value,
} from 'graftkv/module';
import type { Argv } from '../../resp/request-parser.ts';
import type { ModuleContext } from '../context.ts';
import { checkSynchronous } from '../instance.ts';
import { startCall } from './call.ts';
import type { Caller } from './callers.ts';
import { toValue } from './reply-builder.ts';

/** A call with a client of its own, which may block. */
export class BlockingCall implements PendingCall {
  private readonly caller: Caller;
  private outcome: ExactReply | 'aborted' | undefined = undefined;
  private readonly listeners: ((outcome: ExactReply | 'aborted') => void)[] = [];
  private readonly cleanup = (): void => void this.abort();

  constructor(
    private readonly ctx: ModuleContext,
    options: CallOptions,
    argv: Argv,
  ) {
    this.caller = ctx.runtime.callers.create(() => this.settle(this.caller.builder.take()));
    this.caller.client.canBlock = true;
    startCall(ctx, this.caller, options, argv);
    if (this.caller.client.waiter === undefined) this.settle(this.caller.builder.take());
    else ctx.frame.module.cleanups.add(this.cleanup);
  }

  // biome-ignore lint/suspicious/noThenProperty: it is meant to be awaited.
  then<Fulfilled = Value, Rejected = never>(
    onFulfilled?: ((value: Value) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    return new Promise<ExactReply | 'aborted'>((resolve) => this.listen(resolve))
      .then((outcome) =>
        outcome === 'aborted' ? Promise.reject(new ReplyError('the call was aborted')) : toValue(outcome),
      )
      .then(onFulfilled, onRejected);
  }

  onReply(handler: (ctx: Context, reply: ExactReply) => void): void {
    checkSynchronous(handler, 'an onReply handler');
    const { runtime, frame, dbIndex } = this.ctx;
    const { module } = frame;
    const deliver = (reply: ExactReply): void => {
      if (module.state === 'gone') return;
      const own = runtime.followingFrame(frame, dbIndex);
      runtime.run(own, (ctx) => module.guard('an onReply handler', () => handler(ctx, reply)));
    };
    this.listen((outcome) => {
      if (outcome !== 'aborted') runtime.core.unit.afterwards(() => deliver(outcome));
    });
  }

  abort(): boolean {
    const { waiter } = this.caller.client;
    if (!waiter?.isWaiting) return false;
    waiter.abandon();
    this.settle('aborted');
    return true;
  }

  private listen(listener: (outcome: ExactReply | 'aborted') => void): void {
    if (this.outcome === undefined) this.listeners.push(listener);
    else listener(this.outcome);
  }

  private settle(outcome: ExactReply | 'aborted'): void {
    this.outcome = outcome;
    this.ctx.runtime.callers.release(this.caller);
    this.ctx.frame.module.cleanups.delete(this.cleanup);
    for (const listener of this.listeners.splice(0)) listener(outcome);
  }
}
