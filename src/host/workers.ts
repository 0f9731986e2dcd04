import { once } from 'node:events';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { ReplyError } from 'graftkv/module';
import type { ModuleInstance } from './instance.ts';
import { WRAPPER_PARAMETERS } from './loading/bundle.ts';

/** One core stays for the server. */
const MOST_THREADS = Math.max(availableParallelism() - 1, 2);

/** A thread evaluates the module's bundle, as the server does, and then calls the exports that it is asked for. */
const THREAD_SOURCE = `
  const { parentPort, workerData } = require('node:worker_threads');
  const { code, parameters, filename, entry, apiUrl } = workerData;
  const loaded = import(apiUrl).then((api) => {
    const requireFromEntry = require('node:module').createRequire(entry);
    const load = (id) => (id === 'graftkv/module' ? api : requireFromEntry(id));
    const module = { exports: {} };
    const run = require('node:vm').compileFunction(code, parameters, { filename });
    run(module.exports, load, module, entry, require('node:path').dirname(entry));
    return module.exports;
  });
  parentPort.on('message', async ({ name, args }) => {
    try {
      parentPort.postMessage({ result: await (await loaded)[name](...args) });
    } catch (error) {
      parentPort.postMessage({ failed: true, error, replyCode: error?.name === 'ReplyError' ? error.code : undefined });
    }
  });
`;

type Answer<Result> =
  | { readonly failed?: undefined; readonly result: Result }
  | { readonly failed: true; readonly error: Error; readonly replyCode: string | undefined };

/** A module's worker threads. They start on demand, and end with the module. */
export class Workers {
  private readonly idle: Worker[] = [];
  private readonly queue: (() => void)[] = [];
  private running = 0;
  private readonly stop = new AbortController();

  constructor(private readonly module: ModuleInstance) {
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
        : new ReplyError(answer.error.message, answer.replyCode);
    } finally {
      const next = this.queue.shift();
      if (next === undefined) this.running--;
      else next();
    }
  }

  private async ask<Result>(request: object, cancel: AbortSignal | undefined): Promise<Answer<Result>> {
    const signals = cancel === undefined ? [this.stop.signal] : [this.stop.signal, cancel];
    for (const signal of signals) signal.throwIfAborted();
    const worker = this.idle.pop() ?? this.startThread();
    try {
      worker.postMessage(request);
      const message = await nextMessage<Answer<Result>>(worker, signals);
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
    const apiUrl = pathToFileURL(createRequire(import.meta.url).resolve('graftkv/module')).href;
    const workerData = { code, filename, entry, apiUrl, parameters: WRAPPER_PARAMETERS };
    const worker = new Worker(THREAD_SOURCE, { eval: true, workerData, execArgv: [] });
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
