// The improved estimator of Otmar Ertl, "New cardinality estimation algorithms for HyperLogLog sketches"
// (2017), which needs no table of biases. Its σ corrects for empty registers, and its τ for full ones.
import { PATTERN_BITS, REGISTER_COUNT } from './hyperloglog-hash.ts';

const ALPHA = 0.5 / Math.LN2;
const REGISTER_VALUES = 64;

/** Registers that no hash could have produced may give Infinity. */
export function estimateCardinality(registers: Uint8Array): number {
  const histogram = new Int32Array(REGISTER_VALUES);
  for (let index = 0; index < REGISTER_COUNT; index++) histogram[registers[index]]++;
  let sum = REGISTER_COUNT * tau(1 - histogram[PATTERN_BITS + 1] / REGISTER_COUNT);
  for (let value = PATTERN_BITS; value > 0; value--) sum = (sum + histogram[value]) / 2;
  sum += REGISTER_COUNT * sigma(histogram[0] / REGISTER_COUNT);
  return Math.round((ALPHA * REGISTER_COUNT ** 2) / sum);
}

/** x + Σ x^(2^k) · 2^(k-1) */
function sigma(x: number): number {
  return x === 1 ? Number.POSITIVE_INFINITY : converge(x, (k) => x ** (2 ** k) * 2 ** (k - 1));
}

/** (1 - x - Σ (1 - x^(2^-k))² · 2^-k) / 3 */
function tau(x: number): number {
  return x === 0 ? 0 : converge(1 - x, (k) => -((1 - x ** (2 ** -k)) ** 2) * 2 ** -k) / 3;
}

/** Adds terms, from the first on, until one no longer shows. */
function converge(start: number, term: (k: number) => number): number {
  for (let sum = start, k = 1; ; k++) {
    const next = sum + term(k);
    if (next === sum) return sum;
    sum = next;
  }
}
