// V8's settings for a process that is nothing but the server. `createServer` leaves them alone.
import { getHeapStatistics, setFlagsFromString } from 'node:v8';

const SMALL_HEAP = 128 * 2 ** 20;
const SMALL_HEAP_GROWTH_PERCENT = 300;
const OWN_CHOICE = 0;

export function tuneCompiler(): void {
  // A command passes through many small functions. Inlining more of them makes a module's about 15% faster.
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=6000');
  setFlagsFromString('--max-inlined-bytecode-size-absolute=12000');
  // Deep in a call tree V8 takes hot calls for rare ones, and leaves them out of line. That costs a GET 3%.
  setFlagsFromString('--min-inlining-frequency=0.01');
  // V8 learns from a function's first calls too, so a path taken only then does not undo its optimised code later.
  setFlagsFromString('--no-lazy-feedback-allocation');
}

/**
 * V8 counts new slabs against the room that it gives the heap, which for a small one is 8 MB: a growing keyspace
 * would bring on ten full collections a second. Returns a function for the cron, which widens that room for as long
 * as the heap is small.
 */
export function collectorTuner(): () => void {
  let current = OWN_CHOICE;
  return () => {
    const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
    const wanted = used < Math.min(SMALL_HEAP, limit / 16) ? SMALL_HEAP_GROWTH_PERCENT : OWN_CHOICE;
    if (wanted !== current) setFlagsFromString(`--heap-growing-percent=${wanted}`);
    current = wanted;
  };
}
