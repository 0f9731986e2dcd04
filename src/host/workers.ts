import { once, setMaxListeners } from 'node:events';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { ReplyError } from 'graftkv/module';
import { builtFile } from '../config/built-files.ts';
import { messageOf } from '../resp/errors.ts';
import type { ModuleInstance } from './instance.ts';
import type { WorkAnswer, WorkRequest } from './worker-thread.ts';

/** One core stays for the server. */
const MOST_THREADS = Math.max(availableParallelism() - 1, 2);

/** A module's worker threads. They start on demand, and end with the module. */
export class Workers {
  private readonly idle: Worker[] = [];
  private readonly queue: (() => void)[] = [];
  private running = 0;
  private readonly stop = new AbortController();

  constructor(private readonly module: ModuleInstance) {
    setMaxListeners(MOST_THREADS, this.stop.signal);
    module.cleanups.add(() => {
      this.stop.abort();
      for (const worker of this.idle.splice(0)) void worker.terminate();
    });
  }

  async run<Args extends unknown[], Result>(
    work: (...args: Args) => Result,
    args: Args,
    cancel?: AbortSignal,
  ): Promise<Awaited<Result>> {
    const name = this.exportNameOf(work);
    if (this.running < MOST_THREADS) this.running++;
    else await new Promise<void>((resolve) => this.queue.push(resolve));
    try {
      const answer = await this.ask<Awaited<Result>>({ name, args }, cancel);
      if (!answer.failed) return answer.result;
      throw answer.replyCode === undefined
        ? answer.error
        : new ReplyError(messageOf(answer.error), answer.replyCode);
    } finally {
      const next = this.queue.shift();
      if (next === undefined) this.running--;
      else next();
    }
  }

  private async ask<Result>(
    request: WorkRequest,
    cancel: AbortSignal | undefined,
  ): Promise<WorkAnswer<Result>> {
    const signals = cancel === undefined ? [this.stop.signal] : [this.stop.signal, cancel];
    for (const signal of signals) signal.throwIfAborted();
    const worker = this.idle.pop() ?? this.startThread();
    try {
      worker.postMessage(request);
      const message = await nextMessage<WorkAnswer<Result>>(worker, signals);
      this.idle.push(worker);
      return message;
    } catch (error) {
      void worker.terminate();
      throw error;
    }
  }

  private exportNameOf(work: unknown): string {
    this.module.checkPresent();
    const { exports } = this.module.source;
    if (exports === undefined) throw new Error('runInWorker needs a module that was loaded from a file');
    const name = Object.keys(exports).find((each) => exports[each] === work);
    if (name !== undefined) return name;
    throw new Error(
      "runInWorker takes a function that the module's entry file exports; add `export { yourFunction }`",
    );
  }

  private startThread(): Worker {
    const { code, filename, entry } = this.module.source.bundle ?? {};
    const worker = new Worker(builtFile('worker-thread'), {
      workerData: { code, filename, entry },
      execArgv: [],
    });
    worker.on('error', (error) => this.module.report(error, 'a worker thread'));
    worker.on('exit', () => {
      if (this.idle.includes(worker)) this.idle.splice(this.idle.indexOf(worker), 1);
    });
    return worker;
  }
}

/** Rejects if the thread fails or exits first, or any of `signals` aborts. */
async function nextMessage<Message>(worker: Worker, signals: readonly AbortSignal[]): Promise<Message> {
  const done = new AbortController();
  const options = { signal: done.signal };
  const exited = once(worker, 'exit', options).then(() =>
    Promise.reject(new Error('the worker thread exited')),
  );
  const aborted = signals.map((signal) =>
    once(signal, 'abort', options).then(() => Promise.reject(signal.reason)),
  );
  try {
    return (await Promise.race([once(worker, 'message', options), exited, ...aborted]))[0];
  } finally {
    done.abort();
  }
}
