import { ArgumentError, LibraryError } from '../vm/errors.ts';
import { type Arguments, type Implementation, library, NOTHING } from '../vm/native.ts';
import { decompose, scale } from '../vm/numbers.ts';
import { power } from '../vm/power.ts';
import type { LuaTable } from '../vm/table.ts';

const SAME_AS_JAVASCRIPT = [
  'abs',
  'acos',
  'asin',
  'atan',
  'ceil',
  'cos',
  'cosh',
  'exp',
  'floor',
  'log',
  'log10',
  'sin',
  'sinh',
  'sqrt',
  'tan',
  'tanh',
] as const;
const RADIANS_PER_DEGREE = Math.PI / 180;
const LARGEST_DRAW = 2 ** 31 - 1;

/** POSIX's `lrand48`, so that a seed gives the numbers that it gives in Valkey. */
class Rand48 {
  #state: bigint;

  constructor(seed: number) {
    this.#state = (BigInt(seed >>> 0) << 16n) | 0x330en;
  }

  /** From 0 up to, but not including, 1. */
  next(): number {
    this.#state = BigInt.asUintN(48, this.#state * 0x5deece66dn + 11n);
    return (Number(this.#state >> 17n) % LARGEST_DRAW) / LARGEST_DRAW;
  }
}

export class MathLibrary {
  readonly table: LuaTable;
  readonly #unseeded = new Rand48(Math.random() * 2 ** 32);
  #generator = this.#unseeded;

  constructor() {
    const fmod: Implementation = (args) => args.number(1) % args.number(2);
    const functions: Record<string, Implementation> = {
      atan2: (args) => Math.atan2(args.number(1), args.number(2)),
      deg: (args) => args.number(1) / RADIANS_PER_DEGREE,
      fmod,
      frexp,
      ldexp: (args) => scale(args.number(1), args.int32(2)),
      max: (args) => extreme(args, (candidate, best) => candidate > best),
      min: (args) => extreme(args, (candidate, best) => candidate < best),
      mod: fmod,
      modf,
      pow: (args) => power(args.number(1), args.number(2)),
      rad: (args) => args.number(1) * RADIANS_PER_DEGREE,
      random: (args) => random(args, this.#generator.next()),
      randomseed: (args) => {
        this.#generator = new Rand48(args.int32(1));
        return NOTHING;
      },
    };
    for (const name of SAME_AS_JAVASCRIPT) {
      const compute = Math[name];
      functions[name] = (args) => compute(args.number(1));
    }
    this.table = library(functions, { huge: Infinity, pi: Math.PI });
  }

  /** Forgets a script's seed, so that it cannot choose the next script's numbers. */
  reset(): void {
    this.#generator = this.#unseeded;
  }
}

function random(args: Arguments, draw: number): number {
  if (args.count === 0) return draw;
  if (args.count > 2) throw new LibraryError('wrong number of arguments');
  const lowest = args.count === 2 ? args.int32(1) : 1;
  const highest = args.int32(args.count);
  if (lowest > highest) throw new ArgumentError(args.count, 'interval is empty');
  return Math.floor(draw * (highest - lowest + 1)) + lowest;
}

function extreme(args: Arguments, beats: (candidate: number, best: number) => boolean): number {
  let best = args.number(1);
  for (let position = 2; position <= args.count; position++) {
    const candidate = args.number(position);
    if (beats(candidate, best)) best = candidate;
  }
  return best;
}

function modf(args: Arguments): number[] {
  const value = args.number(1);
  return [Math.trunc(value), Math.abs(value) === Infinity ? 1 / value : value % 1];
}

function frexp(args: Arguments): number[] {
  const value = args.number(1);
  if (value === 0 || !Number.isFinite(value)) return [value, 0];
  const { mantissa, exponent } = decompose(value);
  const power = exponent + mantissa.toString(2).length;
  return [scale(value, -power), power];
}
