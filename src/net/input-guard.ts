import type { Core } from '../execution/core.ts';
import { freeHeapBytes } from '../execution/heap.ts';
import { HEAP_CAP_BYTES } from '../execution/heap-cap.ts';

/** As tiny arguments, these take seven times as much of the heap. */
const BYTES_BETWEEN_CHECKS = 256 * 1024;
/** Of Node's cap. A command's arguments may be copied once more when it runs. */
const MOST_INPUT_SHARE = 0.25;
const TIGHT_FREE_SHARE = 0.5;

interface Sender {
  readonly address: string;
  readonly inputBytes: number;
  close(): void;
}

/**
 * Input waits on Node's heap, and clients that are each within `client-query-buffer-limit` could fill that between
 * them. When it is half full, those with the most input are closed.
 */
export class InputGuard {
  private uncheckedBytes = 0;

  constructor(
    private readonly parts: Pick<Core, 'log' | 'statistics'>,
    private readonly senders: () => Iterable<Sender>,
  ) {}

  /** Call it after a read that has left input waiting. */
  count(bytes: number): void {
    this.uncheckedBytes += bytes;
    if (this.uncheckedBytes < BYTES_BETWEEN_CHECKS) return;
    this.uncheckedBytes = 0;
    if (freeHeapBytes() < TIGHT_FREE_SHARE * HEAP_CAP_BYTES) this.shedTo(MOST_INPUT_SHARE * HEAP_CAP_BYTES);
  }

  private shedTo(limit: number): void {
    const senders = [...this.senders()];
    let excess = senders.reduce((sum, { inputBytes }) => sum + inputBytes, -limit);
    if (excess <= 0) return;
    for (const sender of senders.sort((first, second) => second.inputBytes - first.inputBytes)) {
      this.parts.log.warn(
        { client: sender.address, bytes: sender.inputBytes },
        "closing a client whose input is filling Node's heap; raise --max-old-space-size",
      );
      this.parts.statistics.inputLimitDisconnections++;
      excess -= sender.inputBytes;
      sender.close();
      if (excess <= 0) return;
    }
  }
}
