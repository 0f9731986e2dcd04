import { copyBytes, readText, writeText } from '../resp/bytes.ts';
import { type Int64, toInt64 } from '../resp/numbers.ts';
import { type Address, type Slab, slotSizeFor } from './arena.ts';
import type { BoxedValue } from './boxes.ts';
import {
  ACCESS_SHIFT,
  EXPIRY_HIGH,
  EXPIRY_LOW,
  HAS_EXPIRY,
  HEAD,
  HEAP_POSITION,
  headerSize,
  IS_BOXED,
  IS_EDITED,
  PAYLOAD_LENGTH,
  TYPE_MASK,
  TYPE_NAMES,
  type TypeName,
} from './entry-layout.ts';
import type { EntryTable } from './entry-table.ts';

const WORD = 2 ** 32;

/**
 * A short-lived view of one entry of a table. Its payload is the range of `bytes` from `start` to `end`,
 * or else a boxed object. Resizing may move the entry, so read `bytes` and `start` again afterwards.
 * Two views of one key stay in step, and a view of a removed key throws.
 */
export class Entry {
  private slab: Slab;
  /** The index of the entry's first word in its slab. */
  private word: number;
  private version: number;

  constructor(
    private readonly table: EntryTable,
    readonly key: string,
    readonly hash: number,
    private location: Address,
  ) {
    this.slab = table.arena.slabOf(location);
    this.word = this.slab.offsetOf(location) >> 2;
    this.version = table.version;
  }

  /** It holds until the entry is resized, or gains or loses an expiry. */
  get address(): Address {
    this.follow();
    return this.location;
  }

  get type(): TypeName {
    return TYPE_NAMES[this.head & TYPE_MASK];
  }

  /** 24 bits that belong to the eviction policy. */
  get access(): number {
    return this.head >>> ACCESS_SHIFT;
  }

  set access(access: number) {
    this.head = (access << ACCESS_SHIFT) | (this.head & 0xff);
  }

  /** Whether a string was changed in place since it was set whole. Only OBJECT ENCODING tells. */
  get isEdited(): boolean {
    return (this.head & IS_EDITED) !== 0;
  }

  set isEdited(isEdited: boolean) {
    this.head = isEdited ? this.head | IS_EDITED : this.head & ~IS_EDITED;
  }

  /** The memory that the entry and its boxed value take up. */
  get memoryUsage(): number {
    const boxedBytes = this.boxed?.bytes ?? 0;
    return this.slab.slotSize + boxedBytes;
  }

  get bytes(): Buffer {
    this.follow();
    return this.slab.bytes;
  }

  get start(): number {
    return headerSize(this.head) + 4 * this.word + this.key.length;
  }

  get length(): number {
    return (this.head & IS_BOXED) === 0 ? this.slab.words[this.word + PAYLOAD_LENGTH] : 0;
  }

  get end(): number {
    return this.start + this.length;
  }

  /** The payload as a string. */
  get text(): string {
    return readText(this.bytes, this.start, this.end);
  }

  set text(text: string) {
    if (text.length !== this.length) this.reshape(this.head, text.length, 0);
    writeText(this.bytes, this.start, text);
  }

  /** Keeps what fits of the payload. Bytes that it gains hold anything. */
  resize(length: number): void {
    this.reshape(this.head, length, Math.min(length, this.length));
  }

  /** Turns `removed` bytes at `offset` in the payload into room for `added` bytes. */
  splice(offset: number, removed: number, added: number): void {
    const { length } = this;
    if (added === removed) return;
    if (added > removed) this.resize(length + added - removed);
    const at = this.start + offset;
    if (offset + removed < length) this.bytes.copyWithin(at + added, at + removed, this.start + length);
    if (added < removed) this.resize(length + added - removed);
  }

  get boxed(): BoxedValue | undefined {
    return (this.head & IS_BOXED) === 0 ? undefined : this.table.boxes.get(this.boxNumber);
  }

  /** Replaces the payload, or the boxed value, with `value`. */
  box(value: BoxedValue): void {
    this.unbox()?.dispose?.();
    this.reshape(this.head | IS_BOXED, 0, 0);
    this.slab.words[this.word + PAYLOAD_LENGTH] = this.table.boxes.add(value);
  }

  /** Takes the boxed value out, if there is one, and leaves an empty payload. */
  unbox(): BoxedValue | undefined {
    if ((this.head & IS_BOXED) === 0) return undefined;
    const value = this.table.boxes.remove(this.boxNumber);
    this.head &= ~IS_BOXED;
    this.slab.words[this.word + PAYLOAD_LENGTH] = 0;
    return value;
  }

  /** Has a boxed value measured again, since the caller may change it. */
  markWritten(): void {
    if ((this.head & IS_BOXED) !== 0) this.table.boxes.markWritten(this.boxNumber);
  }

  /** Drops the value, for one of `type` with a payload of `length` bytes that hold anything. */
  reset(type: TypeName, length: number): void {
    // A string that replaces one of its own length is the commonest write of all, and changes no header.
    const isPlainString = (this.head & (TYPE_MASK | IS_BOXED | IS_EDITED)) === 0;
    if (type === 'string' && isPlainString && this.length === length) return;
    this.unbox()?.dispose?.();
    this.reshape((this.head & ~(TYPE_MASK | IS_EDITED)) | TYPE_NAMES.indexOf(type), length, 0);
  }

  /** Milliseconds since the epoch. */
  get expiry(): Int64 | undefined {
    if ((this.head & HAS_EXPIRY) === 0) return undefined;
    const high = this.slab.words[this.word + EXPIRY_HIGH];
    const low = this.slab.words[this.word + EXPIRY_LOW] >>> 0;
    const time = high * WORD + low;
    return Number.isSafeInteger(time) ? time : toInt64((BigInt(high) << 32n) + BigInt(low));
  }

  set expiry(time: Int64 | undefined) {
    const { head } = this;
    const hadExpiry = (head & HAS_EXPIRY) !== 0;
    if (hadExpiry !== (time !== undefined)) this.toggleExpiry(head);
    if (time === undefined) return;
    const { words } = this.slab;
    words[this.word + EXPIRY_HIGH] = typeof time === 'number' ? Math.floor(time / WORD) : Number(time >> 32n);
    words[this.word + EXPIRY_LOW] = typeof time === 'number' ? time | 0 : Number(BigInt.asIntN(32, time));
    if (hadExpiry) this.table.expiries.update(this.heapPosition, Number(time), this.location);
    else this.table.expiries.add(Number(time), this.location);
  }

  /** Puts the entry in another slot, unchanged. */
  move(): void {
    const { head, length, boxNumber } = this;
    this.relocateWithExpiry(head, length, length);
    this.slab.words[this.word + PAYLOAD_LENGTH] = boxNumber;
  }

  /** Takes the entry out of its table. */
  remove(): void {
    const { table } = this;
    const value = this.unbox();
    if ((this.head & HAS_EXPIRY) !== 0) table.expiries.remove(this.heapPosition);
    table.index.remove(this.hash, this.location);
    table.free(this.location);
    value?.dispose?.();
  }

  private get head(): number {
    this.follow();
    return this.slab.words[this.word + HEAD];
  }

  private set head(head: number) {
    this.slab.words[this.word + HEAD] = head;
  }

  private get boxNumber(): number {
    return this.slab.words[this.word + PAYLOAD_LENGTH];
  }

  private get heapPosition(): number {
    return this.slab.words[this.word + HEAP_POSITION];
  }

  private toggleExpiry(head: number): void {
    const { length, boxNumber } = this;
    if ((head & HAS_EXPIRY) !== 0) this.table.expiries.remove(this.heapPosition);
    this.relocate(head ^ HAS_EXPIRY, length, length);
    this.slab.words[this.word + PAYLOAD_LENGTH] = boxNumber;
  }

  /** Gives the payload a new length, keeping its first `kept` bytes. `head` does not change HAS_EXPIRY. */
  private reshape(head: number, length: number, kept: number): void {
    const size = headerSize(head) + this.key.length + length;
    const { slotSize } = this.slab;
    // A slot is left only when a quarter of it is idle, so a size at a class boundary does not thrash.
    if (size > slotSize || (4 * size < 3 * slotSize && slotSizeFor(size) < slotSize)) {
      this.relocateWithExpiry(head, length, kept);
    }
    this.head = head;
    this.slab.words[this.word + PAYLOAD_LENGTH] = length;
  }

  private relocateWithExpiry(head: number, length: number, kept: number): void {
    const { expiry } = this;
    const heapPosition = expiry === undefined ? 0 : this.heapPosition;
    this.relocate(head, length, kept);
    if (expiry === undefined) return;
    this.slab.words[this.word + HEAP_POSITION] = heapPosition;
    this.expiry = expiry;
  }

  private relocate(head: number, length: number, kept: number): void {
    const { table, bytes, start, location } = this;
    const replacement = table.allocate(head, this.key, length);
    this.moveTo(replacement);
    copyBytes(this.bytes, this.start, bytes, start, start + kept);
    table.index.replace(this.hash, location, replacement);
    table.free(location);
    this.version = table.version;
  }

  /** Finds the entry again if any entry has moved or gone since this view last looked. */
  private follow(): void {
    if (this.version !== this.table.version) this.moveTo(this.table.relocated(this.key, this.hash));
  }

  private moveTo(location: Address): void {
    this.location = location;
    this.slab = this.table.arena.slabOf(location);
    this.word = this.slab.offsetOf(location) >> 2;
    this.version = this.table.version;
  }
}
