// A module's worker thread: evaluates its bundle, as the server does, and calls the exports that it is asked
// for.
import { parentPort, workerData } from 'node:worker_threads';
import { ReplyError } from 'graftkv/module';
import { evaluateBundle } from './loading/evaluate.ts';

export interface WorkRequest {
  readonly name: string;
  readonly args: readonly unknown[];
}

/** A structured clone of an error loses its class, so a `ReplyError`'s code travels beside it. */
export type WorkAnswer<Result> =
  | { readonly failed?: undefined; readonly result: Result }
  | { readonly failed: true; readonly error: unknown; readonly replyCode: string | undefined };

const exported = evaluateBundle(workerData);

function answer(message: WorkAnswer<unknown>): void {
  parentPort?.postMessage(message);
}

parentPort?.on('message', async ({ name, args }: WorkRequest) => {
  try {
    const work = exported[name];
    if (typeof work !== 'function')
      throw new TypeError(`the module exports no function ${name} on a worker thread`);
    answer({ result: await work(...args) });
  } catch (error) {
    answer({ failed: true, error, replyCode: error instanceof ReplyError ? error.code : undefined });
  }
});
