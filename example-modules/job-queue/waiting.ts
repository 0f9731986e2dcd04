import type { Blocked, CommandContext, Context, Host, Timer } from 'graftkv/module';
import { type Delivery, Queue } from './queue.ts';

const PAUSED_RETRY_MS = 100;

/**
 * Blocks the client until it can lease a job. A write to the queue wakes it. Nothing is written when a job
 * falls due, so an alarm signals the key then.
 */
export function waitForJob(
  host: Host,
  ctx: CommandContext,
  { queue: name, leaseMs, timeoutMs }: { queue: string; leaseMs: number; timeoutMs: number },
): Blocked {
  let alarm: Timer | undefined;

  function setAlarm(current: Context): void {
    const due = current.canWrite ? new Queue(current, name, 'write').nextDue : current.now + PAUSED_RETRY_MS;
    if (due === undefined) return;
    alarm = host.setTimeout(due - current.now, (later) => later.signalKeyAsReady(name));
  }

  function onReady(current: Context): Delivery | undefined {
    alarm?.cancel();
    const delivery = current.canWrite ? new Queue(current, name, 'write').pop(leaseMs) : undefined;
    if (delivery === undefined) setAlarm(current);
    return delivery;
  }

  setAlarm(ctx);
  ctx.signal.addEventListener('abort', () => alarm?.cancel());
  return ctx.blockOnKeys([name], { timeoutMs, onReady });
}
