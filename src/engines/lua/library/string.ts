import { ArgumentError, LibraryError } from '../vm/errors.ts';
import { bytesOf, textOf } from '../vm/fengari.ts';
import { type Arguments, library, MOST_RESULTS } from '../vm/native.ts';
import type { LuaTable } from '../vm/table.ts';
import { isClosure } from '../vm/values.ts';
import { format } from './format.ts';
import { searchFunctions } from './search.ts';

const NOT_ASCII = /[\x80-\xff]/;
const CASE_BIT = 0x20;

export function stringLibrary(): LuaTable {
  return library({
    ...searchFunctions(),
    byte,
    char,
    dump,
    format,
    len: (args) => args.string(1).length,
    lower: (args) => changeCase(args.string(1), 'A', (text) => text.toLowerCase()),
    rep,
    reverse: (args) => textOf(bytesOf(args.string(1)).reverse()),
    sub: (args) => slice(args.string(1), args.integer(2), args.integer(3, -1)),
    upper: (args) => changeCase(args.string(1), 'a', (text) => text.toUpperCase()),
  });
}

/** Positions count from 1, or from the end when negative, and both are included. */
function slice(text: string, first: number, last: number): string {
  const start = first < 0 ? text.length + first : first - 1;
  const end = last < 0 ? text.length + last + 1 : last;
  return text.slice(Math.max(start, 0), Math.max(end, 0));
}

function byte(args: Arguments): number[] {
  const subject = args.string(1);
  const first = args.integer(2, 1);
  const text = slice(subject, first, args.integer(3, first));
  if (text.length + args.count > MOST_RESULTS)
    throw new LibraryError('stack overflow (string slice too long)');
  const codes: number[] = [];
  for (let at = 0; at < text.length; at++) codes.push(text.charCodeAt(at));
  return codes;
}

function char(args: Arguments): string {
  const characters: string[] = [];
  for (let position = 1; position <= args.count; position++) {
    const code = args.int32(position);
    if (code < 0 || code > 0xff) throw new ArgumentError(position, 'invalid value');
    characters.push(String.fromCharCode(code));
  }
  return args.machine.meter.join(characters);
}

/** Valkey refuses to load bytecode, so the header that marks a dump as such is all that one holds here. */
function dump(args: Arguments): string {
  if (!isClosure(args.function(1))) throw new LibraryError('unable to dump given function');
  return '\x1bLuaQ';
}

/** Changes the 26 letters from `firstLetter` on, and none of the bytes that are letters in Latin-1. */
function changeCase(text: string, firstLetter: string, changeAscii: (text: string) => string): string {
  if (!NOT_ASCII.test(text)) return changeAscii(text);
  const first = firstLetter.charCodeAt(0);
  return textOf(bytesOf(text).map((code) => (code >= first && code < first + 26 ? code ^ CASE_BIT : code)));
}

function rep(args: Arguments): string {
  const text = args.string(1);
  const count = Math.max(args.integer(2), 0);
  args.machine.meter.reserve(text.length * count);
  const repeated = text.repeat(count);
  // Reading a character turns the rope into bytes, whose size the meter can see.
  repeated.charCodeAt(0);
  return repeated;
}
