export interface WorkerHost {
  /**
   * Runs `work` on a worker thread. It must be a named export of the module's entry file, declared there or
   * re-exported from any file beside it. The thread has its own copy of the module's code and no way to the
   * server; arguments and the result are structured clones. Unloading the module stops it. C: a thread, or
   * `Fork`.
   */
  runInWorker<Args extends unknown[], Result>(
    work: (...args: Args) => Result,
    ...args: Args
  ): Promise<Awaited<Result>>;
}
