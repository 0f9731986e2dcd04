// Numbers to text and back, as C's printf and strtod do it.

const SMALL_INTEGER = /^-?\d{1,15}$/;
const SURROUNDED_WORD = /^[ \t-\r]*([^ \t-\r]+)[ \t-\r]*$/;
const DECIMAL_PREFIX = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?/i;
const HEXADECIMAL_PREFIX = /^([+-]?)0x(?=\.?[\da-f])([\da-f]*)(?:\.([\da-f]*))?(?:p([+-]?\d+))?/i;
const NON_FINITE_PREFIX = /^([+-]?)(?:(inf(?:inity)?)|nan)/i;
const INT64_LIMIT = 2 ** 63;

/** The longest number at the start of `text`. C: `strtod`. */
export function parseNumberPrefix(text: string): { value: number; length: number } | undefined {
  const hexadecimal = HEXADECIMAL_PREFIX.exec(text);
  if (hexadecimal) {
    const [all, sign, whole, fraction = '', exponent = '0'] = hexadecimal;
    const size = scale(Number(`0x${whole}${fraction}`), Number(exponent) - 4 * fraction.length);
    return { value: sign === '-' ? -size : size, length: all.length };
  }
  const decimal = DECIMAL_PREFIX.exec(text);
  if (decimal) return { value: Number(decimal[0]), length: decimal[0].length };
  const word = NON_FINITE_PREFIX.exec(text);
  return word
    ? {
        value: word[2] ? Number(`${word[1]}Infinity`) : NaN,
        length: word[0].length,
      }
    : undefined;
}

/** What `tonumber` and arithmetic make of a string. */
export function parseNumber(text: string): number | undefined {
  if (SMALL_INTEGER.test(text)) return Number(text);
  const word = SURROUNDED_WORD.exec(text.split('\0', 1)[0])?.[1] ?? '';
  const prefix = parseNumberPrefix(word);
  return prefix?.length === word.length ? prefix.value : undefined;
}

/** `value * 2 ** exponent`, even where that power alone is out of range. C: `ldexp`. */
export function scale(value: number, exponent: number): number {
  const bounded = Math.max(-2200, Math.min(2200, exponent));
  const third = Math.trunc(bounded / 3);
  return value * 2 ** third * 2 ** third * 2 ** (bounded - 2 * third);
}

/** A C cast to `long long`, which gives the lowest one for what is out of range. */
export function truncate(value: number): number {
  return Math.abs(value) < INT64_LIMIT ? Math.trunc(value) + 0 : -INT64_LIMIT;
}

/** A C cast to `unsigned long long`, under which negative numbers wrap. */
export function toUnsigned(value: number): bigint {
  if (value >= 2 * INT64_LIMIT) return 0n;
  return BigInt.asUintN(64, BigInt(value >= INT64_LIMIT ? value : truncate(value)));
}

export function isNegative(value: number): boolean {
  return value < 0 || Object.is(value, -0);
}

/** `%.14g` unless another precision is given: what `tostring` and `..` make of a number. */
export function numberToText(value: number, precision = 14): string {
  const size = Math.abs(value);
  if (size >= 1e-4 && size < 1e14) {
    const shortest = String(value);
    if (shortest.length <= precision) return shortest;
  }
  const digits = Number.isFinite(value) ? formatGeneral(size, precision) : nonFiniteName(value);
  return isNegative(value) ? `-${digits}` : digits;
}

export function nonFiniteName(value: number): string {
  return Number.isNaN(value) ? 'nan' : 'inf';
}

/** `%f` of a finite number that is not negative. */
export function formatFixed(size: number, decimals: number): string {
  const digits = String(roundScaled(size, decimals)).padStart(decimals + 1, '0');
  return decimals === 0 ? digits : `${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
}

/** `%e` of a finite number that is not negative. */
export function formatScientific(size: number, decimals: number): string {
  const exponent = exponentAfterRounding(size, decimals);
  const digits = String(roundScaled(size, decimals - exponent)).padEnd(decimals + 1, '0');
  const fraction = decimals === 0 ? '' : `.${digits.slice(1)}`;
  return `${digits[0]}${fraction}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
}

/** `%g` of a finite number that is not negative. */
export function formatGeneral(size: number, precision: number, keepZeros = false): string {
  const decimals = Math.max(precision, 1) - 1;
  const exponent = exponentAfterRounding(size, decimals);
  const text =
    exponent < -4 || exponent > decimals
      ? formatScientific(size, decimals)
      : formatFixed(size, decimals - exponent);
  return keepZeros || !text.includes('.') ? text : text.replace(/\.?0*(?=e|$)/, '');
}

function exponentAfterRounding(size: number, decimals: number): number {
  return Number(size.toExponential(decimals).split('e')[1]);
}

/** A finite number's size, exactly, as `mantissa * 2 ** exponent`. */
export function decompose(value: number): {
  mantissa: bigint;
  exponent: number;
} {
  const [bits] = new BigUint64Array(Float64Array.of(Math.abs(value)).buffer);
  const biased = Number(bits >> 52n);
  const fraction = BigInt.asUintN(52, bits);
  return {
    mantissa: biased === 0 ? fraction : fraction | (1n << 52n),
    exponent: Math.max(biased, 1) - 1075,
  };
}

/** `size * 10 ** power` to the nearest integer. C breaks a tie to even, where `toFixed` rounds it up. */
function roundScaled(size: number, power: number): bigint {
  const { mantissa, exponent } = decompose(size);
  const numerator = (mantissa << BigInt(Math.max(exponent, 0))) * 10n ** BigInt(Math.max(power, 0));
  const denominator = (1n << BigInt(Math.max(-exponent, 0))) * 10n ** BigInt(Math.max(-power, 0));
  const quotient = numerator / denominator;
  const twiceRest = 2n * (numerator % denominator);
  const roundsUp = twiceRest > denominator || (twiceRest === denominator && quotient % 2n === 1n);
  return roundsUp ? quotient + 1n : quotient;
}
