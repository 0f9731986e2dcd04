// string.format, which in Lua 5.1 is C's printf.
import { ArgumentError, LibraryError } from '../vm/errors.ts';
import { TextBuilder } from '../vm/meter.ts';
import type { Arguments } from '../vm/native.ts';
import {
  formatFixed,
  formatGeneral,
  formatScientific,
  isNegative,
  nonFiniteName,
  toUnsigned,
} from '../vm/numbers.ts';
import { beforeNul } from '../vm/values.ts';

const DIRECTIVE = /^%([-+ #0]*)(\d{0,2})(?:\.(\d{0,2}))?(.?)/s;
const LONGEST_DIRECTIVE = 16;
const QUOTED: Record<string, string> = {
  '"': '\\"',
  '\\': '\\\\',
  '\n': '\\\n',
  '\r': '\\r',
  '\0': '\\000',
};

interface Directive {
  flags: string;
  width: number;
  precision: number | undefined;
  conversion: string;
}

export function format(args: Arguments): string {
  const template = args.string(1);
  const text = new TextBuilder(args.machine.meter);
  let position = 1;
  let copied = 0;
  for (let at = template.indexOf('%'); at >= 0; at = template.indexOf('%', copied)) {
    text.add(template.slice(copied, at));
    const [spelling, directive] = readDirective(template, at);
    copied = at + spelling.length;
    if (spelling === '%%') text.add('%');
    else if (++position > args.count) throw new ArgumentError(position, 'no value');
    else text.add(convert(directive, args, position));
  }
  text.add(template.slice(copied));
  return text.finish();
}

function readDirective(template: string, at: number): [spelling: string, directive: Directive] {
  const found = DIRECTIVE.exec(template.slice(at, at + LONGEST_DIRECTIVE));
  const [spelling = '%', flags = '', width = '', precision, conversion = ''] = found ?? [];
  if (flags.length > 5) throw new LibraryError('invalid format (repeated flags)');
  if (/\d/.test(conversion)) throw new LibraryError('invalid format (width or precision too long)');
  return [
    spelling,
    {
      flags,
      width: Number(width),
      precision: precision === undefined ? undefined : Number(precision),
      conversion,
    },
  ];
}

function convert(directive: Directive, args: Arguments, position: number): string {
  switch (directive.conversion) {
    case 'c':
      return beforeNul(pad(directive, String.fromCharCode(args.int32(position) & 0xff)));
    case 'd':
    case 'i':
      return formatSigned(directive, args.integer(position));
    case 'o':
    case 'u':
    case 'x':
    case 'X':
      return formatUnsigned(directive, toUnsigned(args.number(position)));
    case 'e':
    case 'E':
    case 'f':
    case 'g':
    case 'G':
      return formatReal(directive, args.number(position));
    case 'q':
      return quote(args, args.string(position));
    case 's':
      return formatString(directive, args.string(position));
    default:
      throw new LibraryError(`invalid option '%${directive.conversion}' to 'format'`);
  }
}

function quote({ machine }: Arguments, value: string): string {
  const text = new TextBuilder(machine.meter);
  text.add('"');
  for (const [piece] of value.matchAll(/[^"\\\n\r\0]+|./gs))
    text.add(Object.hasOwn(QUOTED, piece) ? QUOTED[piece] : piece);
  text.add('"');
  return text.finish();
}

function formatString(directive: Directive, value: string): string {
  // Lua copies a long string whole, and hands the others to C, which stops at a NUL.
  if (directive.precision === undefined && value.length >= 100) return value;
  return pad(directive, beforeNul(value).slice(0, directive.precision));
}

function formatSigned(directive: Directive, value: number): string {
  const size = Math.abs(value);
  const digits = withPrecision(directive, String(Number.isSafeInteger(size) ? size : BigInt(size)));
  return padNumber(directive, signOf(directive, value < 0), digits, directive.precision === undefined);
}

function formatUnsigned(directive: Directive, value: bigint): string {
  const { conversion, flags } = directive;
  const radix = conversion === 'u' ? 10 : conversion === 'o' ? 8 : 16;
  const digits = withPrecision(directive, value.toString(radix));
  let prefix = '';
  if (flags.includes('#') && radix === 16 && value !== 0n) prefix = '0x';
  if (flags.includes('#') && radix === 8 && !digits.startsWith('0')) prefix = '0';
  const text = padNumber(directive, prefix, digits, directive.precision === undefined);
  return conversion === 'X' ? text.toUpperCase() : text;
}

function formatReal(directive: Directive, value: number): string {
  const isFiniteValue = Number.isFinite(value);
  const digits = isFiniteValue ? realDigits(directive, Math.abs(value)) : nonFiniteName(value);
  const text = padNumber(directive, signOf(directive, isNegative(value)), digits, isFiniteValue);
  return directive.conversion < 'a' ? text.toUpperCase() : text;
}

function realDigits({ conversion, flags, precision = 6 }: Directive, size: number): string {
  const keepsPoint = flags.includes('#');
  let digits: string;
  if (conversion === 'f') digits = formatFixed(size, precision);
  else if (conversion.toLowerCase() === 'e') digits = formatScientific(size, precision);
  else digits = formatGeneral(size, precision, keepsPoint);
  return keepsPoint && !digits.includes('.') ? digits.replace(/e|$/, '.$&') : digits;
}

function withPrecision({ precision }: Directive, digits: string): string {
  return precision === 0 && digits === '0' ? '' : digits.padStart(precision ?? 0, '0');
}

function signOf({ flags }: Directive, negative: boolean): string {
  if (negative) return '-';
  if (flags.includes('+')) return '+';
  return flags.includes(' ') ? ' ' : '';
}

function padNumber(directive: Directive, prefix: string, digits: string, mayUseZeros: boolean): string {
  const { flags, width } = directive;
  const usesZeros = mayUseZeros && flags.includes('0') && !flags.includes('-');
  return pad(directive, prefix + (usesZeros ? digits.padStart(width - prefix.length, '0') : digits));
}

function pad({ flags, width }: Directive, text: string): string {
  return flags.includes('-') ? text.padEnd(width) : text.padStart(width);
}
