// A hash is packed in its entry until it outgrows the `hash-max-listpack` limits or a field gets an
// expiry, and a table from then on.
//
// Looking a hash up deletes its fields that are due. Where that is not allowed, on a replica or in a
// pause, they stay and the view hides them.
import type { Int64 } from '../../resp/numbers.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Entry } from '../entry.ts';
import type { EncodingLimits, FieldExpiryHost, ValueType, ValueView } from '../value-type.ts';
import type { HashField, HashPage } from './hash-form.ts';
import { PackedHash } from './hash-packed.ts';
import { HashTable } from './hash-table.ts';

export type { HashField, HashPage };

const ITERATION_BATCH = 256;

export class HashValue implements ValueView {
  constructor(
    private readonly entry: Entry,
    private readonly limits: EncodingLimits,
    private readonly host: FieldExpiryHost | undefined,
  ) {}

  /** The name that Valkey gives a hash of this content. */
  get encoding(): string {
    const { form } = this;
    const isSmall =
      form instanceof PackedHash && form.strings.longest <= this.limits['hash-max-listpack-value'];
    return isSmall ? 'listpack' : 'hashtable';
  }

  get size(): number {
    return this.form.size - (this.expiring?.countDue(this.now) ?? 0);
  }

  get hasFieldExpiries(): boolean {
    return this.expiring !== undefined;
  }

  has(field: string): boolean {
    return this.form.has(field) && !this.isHidden(field);
  }

  get(field: string): string | undefined {
    return this.isHidden(field) ? undefined : this.form.get(field);
  }

  /** Replies with the value, or with null, without making a string of it. */
  sendTo(reply: ReplySink, field: string): void {
    if (this.isHidden(field)) reply.null();
    else this.form.sendTo(reply, field);
  }

  /** True if the field is new. It loses the expiry that it had, unless `expiry` is 'keep'. */
  set(field: string, value: string, expiry?: Int64 | 'keep'): boolean {
    const { form } = this;
    if (form instanceof PackedHash) {
      const isTimed = expiry !== undefined && expiry !== 'keep';
      if (!isTimed && this.staysPacked(form, field, value)) return form.set(field, value);
      this.convert(form);
      return this.set(field, value, expiry);
    }
    if (expiry === undefined && form.expiringCount === 0) return form.set(field, value);
    const wasHidden = this.isHidden(field);
    const isNew = form.set(field, value);
    if (expiry !== 'keep') this.setExpiry(field, expiry);
    else if (wasHidden) this.setExpiry(field, undefined);
    return isNew || wasHidden;
  }

  delete(field: string): boolean {
    const { hasFieldExpiries } = this;
    const isDeleted = !this.isHidden(field) && this.form.delete(field);
    if (isDeleted && hasFieldExpiries) this.host?.trackFieldExpiry(this.entry);
    return isDeleted;
  }

  /** Milliseconds since the epoch, for a field that the hash has. */
  expiryOf(field: string): Int64 | undefined {
    return this.expiring?.expiryOf(field);
  }

  /** Gives a field that the hash has an expiry, or takes it away. */
  setExpiry(field: string, time: Int64 | undefined): void {
    const { form } = this;
    if (form instanceof PackedHash && time === undefined) return;
    const table = form instanceof PackedHash ? this.convert(form) : form;
    const soonest = table.nextFieldExpiry;
    table.setExpiry(field, time);
    if (table.nextFieldExpiry !== soonest) this.host?.trackFieldExpiry(this.entry);
  }

  /** Any field, each as likely as the others. The hash is not empty. */
  random(): HashField {
    for (;;) {
      const pick = this.form.random();
      if (!this.isDue(pick.expiry)) return pick;
    }
  }

  /** About `count` fields, or all of a packed hash. A field that stays throughout a scan comes once. */
  scan(cursor: number, count: number): HashPage {
    const page = this.form.scan(cursor, count);
    if (!this.hasFieldExpiries) return page;
    return { fields: page.fields.filter(({ expiry }) => !this.isDue(expiry)), cursor: page.cursor };
  }

  /** The loop may change or delete the field that it is at. */
  *[Symbol.iterator](): IterableIterator<HashField> {
    let cursor = 0;
    do {
      const page = this.scan(cursor, ITERATION_BATCH);
      yield* page.fields;
      cursor = page.cursor;
    } while (cursor !== 0);
  }

  private get form(): HashTable | PackedHash {
    const { boxed } = this.entry;
    return boxed instanceof HashTable ? boxed : new PackedHash(this.entry);
  }

  /** The table, if any of its fields has an expiry. */
  private get expiring(): HashTable | undefined {
    const { boxed } = this.entry;
    return boxed instanceof HashTable && boxed.expiringCount > 0 ? boxed : undefined;
  }

  private get now(): number {
    return this.host?.now ?? Number.NEGATIVE_INFINITY;
  }

  private isDue(expiry: Int64 | undefined): boolean {
    return expiry !== undefined && expiry < this.now;
  }

  private isHidden(field: string): boolean {
    const { expiring } = this;
    return this.isDue(expiring?.nextFieldExpiry) && this.isDue(expiring?.expiryOf(field));
  }

  private staysPacked(packed: PackedHash, field: string, value: string): boolean {
    const { limits } = this;
    return (
      packed.strings.hasRoomFor(Math.max(field.length, value.length), limits['hash-max-listpack-value']) &&
      (packed.size < limits['hash-max-listpack-entries'] || packed.has(field))
    );
  }

  private convert(packed: PackedHash): HashTable {
    const table = new HashTable();
    for (const { field, value } of packed.scan().fields) table.set(field, value);
    this.entry.box(table);
    return table;
  }
}

export const hashType: ValueType<HashValue> = {
  name: 'hash',
  open: (entry, limits, host) => new HashValue(entry, limits, host),
};
