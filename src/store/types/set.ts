// A set starts as an array of integers, becomes packed strings with its first other member, and a table
// when it outgrows the `set-max` limits of either. It never goes back.
import { parseInt64 } from '../../resp/numbers.ts';
import type { Entry } from '../entry.ts';
import type { EncodingLimits, ValueType, ValueView } from '../value-type.ts';
import { PackedSet, type SetPage, SetTable } from './set-forms.ts';
import { IntegerSet } from './set-integers.ts';

export type { SetPage };

const ITERATION_BATCH = 256;

export class SetValue implements ValueView {
  constructor(
    private readonly entry: Entry,
    private readonly limits: EncodingLimits,
  ) {}

  /** The name that Valkey gives a set of this content. */
  get encoding(): string {
    const { form } = this;
    if (form instanceof IntegerSet) return 'intset';
    const isSmall =
      form instanceof PackedSet && form.strings.longest <= this.limits['set-max-listpack-value'];
    return isSmall ? 'listpack' : 'hashtable';
  }

  get size(): number {
    return this.form.size;
  }

  /** What a member takes in the store, on average. The set is not empty. */
  get bytesAMember(): number {
    return (this.entry.boxed?.bytes ?? this.entry.length) / this.size;
  }

  has(member: string): boolean {
    return this.form.has(member);
  }

  /** True if the member is new. */
  add(member: string): boolean {
    const { form } = this;
    if (form instanceof SetTable) return form.add(member);
    if (form.has(member)) return false;
    if (form instanceof IntegerSet) this.addToIntegers(form, member);
    else this.addToPacked(form, member);
    return true;
  }

  delete(member: string): boolean {
    return this.form.delete(member);
  }

  /** Any member, each as likely as the others. The set is not empty. */
  random(): string {
    return this.form.random();
  }

  /** About `count` members, or all of a small set. A member that stays throughout a scan comes once. */
  scan(cursor: number, count: number): SetPage {
    return this.form.scan(cursor, count);
  }

  /** The loop may delete the member that it is at. */
  *[Symbol.iterator](): IterableIterator<string> {
    let cursor = 0;
    do {
      const page = this.scan(cursor, ITERATION_BATCH);
      yield* page.members;
      cursor = page.cursor;
    } while (cursor !== 0);
  }

  private get form(): SetTable | PackedSet | IntegerSet {
    const { entry } = this;
    const { boxed } = entry;
    if (boxed instanceof SetTable) return boxed;
    return IntegerSet.isIn(entry) ? new IntegerSet(entry) : new PackedSet(entry);
  }

  private addToIntegers(integers: IntegerSet, member: string): void {
    const value = parseInt64(member);
    if (value !== undefined && integers.size < this.limits['set-max-intset-entries'])
      return integers.add(value);
    const { members } = integers.scan();
    this.entry.resize(0);
    const packed = new PackedSet(this.entry);
    for (const each of members) packed.add(each);
    if (value === undefined) this.addToPacked(packed, member);
    else this.convert(packed).add(member);
  }

  private addToPacked(packed: PackedSet, member: string): void {
    const { limits } = this;
    const staysPacked =
      packed.size < limits['set-max-listpack-entries'] &&
      packed.strings.hasRoomFor(member.length, limits['set-max-listpack-value']);
    (staysPacked ? packed : this.convert(packed)).add(member);
  }

  private convert(packed: PackedSet): SetTable {
    const table = new SetTable();
    for (const member of packed.scan().members) table.add(member);
    this.entry.box(table);
    return table;
  }
}

export const setType: ValueType<SetValue> = {
  name: 'set',
  open: (entry, limits) => new SetValue(entry, limits),
};
