// Durations from a nanosecond to a second, to within 3%. Each power of two is cut into 32 buckets, so that
// recording is a count of leading zeros, a shift and an increment.

const STEP_BITS = 5;
const STEPS = 1 << STEP_BITS;
const LONGEST_NANOSECONDS = 2 ** 30 - 1;

function bucketOf(nanoseconds: number): number {
  const shift = Math.max(31 - STEP_BITS - Math.clz32(nanoseconds), 0);
  return (shift << STEP_BITS) + (nanoseconds >> shift);
}

/** The longest duration in a bucket, in nanoseconds. */
function ceilingOf(bucket: number): number {
  const shift = Math.max((bucket >> STEP_BITS) - 1, 0);
  return (bucket - shift * STEPS + 1) * 2 ** shift - 1;
}

export class LatencyHistogram {
  private readonly counts = new Float64Array(bucketOf(LONGEST_NANOSECONDS) + 1);

  get total(): number {
    return this.counts.reduce((sum, count) => sum + count, 0);
  }

  record(microseconds: number): void {
    const nanoseconds = microseconds * 1000;
    this.counts[bucketOf(nanoseconds < LONGEST_NANOSECONDS ? nanoseconds | 0 : LONGEST_NANOSECONDS)]++;
  }

  /** The microseconds within which `percent` of the calls ended. */
  percentile(percent: number): number {
    let remaining = Math.max(Math.ceil((this.total * percent) / 100), 1);
    const bucket = this.counts.findIndex((count) => {
      remaining -= count;
      return remaining <= 0;
    });
    return ceilingOf(bucket) / 1000;
  }

  /** How many calls ended within 1, 2, 4... microseconds. A bound that adds no call is left out. */
  cumulative(): Map<number, number> {
    const bounds = new Map<number, number>();
    let calls = 0;
    for (const [bucket, count] of this.counts.entries()) {
      if (count === 0) continue;
      calls += count;
      bounds.set(2 ** Math.max(Math.ceil(Math.log2(ceilingOf(bucket) / 1000)), 0), calls);
    }
    return bounds;
  }
}
