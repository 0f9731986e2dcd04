import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** V8 counts its young generation in the heap's limit, but what lives on must fit in the rest. */
const YOUNG_GENERATION = 48 * 2 ** 20;
/** V8 slows to a crawl, and then gives up, well before its heap is quite full. */
const USABLE_SHARE = 0.75;
/** Forced collections take no more than one part in this many of the server's time. */
const COLLECTION_SPACING = 10;

/** Runs a full garbage collection. */
export function collectGarbage(): void {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
}

/** Notices when Node's heap nears the cap past which the process would be ended. */
export class HeapWatch {
  /** The -OOM reply, while the heap is nearly full. */
  shortage: string | undefined;
  private nextCollection = 0;

  check(): void {
    if (!isNearCap()) {
      this.shortage = undefined;
    } else if (performance.now() >= this.nextCollection) {
      // Much of it may be garbage, and with writes refused nothing else would bring a collection on.
      const started = performance.now();
      collectGarbage();
      this.nextCollection = started + COLLECTION_SPACING * (performance.now() - started);
      this.shortage = isNearCap() ? describeShortage() : undefined;
    } else {
      this.shortage ??= describeShortage();
    }
  }
}

function isNearCap(): boolean {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  return used > USABLE_SHARE * (limit - YOUNG_GENERATION);
}

function describeShortage(): string {
  const megabytes = Math.round((getHeapStatistics().heap_size_limit - YOUNG_GENERATION) / 2 ** 20);
  return `OOM command not allowed when Node's heap is near its cap of ${megabytes} MB. Delete keys, or restart with NODE_OPTIONS=--max-old-space-size=${2 * megabytes}.`;
}
