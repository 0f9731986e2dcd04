import type { Context, Host, Timer } from 'graftkv/module';
import { acknowledge, type Batch, type Source, takeBatch } from './batches.ts';
import { post, type Webhook } from './webhook.ts';

/** Entries also arrive with no event of their own: by SWAPDB, by loading, or by this server's promotion. */
const IDLE_MS = 1000;
const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 30_000;

export interface Settings extends Source, Webhook {
  readonly batchSize: number;
  readonly timeoutMs: number;
}

/**
 * Sends one batch at a time, which keeps the entries in order. It has either a timer or a request under way.
 */
export class Feed {
  readonly statistics = { delivered: 0, failures: 0, last_error: '' };
  private failuresInRow = 0;
  private timer: Timer | undefined;
  private request: AbortController | undefined;
  private isStopped = false;

  constructor(
    private readonly host: Host,
    private readonly settings: () => Settings,
  ) {
    this.schedule(0);
  }

  /** There may be new entries. They do not cut short the wait after a failure. */
  wake(): void {
    if (this.failuresInRow === 0) this.tryNow();
  }

  tryNow(): void {
    if (this.request === undefined && this.timer?.remainingMs !== 0) this.schedule(0);
  }

  /** The host cancels the timers, but knows nothing of the request. */
  stop(): void {
    this.isStopped = true;
    this.request?.abort();
  }

  private schedule(ms: number): void {
    this.timer?.cancel();
    this.timer = this.host.setTimeout(ms, (ctx) => this.step(ctx));
  }

  private step(ctx: Context): void {
    const settings = this.settings();
    const { url, stream, db, batchSize } = settings;
    const isOn = url !== '' && stream !== '' && ctx.state.role === 'primary' && ctx.canWrite;
    try {
      const batch = isOn ? takeBatch(ctx, { db, stream }, batchSize) : undefined;
      if (batch !== undefined) return void this.deliver(batch, settings);
      this.failuresInRow = 0;
      this.schedule(IDLE_MS);
    } catch (error) {
      this.retry(error);
    }
  }

  private async deliver(batch: Batch, settings: Settings): Promise<void> {
    try {
      await this.send(batch, settings);
      if (this.isStopped) return;
      // The unit that took the batch ended at the await. If this server can no longer write, the batch stays
      // pending.
      this.host.atomic((ctx) => acknowledge(ctx, batch));
      this.statistics.delivered += batch.entries.length;
      this.failuresInRow = 0;
      this.schedule(0);
    } catch (error) {
      if (!this.isStopped) this.retry(error);
    }
  }

  private async send(batch: Batch, settings: Settings): Promise<void> {
    const request = new AbortController();
    const deadline = this.host.setTimeout(settings.timeoutMs, () =>
      request.abort(new Error(`the webhook gave no answer in ${settings.timeoutMs} ms`)),
    );
    this.request = request;
    try {
      await post(settings, batch, request.signal);
    } finally {
      deadline.cancel();
      this.request = undefined;
    }
  }

  private retry(error: unknown): void {
    const waitMs = Math.min(FIRST_RETRY_MS * 2 ** this.failuresInRow++, LONGEST_RETRY_MS);
    this.statistics.failures++;
    this.statistics.last_error = reasonOf(error);
    this.host.log.warn(`delivery failed, and is tried again in ${waitMs} ms: ${this.statistics.last_error}`);
    this.schedule(waitMs);
  }
}

/** `fetch` says only that it failed, and keeps the reason in `cause`. */
function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.cause === undefined ? error.message : reasonOf(error.cause) || error.message;
}
