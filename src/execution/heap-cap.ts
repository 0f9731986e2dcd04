// V8 reports one limit for its whole heap, but what lives on must fit in the old generation. The young one's part
// depends on Node's version and on the machine: 48 MB under Node 20, and 192 MB under Node 24.
import { getHeapStatistics } from 'node:v8';

const MEGABYTE = 2 ** 20;
/** Two halves, and as much again for large objects. */
const SEMI_SPACES = 3;
/** Left to itself, V8 gives the old generation at least this share. */
const LEAST_OLD_SHARE = 64 / 67;

/** The old generation's cap in bytes, given the whole heap's `limit` and the `options` that Node started with. */
export function oldGenerationCap(limit: number, options: string): number {
  const old = sizeGivenTo('max-old-space-size', options);
  if (old !== undefined && old < limit) return old;
  const semiSpace = sizeGivenTo('max-semi-space-size', options);
  return semiSpace === undefined ? limit * LEAST_OLD_SHARE : limit - SEMI_SPACES * semiSpace;
}

/** The last one counts, and 0 leaves the choice to V8. */
function sizeGivenTo(option: string, options: string): number | undefined {
  const uses = [...options.replaceAll('_', '-').matchAll(new RegExp(`--${option}[= ](\\d+)`, 'g'))];
  return Number(uses.at(-1)?.[1]) * MEGABYTE || undefined;
}

/** Past this, Node ends the process. */
export const HEAP_CAP_BYTES: number = oldGenerationCap(
  getHeapStatistics().heap_size_limit,
  [process.env.NODE_OPTIONS ?? '', ...process.execArgv].join(' '),
);
