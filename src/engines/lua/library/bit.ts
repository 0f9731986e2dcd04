// LuaBitOp: operations on signed 32-bit integers.
import { type Arguments, type Implementation, library } from '../vm/native.ts';
import type { LuaTable } from '../vm/table.ts';

/** Adding this rounds a double to the nearest integer, with ties to even, and leaves that in its low bits. */
const ROUNDER = 2 ** 52 + 2 ** 51;
const SUM = new DataView(new ArrayBuffer(8));

export function bitLibrary(): LuaTable {
  return library({
    arshift: shift((value, count) => value >> count),
    band: fold((left, right) => left & right),
    bnot: (args) => ~bits(args, 1),
    bor: fold((left, right) => left | right),
    bswap(args) {
      const value = bits(args, 1);
      return (value << 24) | ((value & 0xff00) << 8) | ((value >>> 8) & 0xff00) | (value >>> 24);
    },
    bxor: fold((left, right) => left ^ right),
    lshift: shift((value, count) => value << count),
    rol: shift((value, count) => (value << count) | (value >>> -count)),
    ror: shift((value, count) => (value >>> count) | (value << -count)),
    rshift: shift((value, count) => value >>> count),
    tobit: (args) => bits(args, 1),
    tohex,
  });
}

/** Past 2^51 these are not the number's own low bits, but a hash that a script computes must equal Valkey's. */
function bits(args: Arguments, position: number): number {
  SUM.setFloat64(0, args.number(position) + ROUNDER);
  return SUM.getInt32(4);
}

function shift(operate: (value: number, count: number) => number): Implementation {
  return (args) => operate(bits(args, 1), bits(args, 2)) | 0;
}

function fold(operate: (left: number, right: number) => number): Implementation {
  return (args) => {
    let result = bits(args, 1);
    for (let position = 2; position <= args.count; position++) result = operate(result, bits(args, position));
    return result;
  };
}

/** A negative width asks for capitals. */
function tohex(args: Arguments): string {
  const digits = (bits(args, 1) >>> 0).toString(16).padStart(8, '0');
  const width = args.count < 2 ? 8 : bits(args, 2);
  const shown = digits.slice(8 - Math.min(Math.abs(width), 8));
  return width < 0 ? shown.toUpperCase() : shown;
}
