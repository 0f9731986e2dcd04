import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { HEAP_CAP_BYTES } from './heap-cap.ts';

// Shares of the cap. V8 slows to a crawl, and then gives up, well before its heap is quite full.
/** More than this, with no garbage in it, is a shortage. */
const MOST_LIVE = 0.7;
/** From here it is worth a collection to find out. */
const SUSPECT = 0.8;
/** From here there is no time to wait for one. */
const CRITICAL = 0.9;
/** Forced collections take one part in this many of the server's time at most: fewer if no key has changed. */
const SPACING = { changed: 10, unchanged: 100 };

/** Runs a full garbage collection. */
export function collectGarbage(): void {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
}

/** Notices when Node's heap nears the cap past which the process would be ended. */
export class HeapWatch {
  /** The -OOM reply, while the heap is nearly full. */
  shortage: string | undefined = undefined;
  private latest = { ended: 0, duration: 0, changes: 0 };

  /** `changes` counts the changes to the keyspace. */
  check(changes: number): void {
    const share = usedShare();
    if (share <= (this.shortage === undefined ? SUSPECT : MOST_LIVE)) this.shortage = undefined;
    else if (this.mayCollect(changes)) this.measureLive(changes);
    else if (share > CRITICAL) this.shortage ??= describeShortage();
  }

  private mayCollect(changes: number): boolean {
    const { latest } = this;
    const spacing = SPACING[changes === latest.changes ? 'unchanged' : 'changed'];
    return performance.now() >= latest.ended + spacing * latest.duration;
  }

  /** Much of the heap may be garbage, and with writes refused nothing else would bring a collection on. */
  private measureLive(changes: number): void {
    const started = performance.now();
    collectGarbage();
    const ended = performance.now();
    this.latest = { ended, duration: ended - started, changes };
    this.shortage = usedShare() > MOST_LIVE ? describeShortage() : undefined;
  }
}

/**
 * For work that keeps the cron from looking, as a script does: the -OOM reply if the heap is nearly full. It
 * collects only past `SUSPECT`, and so at most once for each tenth of the heap that the work goes on to take.
 */
export function findShortage(): string | undefined {
  if (usedShare() <= SUSPECT) return undefined;
  collectGarbage();
  return usedShare() > MOST_LIVE ? describeShortage() : undefined;
}

/** The room that is left for what lives on. Garbage counts as used. */
export function freeHeapBytes(): number {
  return (1 - usedShare()) * HEAP_CAP_BYTES;
}

function usedShare(): number {
  return getHeapStatistics().used_heap_size / HEAP_CAP_BYTES;
}

function describeShortage(): string {
  const megabytes = Math.round(HEAP_CAP_BYTES / 2 ** 20);
  return `OOM command not allowed when Node's heap is near its cap of ${megabytes} MB. Delete keys, or restart with NODE_OPTIONS=--max-old-space-size=${2 * megabytes}.`;
}
