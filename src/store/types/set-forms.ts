// The ways of storing a set of any strings: packed in its entry, or in a table of its own.
import type { BoxedValue } from '../boxes.ts';
import type { Entry } from '../entry.ts';
import { EntryTable } from '../entry-table.ts';
import { TABLE_OVERHEAD } from './hash-table.ts';
import { NOT_FOUND, PackedStrings } from './packed-strings.ts';

export interface SetPage {
  readonly members: string[];
  /** 0 when the scan is over. */
  readonly cursor: number;
}

export interface SetForm {
  readonly size: number;
  has(member: string): boolean;
  delete(member: string): boolean;
  /** The set is not empty. */
  random(): string;
  scan(cursor: number, count: number): SetPage;
}

/** Its members are in the order they were added. */
export class PackedSet implements SetForm {
  readonly strings: PackedStrings;

  constructor(entry: Entry) {
    this.strings = new PackedStrings(entry);
  }

  get size(): number {
    return this.strings.count;
  }

  has(member: string): boolean {
    return this.strings.find(member) !== NOT_FOUND;
  }

  /** The set does not have `member`. */
  add(member: string): void {
    this.strings.append(member);
  }

  delete(member: string): boolean {
    const offset = this.strings.find(member);
    if (offset !== NOT_FOUND) this.strings.remove(offset);
    return offset !== NOT_FOUND;
  }

  random(): string {
    const { strings } = this;
    return strings.read(strings.skip(strings.first, Math.floor(Math.random() * this.size)));
  }

  scan(): SetPage {
    return { members: this.strings.toArray(), cursor: 0 };
  }
}

/** Each member is the key of an entry with no payload. */
export class SetTable implements SetForm, BoxedValue {
  private readonly table = new EntryTable();

  get size(): number {
    return this.table.size;
  }

  get bytes(): number {
    return TABLE_OVERHEAD + this.table.bytes;
  }

  copy(): SetTable {
    const copy = new SetTable();
    for (const { key } of this.table) copy.table.add(key, 0);
    return copy;
  }

  has(member: string): boolean {
    return this.table.has(member);
  }

  add(member: string): boolean {
    const { size } = this;
    this.table.findOrAdd(member);
    return this.size > size;
  }

  delete(member: string): boolean {
    return this.table.delete(member);
  }

  random(): string {
    return this.table.keyAt(this.table.index.random());
  }

  scan(cursor: number, count: number): SetPage {
    const page = this.table.scan(cursor, count);
    return { members: page.entries.map(({ key }) => key), cursor: page.cursor };
  }
}
