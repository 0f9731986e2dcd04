// A large hash, or one whose fields expire: a table of its own, with an entry for each field. The table's
// expiry heap finds the fields that are due.
import { writeText } from '../../resp/bytes.ts';
import type { Int64 } from '../../resp/numbers.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { BoxedValue, ReapedFields } from '../boxes.ts';
import type { Entry } from '../entry.ts';
import { EntryTable } from '../entry-table.ts';
import type { HashField, HashForm, HashPage } from './hash-form.ts';

/** What an empty table's objects take on the heap. */
export const TABLE_OVERHEAD = 1024;

export class HashTable implements HashForm, BoxedValue {
  private readonly table = new EntryTable();

  get size(): number {
    return this.table.size;
  }

  get bytes(): number {
    return TABLE_OVERHEAD + this.table.bytes;
  }

  get nextFieldExpiry(): number | undefined {
    return this.table.nextExpiry;
  }

  /** How many fields have an expiry. */
  get expiringCount(): number {
    return this.table.expiringCount;
  }

  copy(): HashTable {
    const copy = new HashTable();
    for (const { key, text, expiry } of this.table) copy.add(key, text).expiry = expiry;
    return copy;
  }

  has(field: string): boolean {
    return this.table.has(field);
  }

  get(field: string): string | undefined {
    return this.table.find(field)?.text;
  }

  sendTo(reply: ReplySink, field: string): void {
    const entry = this.table.find(field);
    if (entry === undefined) reply.null();
    else reply.bytes(entry.bytes, entry.start, entry.end);
  }

  set(field: string, value: string): boolean {
    const hash = this.table.hashOf(field);
    const entry = this.table.find(field, hash);
    if (entry === undefined) this.add(field, value, hash);
    else entry.text = value;
    return entry === undefined;
  }

  delete(field: string): boolean {
    return this.table.delete(field);
  }

  random(): HashField {
    return fieldOf(this.table.entryAt(this.table.index.random()));
  }

  scan(cursor: number, count: number): HashPage {
    const page = this.table.scan(cursor, count, 'payloads');
    return { fields: page.entries.map(fieldOf), cursor: page.cursor };
  }

  expiryOf(field: string): Int64 | undefined {
    return this.table.find(field)?.expiry;
  }

  setExpiry(field: string, time: Int64 | undefined): void {
    const entry = this.table.find(field);
    if (entry !== undefined) entry.expiry = time;
  }

  countDue(now: number): number {
    return this.table.expiries.countBefore(now);
  }

  reapFields(now: number, limit: number): ReapedFields {
    const { table } = this;
    const fields: string[] = [];
    while (fields.length < limit && (table.nextExpiry ?? now) < now) {
      const entry = table.entryAt(table.expiries.addressAt(0));
      fields.push(entry.key);
      entry.remove();
    }
    return { fields, isEmpty: table.size === 0 };
  }

  private add(field: string, value: string, hash?: number): Entry {
    const entry = this.table.add(field, value.length, hash);
    writeText(entry.bytes, entry.start, value);
    return entry;
  }
}

function fieldOf({ key, text, expiry }: Entry): HashField {
  return { field: key, value: text, expiry };
}
