/** Something that replies must wait for: the AOF's write, and under `appendfsync always` its fsync. */
export interface OutputBarrier {
  /** Changes have been made that are not stored yet. */
  readonly isPending: boolean;
  /** Stores them. False if it failed and the replies that wait must never be sent. */
  commit(): boolean;
}

export interface Flushable {
  flushNow(): void;
  close(): void;
}

/** Holds replies back behind the barrier, so that one commit serves all the clients of a turn of the loop. */
export class OutputQueue {
  barrier: OutputBarrier | undefined = undefined;
  private readonly waiting = new Set<Flushable>();

  flush(connection: Flushable): void {
    if (!this.barrier?.isPending && (this.waiting.size === 0 || !this.waiting.has(connection))) {
      connection.flushNow();
      return;
    }
    if (this.waiting.size === 0) setImmediate(() => this.release());
    this.waiting.add(connection);
  }

  release(): void {
    const isStored = !this.barrier?.isPending || this.barrier.commit();
    const connections = [...this.waiting];
    this.waiting.clear();
    for (const connection of connections) {
      if (isStored) connection.flushNow();
      else connection.close();
    }
  }
}
