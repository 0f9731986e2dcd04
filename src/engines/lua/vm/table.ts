// A Lua table, laid out as in 5.1 so that `#` and `next` answer as scripts expect.
//
// The list holds the keys 1 to list.length, with nil for a hole. Every other key is in the hash part:
// two parallel arrays in insertion order, and a map from key to position. A deleted entry keeps its
// place until a new key arrives, so `next` can go on from a key that was cleared during a traversal.
import { RuntimeError } from './errors.ts';
import { Tag } from './fengari.ts';
import type { LuaValue } from './values.ts';

/** A list this long may move to the hash part, when a queue has left most of it empty. */
const SHORTEST_SPARSE_LIST = 64;

class HashPart {
  readonly positions = new Map<LuaValue, number>();
  readonly keys: LuaValue[] = [];
  readonly values: LuaValue[] = [];
  live = 0;

  get(key: LuaValue): LuaValue {
    const position = this.positions.get(key);
    return position === undefined ? null : this.values[position];
  }

  /** Returns false, and changes nothing, if the key has no place yet. */
  replace(key: LuaValue, value: LuaValue): boolean {
    const position = this.positions.get(key);
    if (position === undefined) return false;
    this.live += Number(value !== null) - Number(this.values[position] !== null);
    this.values[position] = value;
    return true;
  }

  add(key: LuaValue, value: LuaValue): void {
    if (this.keys.length > 2 * this.live + 8) this.#compact();
    this.positions.set(key, this.keys.length);
    this.keys.push(key);
    this.values.push(value);
    this.live++;
  }

  #compact(): void {
    const keys = this.keys.splice(0);
    const values = this.values.splice(0);
    this.positions.clear();
    this.live = 0;
    for (const [position, key] of keys.entries())
      if (values[position] !== null) this.add(key, values[position]);
  }
}

export class LuaTable {
  metatable: LuaTable | null = null;
  readOnly = false;
  #list: LuaValue[];
  #holes = 0;
  #hash: HashPart | undefined;

  /** The table takes `list` over. */
  constructor(list: LuaValue[] = []) {
    this.#list = list;
    for (const item of list) if (item === null) this.#holes++;
  }

  static of(fields: Record<string, LuaValue>): LuaTable {
    const table = new LuaTable();
    for (const name in fields) table.set(name, fields[name]);
    return table;
  }

  get tag(): typeof Tag.table {
    return Tag.table;
  }

  /** The items of the list part, holes included. */
  get listSize(): number {
    return this.#list.length;
  }

  get hashSize(): number {
    return this.#hash?.keys.length ?? 0;
  }

  /** `#`: an index whose value is not nil and whose successor's is. */
  get length(): number {
    let present = 0;
    let absent = this.#list.length;
    if (absent === 0 || this.#list[absent - 1] !== null) {
      present = absent++;
      while (this.#hash && this.#hash.get(absent) !== null) {
        present = absent;
        absent = Math.min(2 * absent, Number.MAX_SAFE_INTEGER);
        if (absent === present) return present;
      }
    }
    while (absent - present > 1) {
      const middle = present + Math.floor((absent - present) / 2);
      if (this.get(middle) === null) absent = middle;
      else present = middle;
    }
    return present;
  }

  get(key: LuaValue): LuaValue {
    if (this.#isInList(key)) return this.#list[key - 1];
    return this.#hash ? this.#hash.get(key) : null;
  }

  set(key: LuaValue, value: LuaValue): void {
    this.assertWritable();
    if (this.#isInList(key)) {
      this.#holes += Number(value === null) - Number(this.#list[key - 1] === null);
      this.#list[key - 1] = value;
    } else if (!this.#hash?.replace(key, value)) {
      if (key === null) throw new RuntimeError('table index is nil');
      if (Number.isNaN(key)) throw new RuntimeError('table index is NaN');
      if (value !== null) this.#add(key, value);
    }
  }

  /** Stores an item of a constructor, which lengthens the list even when it is nil. */
  setListItem(index: number, value: LuaValue): void {
    while (this.#list.length < index) this.#lengthenList();
    this.set(index, value);
  }

  assertWritable(): void {
    if (this.readOnly) throw new RuntimeError('Attempt to modify a readonly table');
  }

  /** The entry after `key`, or the first for nil. */
  next(key: LuaValue): [key: LuaValue, value: LuaValue] | undefined {
    const list = this.#list;
    let position = this.#positionAfter(key);
    for (; position < list.length; position++)
      if (list[position] !== null) return [position + 1, list[position]];
    if (!this.#hash) return undefined;
    const { keys, values } = this.#hash;
    for (position -= list.length; position < keys.length; position++)
      if (values[position] !== null) return [keys[position], values[position]];
    return undefined;
  }

  entries(): [key: LuaValue, value: LuaValue][] {
    const entries: [LuaValue, LuaValue][] = [];
    for (let entry = this.next(null); entry; entry = this.next(entry[0])) entries.push(entry);
    return entries;
  }

  /** The number of entries, and the largest key if all keys are positive integers, or else 0. */
  shape(): { items: number; length: number } {
    const items = this.#list.length - this.#holes + (this.#hash?.live ?? 0);
    let length = 0;
    for (let entry = this.next(null); entry; entry = this.next(entry[0])) {
      const [key] = entry;
      if (typeof key !== 'number' || key < 1 || !Number.isInteger(key)) return { items, length: 0 };
      length = Math.max(length, key);
    }
    return { items, length };
  }

  /** Visits every key and value that the table keeps alive. */
  forEachReference(visit: (value: LuaValue) => void): void {
    for (const part of [this.#list, this.#hash?.keys ?? [], this.#hash?.values ?? []])
      for (const value of part) visit(value);
    visit(this.metatable);
  }

  /** Makes this table read-only, with every table that it leads to. */
  freeze(): this {
    if (this.readOnly) return this;
    this.readOnly = true;
    this.forEachReference((value) => value instanceof LuaTable && value.freeze());
    return this;
  }

  #isInList(key: LuaValue): key is number {
    return typeof key === 'number' && key >= 1 && key <= this.#list.length && Number.isInteger(key);
  }

  #positionAfter(key: LuaValue): number {
    if (key === null) return 0;
    if (this.#isInList(key)) return key;
    const position = this.#hash?.positions.get(key);
    if (position === undefined) throw new RuntimeError("invalid key to 'next'");
    return this.#list.length + position + 1;
  }

  #add(key: LuaValue, value: LuaValue): void {
    const size = this.#list.length;
    if (key === size + 1 && (size < SHORTEST_SPARSE_LIST || this.#holes < 0.75 * size)) {
      this.#list.push(value);
      while (this.#hash && this.#hash.get(this.#list.length + 1) !== null) this.#lengthenList();
      return;
    }
    this.#hash ??= new HashPart();
    if (key === size + 1) this.#dissolveList(this.#hash);
    this.#hash.add(key === 0 ? 0 : key, value);
  }

  #lengthenList(): void {
    const key = this.#list.length + 1;
    const value = this.get(key);
    if (value === null) this.#holes++;
    else this.#hash?.replace(key, null);
    this.#list.push(value);
  }

  #dissolveList(hash: HashPart): void {
    for (const [position, value] of this.#list.entries())
      if (value !== null && !hash.replace(position + 1, value)) hash.add(position + 1, value);
    this.#list = [];
    this.#holes = 0;
  }
}
