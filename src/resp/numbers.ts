// Numbers as they are spelled in arguments and replies.

/** A 64-bit integer: a number while that is exact, and a bigint only beyond. */
export type Int64 = number | bigint;

export const INT64_MAX = 2n ** 63n - 1n;
export const INT64_MIN = -(2n ** 63n);

const ZERO = 48;
const MINUS = 45;
const MOST_SAFE_DIGITS = 15;
const MOST_INT64_CHARACTERS = 20;

/** The canonical form of `value`, or undefined if it does not fit in 64 bits. */
export function toInt64(value: bigint): Int64 | undefined {
  if (value < INT64_MIN || value > INT64_MAX) return undefined;
  const rounded = Number(value);
  return Number.isSafeInteger(rounded) ? rounded : value;
}

/** The sum, or undefined on overflow. */
export function addInt64(left: Int64, right: Int64): Int64 | undefined {
  if (typeof left === 'number' && typeof right === 'number' && Number.isSafeInteger(left + right)) {
    return left + right;
  }
  return toInt64(BigInt(left) + BigInt(right));
}

/** Accepts only the spelling that printing gives back: no plus sign, spaces or leading zeros. */
export function parseInt64(text: string): Int64 | undefined {
  const first = text.charCodeAt(0) === MINUS ? 1 : 0;
  if (text.length === first || text.length > MOST_INT64_CHARACTERS) return undefined;
  if (text.charCodeAt(first) === ZERO) return text.length === 1 ? 0 : undefined;
  let magnitude = 0;
  for (let i = first; i < text.length; i++) {
    const digit = text.charCodeAt(i) - ZERO;
    if (digit < 0 || digit > 9) return undefined;
    magnitude = magnitude * 10 + digit;
  }
  if (text.length - first > MOST_SAFE_DIGITS) return toInt64(BigInt(text));
  return first === 1 ? -magnitude : magnitude;
}

export const DECIMAL_FLOAT = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
export const HEXADECIMAL_FLOAT = /^([+-]?)0x(?=\.?[\da-f])([\da-f]*)(?:\.([\da-f]*))?(?:p([+-]?\d+))?$/i;
export const INFINITE_FLOAT = /^[+-]?inf(?:inity)?$/i;

/** What C's `strtod` accepts whole, except NaN and what overflows or underflows. */
export function parseDouble(text: string): number | undefined {
  if (DECIMAL_FLOAT.test(text)) {
    const value = Number(text);
    const underflows = value === 0 && /^[^e]*[1-9]/i.test(text);
    return Number.isFinite(value) && !underflows ? value : undefined;
  }
  if (INFINITE_FLOAT.test(text)) return text[0] === '-' ? -Infinity : Infinity;
  const match = HEXADECIMAL_FLOAT.exec(text);
  if (match === null) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const value = Number(`0x${whole}${fraction}`) * 2 ** (Number(exponent) - 4 * fraction.length);
  if (!Number.isFinite(value)) return undefined;
  return sign === '-' ? -value : value;
}

/** The shortest digits that read back as `value`, laid out as Valkey lays out a score. */
export function formatDouble(value: number): string {
  if (Number.isSafeInteger(value)) return Object.is(value, -0) ? '-0' : String(value);
  if (Number.isNaN(value)) return 'nan';
  if (!Number.isFinite(value)) return value > 0 ? 'inf' : '-inf';
  const magnitude = Math.abs(value);
  if (magnitude >= 1e-3 && magnitude < 1e4) return String(value);
  if (Number.isInteger(value) && magnitude <= 2 ** 62) return BigInt(value).toString();

  const scientific = value.toExponential();
  const [mantissa, exponent] = scientific.split('e');
  const digits = mantissa.replace(/\D/g, '');
  const trailingZeros = Number(exponent) - digits.length + 1;
  if (trailingZeros >= 8 || trailingZeros <= -7) return scientific;
  return trailingZeros < 0 ? String(value) : `${value < 0 ? '-' : ''}${digits}${'0'.repeat(trailingZeros)}`;
}
