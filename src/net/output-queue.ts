/** Something that replies must wait for: the AOF's write, and under `appendfsync always` its fsync. */
export interface OutputBarrier {
  /** Changes have been made that are not stored yet. */
  readonly isPending: boolean;
  /** Stores them. False if it failed and the replies that wait must never be sent. */
  commit(): boolean;
}

export interface Flushable {
  readonly client: { readonly id: number };
  /** It belongs to the queue. */
  isQueued: boolean;
  flushNow(): void;
  close(): void;
}

/** More would leave the clients idle while the server works, and then the server while they do. */
const MOST_GATHERED = 12;

/**
 * Decides when replies go out. They wait for the barrier, so that one commit serves all the clients of a turn of the
 * loop. Those of busy clients also wait for one another, at most until the turn ends: the kernel wakes a reader
 * once for a run of writes, which saves a tenth of a pipelined GET.
 */
export class OutputQueue {
  barrier: OutputBarrier | undefined = undefined;
  private waiting: Flushable[] = [];
  private latestId = 0;
  private isScheduled = false;

  /** Sends the output as soon as the barrier allows. */
  flush(connection: Flushable): void {
    if (this.barrier?.isPending) this.hold(connection);
    else if (connection.isQueued) this.release();
    else connection.flushNow();
  }

  /** Sends the output soon. A lone client has nobody to wait for. */
  gather(connection: Flushable): void {
    const isAlone = connection.client.id === this.latestId && this.waiting.length === 0;
    this.latestId = connection.client.id;
    if (isAlone) return this.flush(connection);
    this.hold(connection);
    if (this.waiting.length >= MOST_GATHERED && !this.barrier?.isPending) this.release();
  }

  release(): void {
    const isStored = !this.barrier?.isPending || this.barrier.commit();
    const { waiting } = this;
    this.waiting = [];
    for (const connection of waiting) {
      connection.isQueued = false;
      if (isStored) connection.flushNow();
      else connection.close();
    }
  }

  private hold(connection: Flushable): void {
    if (!connection.isQueued) this.waiting.push(connection);
    connection.isQueued = true;
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(this.endTurn);
  }

  private readonly endTurn = (): void => {
    this.isScheduled = false;
    this.release();
  };
}
