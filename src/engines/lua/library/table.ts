import { LibraryError } from '../vm/errors.ts';
import { type Meter, TextBuilder } from '../vm/meter.ts';
import { type Arguments, library, NOTHING } from '../vm/native.ts';
import { lessThan } from '../vm/operators.ts';
import type { LuaTable } from '../vm/table.ts';
import { asText, isTruthy, type LuaValue, typeName } from '../vm/values.ts';

export function tableLibrary(): LuaTable {
  return library({
    concat,
    foreach,
    foreachi,
    getn: (args) => args.table(1).length,
    insert,
    maxn,
    remove,
    setn(args) {
      args.table(1);
      throw new LibraryError("'setn' is obsolete");
    },
    sort,
  });
}

function concat(args: Arguments): string {
  const separator = args.string(2, '');
  const table = args.table(1);
  const last = args.int32(4, table.length);
  const text = new TextBuilder(args.machine.meter);
  for (let index = args.int32(3, 1); index <= last; index++) {
    const item = table.get(index);
    const piece = asText(item);
    if (piece === undefined)
      throw new LibraryError(`invalid value (${typeName(item)}) at index ${index} in table for 'concat'`);
    text.add(piece);
    if (index < last && separator !== '') text.add(separator);
  }
  return text.finish();
}

function foreach(args: Arguments): LuaValue | LuaValue[] {
  const table = args.table(1);
  const visit = args.function(2);
  for (let entry = table.next(null); entry; entry = table.next(entry[0])) {
    const result = args.machine.callOne(visit, ...entry);
    if (result !== null) return result;
  }
  return NOTHING;
}

function foreachi(args: Arguments): LuaValue | LuaValue[] {
  const table = args.table(1);
  const visit = args.function(2);
  for (let index = 1, last = table.length; index <= last; index++) {
    args.machine.meter.spend(1);
    const result = args.machine.callOne(visit, index, table.get(index));
    if (result !== null) return result;
  }
  return NOTHING;
}

function maxn(args: Arguments): number {
  let largest = 0;
  for (const [key] of args.table(1).entries()) {
    args.machine.meter.spend(1);
    if (typeof key === 'number' && key > largest) largest = key;
  }
  return largest;
}

function insert(args: Arguments): LuaValue[] {
  const table = args.table(1);
  if (args.count !== 2 && args.count !== 3) throw new LibraryError("wrong number of arguments to 'insert'");
  const end = table.length + 1;
  const position = args.count === 2 ? end : args.int32(2);
  for (let index = end; index > position; index--) {
    args.machine.meter.spend(1);
    table.set(index, table.get(index - 1));
  }
  table.set(position, args.value(args.count));
  return NOTHING;
}

function remove(args: Arguments): LuaValue | LuaValue[] {
  const table = args.table(1);
  const last = table.length;
  const position = args.int32(2, last);
  if (position < 1 || position > last) return NOTHING;
  const removed = table.get(position);
  for (let index = position; index < last; index++) {
    args.machine.meter.spend(1);
    table.set(index, table.get(index + 1));
  }
  table.set(last, null);
  return removed;
}

function sort(args: Arguments): LuaValue[] {
  const { machine } = args;
  const table = args.table(1);
  const order = args.value(2) === null ? null : args.function(2);
  const precedes = (left: LuaValue, right: LuaValue): boolean =>
    order ? isTruthy(machine.callOne(order, left, right)) : lessThan(machine, left, right);
  new Quicksort(table, precedes, machine.meter).sort(1, table.length);
  return NOTHING;
}

/**
 * A median-of-three quicksort. Lua's sort is not stable, and a script's result can depend on where equal
 * items land, so this picks the pivots that 5.1 picks.
 */
class Quicksort {
  readonly #table: LuaTable;
  readonly #precedes: (left: LuaValue, right: LuaValue) => boolean;
  readonly #meter: Meter;

  constructor(table: LuaTable, precedes: (left: LuaValue, right: LuaValue) => boolean, meter: Meter) {
    this.#table = table;
    this.#precedes = precedes;
    this.#meter = meter;
  }

  sort(first: number, last: number): void {
    const ranges = [[first, last]];
    for (let range = ranges.pop(); range; range = ranges.pop()) {
      const [low, high] = range;
      if (low < high) this.#order(low, high);
      if (high - low < 2) continue;
      const middle = (low + high) >>> 1;
      if (!this.#order(low, middle)) this.#order(middle, high);
      if (high - low < 3) continue;
      const split = this.#partition(low, middle, high);
      const [below, above] = [
        [low, split - 1],
        [split + 1, high],
      ];
      ranges.push(...(split - low < high - split ? [above, below] : [below, above]));
    }
  }

  /** Returns where the item in the middle belongs, having put the lesser ones before that. */
  #partition(low: number, middle: number, high: number): number {
    const pivot = this.#table.get(middle);
    this.#swap(middle, high - 1);
    let up = low;
    let down = high - 1;
    for (;;) {
      while (this.#precedes(this.#item(++up), pivot)) if (up > high) throw invalidOrder();
      while (this.#precedes(pivot, this.#item(--down))) if (down < low) throw invalidOrder();
      if (down < up) break;
      this.#swap(up, down);
    }
    this.#swap(high - 1, up);
    return up;
  }

  /** Puts two items in order, and tells whether that moved them. */
  #order(earlier: number, later: number): boolean {
    const reversed = this.#precedes(this.#item(later), this.#item(earlier));
    if (reversed) this.#swap(earlier, later);
    return reversed;
  }

  #item(index: number): LuaValue {
    this.#meter.spend(1);
    return this.#table.get(index);
  }

  #swap(first: number, second: number): void {
    const item = this.#table.get(first);
    this.#table.set(first, this.#table.get(second));
    this.#table.set(second, item);
  }
}

function invalidOrder(): LibraryError {
  return new LibraryError('invalid order function for sorting');
}
