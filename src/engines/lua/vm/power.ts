import { decompose, scale } from './numbers.ts';

/** Enough for every power of ten that a double can hold. */
const LARGEST_EXACT_EXPONENT = 330;
/** More than a double's 53 bits, so that one more can stand for all that was cut off. */
const QUOTIENT_BITS = 64;

/**
 * C's `pow`. V8's can be off in the last bit, so that `10 ^ -4` is not `0.0001`; a whole power is
 * therefore worked out in integers, and rounded once.
 */
export function power(base: number, exponent: number): number {
  if (base === 1 || (base === -1 && Math.abs(exponent) === Infinity)) return 1;
  if (exponent === 2) return base * base;
  const estimate = base ** exponent;
  const isExact = Number.isInteger(base) && Number.isSafeInteger(estimate);
  const isWholePower = Number.isInteger(exponent) && Math.abs(exponent) <= LARGEST_EXACT_EXPONENT;
  if (isExact || !isWholePower || estimate === 0 || !Number.isFinite(estimate) || exponent === 0)
    return estimate;
  return Math.sign(estimate) * wholePower(Math.abs(base), exponent);
}

function wholePower(base: number, exponent: number): number {
  const parts = decompose(base);
  const product = parts.mantissa ** BigInt(Math.abs(exponent));
  const bits = 4 * product.toString(16).length;
  const shift = QUOTIENT_BITS + (exponent < 0 ? bits : -bits);
  const [numerator, denominator] = exponent < 0 ? [1n, product] : [product, 1n];
  const scaled = numerator << BigInt(Math.max(shift, 0));
  const divisor = denominator << BigInt(Math.max(-shift, 0));
  const quotient = (scaled / divisor) | (scaled % divisor === 0n ? 0n : 1n);
  return scale(Number(quotient), parts.exponent * exponent - shift);
}
