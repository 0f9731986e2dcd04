// Roberto Ierusalimschy's struct library, with the sizes of a little-endian 64-bit machine.
import { ArgumentError, LibraryError } from '../vm/errors.ts';
import { TextBuilder } from '../vm/meter.ts';
import { type Arguments, library, MOST_RESULTS } from '../vm/native.ts';
import type { LuaTable } from '../vm/table.ts';
import { asNumber, beforeNul, type LuaValue } from '../vm/values.ts';
import { packFloat, packInteger, unpackFloat, unpackInteger } from './binary.ts';

interface Field {
  kind: 'signed' | 'unsigned' | 'float' | 'padding' | 'characters' | 'terminated';
  /** 0 where the data decides it. */
  size: number;
  isBigEndian: boolean;
  alignment: number;
}

const FIXED_FIELDS: Record<string, [kind: Field['kind'], size: number] | undefined> = {
  b: ['signed', 1],
  B: ['unsigned', 1],
  h: ['signed', 2],
  H: ['unsigned', 2],
  l: ['signed', 8],
  L: ['unsigned', 8],
  T: ['unsigned', 8],
  f: ['float', 4],
  d: ['float', 8],
  x: ['padding', 1],
  s: ['terminated', 0],
};
const LARGEST_INTEGER_SIZE = 32;

export function structLibrary(): LuaTable {
  return library({ pack, size, unpack });
}

/** The fields of the format in the first argument. A fault in it is raised when it is reached. */
function* fields(args: Arguments): Generator<Field> {
  let isBigEndian = false;
  let mostAlignment = 1;
  for (const [token] of beforeNul(args.string(1)).matchAll(/[iIc!]\d*|./gs)) {
    args.machine.meter.spend(4);
    const [option] = token;
    const count = token.length > 1 ? Number(token.slice(1)) : undefined;
    if (count !== undefined && count >= 2 ** 31) throw new LibraryError('integral size overflow');
    if (option === '<' || option === '>') isBigEndian = option === '>';
    else if (option === '!') mostAlignment = checkedAlignment(count ?? 8);
    else if (option !== ' ') {
      const [kind, size] = kindAndSize(option, count);
      const alignment = kind === 'characters' || size === 0 ? 1 : Math.min(size, mostAlignment);
      yield { kind, size, isBigEndian, alignment };
    }
  }
}

function checkedAlignment(alignment: number): number {
  if (alignment > 0 && (alignment & (alignment - 1)) === 0) return alignment;
  throw new LibraryError(`alignment ${alignment} is not a power of 2`);
}

function kindAndSize(option: string, count: number | undefined): [Field['kind'], number] {
  if (option === 'c') return ['characters', count ?? 1];
  if (option === 'i' || option === 'I') {
    if (count !== undefined && count > LARGEST_INTEGER_SIZE)
      throw new LibraryError(`integral size ${count} is larger than limit of ${LARGEST_INTEGER_SIZE}`);
    return [option === 'i' ? 'signed' : 'unsigned', count ?? 4];
  }
  const fixed = FIXED_FIELDS[option];
  if (!fixed) throw new ArgumentError(1, `invalid format option '${option}'`);
  return fixed;
}

function paddingBefore({ alignment }: Field, offset: number): number {
  const mask = alignment - 1;
  return (alignment - (offset & mask)) & mask;
}

function inFieldOrder({ isBigEndian }: Field, bytes: string): string {
  return isBigEndian ? bytes : [...bytes].reverse().join('');
}

function pack(args: Arguments): string {
  const text = new TextBuilder(args.machine.meter);
  let position = 1;
  for (const field of fields(args)) {
    text.add('\0'.repeat(paddingBefore(field, text.length)));
    text.add(field.kind === 'padding' ? '\0' : packField(field, args, ++position));
  }
  return text.finish();
}

function packField(field: Field, args: Arguments, position: number): string {
  if (field.kind === 'terminated') return `${args.string(position)}\0`;
  if (field.kind === 'characters') {
    const text = args.string(position);
    if (text.length < field.size) throw new ArgumentError(position + 1, 'string too short');
    return text.slice(0, field.size || text.length);
  }
  const packNumber = field.kind === 'float' ? packFloat : packInteger;
  return inFieldOrder(field, packNumber(args.number(position), field.size));
}

/** Returns the values, and then the position after them. */
function unpack(args: Arguments): LuaValue[] {
  args.string(1);
  const data = args.string(2);
  let offset = args.integer(3, 1) - 1;
  if (offset < 0) throw new ArgumentError(3, 'offset must be 1 or greater');
  const values: LuaValue[] = [];
  for (const field of fields(args)) {
    offset += paddingBefore(field, offset);
    const size = offset > data.length ? 0 : sizeInData(field, data, offset, values);
    if (size < 0 || offset + size > data.length) throw new ArgumentError(2, 'data string too short');
    if (field.kind !== 'padding') values.push(unpackField(field, data.slice(offset, offset + size)));
    if (values.length >= MOST_RESULTS) throw new LibraryError('stack overflow (too many results)');
    offset += size;
  }
  return [...values, offset + 1];
}

/** `c0` takes its size from the value before it, which it removes. */
function sizeInData(field: Field, data: string, offset: number, values: LuaValue[]): number {
  if (field.kind === 'terminated') {
    const end = data.indexOf('\0', offset);
    if (end < 0) throw new LibraryError('unfinished string in data');
    return end - offset + 1;
  }
  if (field.kind !== 'characters' || field.size > 0) return field.size;
  const size = asNumber(values.pop() ?? null);
  if (size === undefined) throw new LibraryError("format 'c0' needs a previous size");
  return Number.isNaN(size) ? -1 : Math.trunc(size);
}

function unpackField(field: Field, bytes: string): LuaValue {
  if (field.kind === 'characters') return bytes;
  if (field.kind === 'terminated') return bytes.slice(0, -1);
  const ordered = inFieldOrder(field, bytes);
  return field.kind === 'float' ? unpackFloat(ordered) : unpackInteger(ordered, field.kind === 'signed');
}

function size(args: Arguments): number {
  let total = 0;
  for (const field of fields(args)) {
    if (field.kind === 'terminated') throw new ArgumentError(1, "option 's' has no fixed size");
    if (field.kind === 'characters' && field.size === 0)
      throw new ArgumentError(1, "option 'c0' has no fixed size");
    total += paddingBefore(field, total) + field.size;
  }
  return total;
}
