// INCRBYFLOAT's arithmetic. Valkey adds in x87 extended precision and prints 17 decimals, which is why
// 0.1 + 0.2 is 0.3 there. Doing the same takes a 64-bit significand, so it is done in bigints.
import { errors, fail } from '../resp/errors.ts';
import { DECIMAL_FLOAT, HEXADECIMAL_FLOAT, INFINITE_FLOAT } from '../resp/numbers.ts';

/** `significand * 2 ** exponent`. */
interface Finite {
  readonly significand: bigint;
  readonly exponent: number;
}
export type LongDouble = Finite | 'infinite';

const PRECISION = 64;
const LARGEST_EXPONENT = 16_384;
const SMALLEST_EXPONENT = -16_445;
const LONGEST_TEXT = 5 * 1024;
const DECIMALS = 17;

export function parseLongDouble(text: string): LongDouble | undefined {
  if (text.length >= LONGEST_TEXT) return undefined;
  if (INFINITE_FLOAT.test(text)) return 'infinite';
  const decimal = DECIMAL_FLOAT.exec(text);
  const match = decimal ?? HEXADECIMAL_FLOAT.exec(text);
  if (match === null) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const digits = BigInt(`${decimal ? '' : '0x'}${whole}${fraction}`) * (sign === '-' ? -1n : 1n);
  if (digits === 0n) return { significand: 0n, exponent: 0 };
  const power = Number(exponent) - fraction.length * (decimal ? 1 : 4);
  if (Math.abs(power) > 2 * LARGEST_EXPONENT) return undefined;
  const scale = (decimal ? 10n : 2n) ** BigInt(Math.abs(power));
  const value = power < 0 ? nearest(digits, scale) : nearest(digits * scale, 1n);
  return magnitude(value) > LARGEST_EXPONENT || magnitude(value) < SMALLEST_EXPONENT ? undefined : value;
}

/** The sum as it is stored and replied. Throws the error reply if it is not finite. */
export function formatSum(left: LongDouble, right: LongDouble): string {
  if (left === 'infinite' || right === 'infinite') fail(errors.notFinite);
  const exponent = Math.min(left.exponent, right.exponent);
  const aligned = (value: Finite): bigint => value.significand << BigInt(value.exponent - exponent);
  const rounded = nearest(aligned(left) + aligned(right), 1n);
  const sum = { significand: rounded.significand, exponent: rounded.exponent + exponent };
  return magnitude(sum) > LARGEST_EXPONENT ? fail(errors.notFinite) : format(sum);
}

function format({ significand, exponent }: Finite): string {
  const scaled = divide(absolute(significand) * 10n ** BigInt(DECIMALS), 1n, exponent);
  const digits = scaled.toString().padStart(DECIMALS + 1, '0');
  const fraction = digits.slice(-DECIMALS).replace(/0+$/, '');
  const sign = significand < 0n && scaled > 0n ? '-' : '';
  return `${sign}${digits.slice(0, -DECIMALS)}${fraction && `.${fraction}`}`;
}

/** The long double nearest to a fraction. */
function nearest(numerator: bigint, denominator: bigint): Finite {
  const size = absolute(numerator);
  let exponent = bitLength(size) - bitLength(denominator) - PRECISION;
  if (bitLength(divide(size, denominator, -exponent)) > PRECISION) exponent++;
  const significand = divide(size, denominator, -exponent);
  return { significand: numerator < 0n ? -significand : significand, exponent };
}

/** `numerator / denominator * 2 ** shift`, with a half rounded to even. */
function divide(numerator: bigint, denominator: bigint, shift: number): bigint {
  const dividend = numerator << BigInt(Math.max(shift, 0));
  const divisor = denominator << BigInt(Math.max(-shift, 0));
  const quotient = dividend / divisor;
  const twiceRemainder = 2n * (dividend % divisor);
  return twiceRemainder > divisor || (twiceRemainder === divisor && quotient & 1n) ? quotient + 1n : quotient;
}

function magnitude({ significand, exponent }: Finite): number {
  return bitLength(absolute(significand)) + exponent;
}

function bitLength(value: bigint): number {
  return value.toString(2).length;
}

function absolute(value: bigint): bigint {
  return value < 0n ? -value : value;
}
