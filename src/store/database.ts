import { copyBytes, writeText } from '../resp/bytes.ts';
import { errors, fail } from '../resp/errors.ts';
import type { Int64 } from '../resp/numbers.ts';
import type { AccessClock } from './access.ts';
import type { ReapedFields } from './boxes.ts';
import type { Entry } from './entry.ts';
import type { TypeName } from './entry-layout.ts';
import { EntryTable } from './entry-table.ts';
import { KeyMetadata } from './key-metadata.ts';
import type { EncodingLimits, ValueType, ValueView } from './value-type.ts';

const NOTHING_REAPED: ReapedFields = { fields: [], isEmpty: false };

export type RemovalReason = 'deleted' | 'expired' | 'evicted' | 'overwritten';

/** What a database needs from the layer that runs commands. */
export interface KeyspaceObserver {
  /** The time that expiries are compared with. */
  readonly now: number;
  /** False while a client that asked not to touch keys is running. */
  readonly touches: boolean;
  /** A look-up met a key that is past its time. True if it counts as gone, deleted or not. */
  expire(db: Database, key: string, forWrite: boolean): boolean;
  /** A look-up met a hash with fields that are past their time. It may delete them, and the key. */
  expireFields(db: Database, key: string): void;
  hit(): void;
  missed(db: Database, key: string): void;
  created(db: Database, key: string): void;
  /** The value is about to go, and can still be read. */
  removing(db: Database, key: string, reason: RemovalReason): void;
}

/** Told before a key is created, changed or removed. A snapshot in progress is one. */
export interface WriteGuard {
  beforeWrite(key: string, hash: number): void;
}

/**
 * One numbered database. Commands reach values through it, so it is where lazy expiry, access times,
 * hit counts and type checks happen. Whoever changes a value must have got it from a method that says
 * "for writing".
 */
export class Database {
  /** Every key, expired or not. Going to it directly skips all that this class does. */
  readonly table = new EntryTable();
  readonly metadata = new KeyMetadata();
  /** The hashes that have expiring fields, each expiring with its first field. */
  readonly fieldExpiries = new EntryTable();
  guard: WriteGuard | undefined = undefined;

  constructor(
    /** SWAPDB changes it. */
    public id: number,
    readonly limits: EncodingLimits,
    private readonly access: AccessClock,
    private readonly observer: KeyspaceObserver,
  ) {}

  get size(): number {
    return this.table.size;
  }

  /** The time that expiries are compared with. */
  get now(): number {
    return this.observer.now;
  }

  get bytes(): number {
    if (this.size === 0) return 0;
    const fieldExpiryBytes = this.fieldExpiries.size === 0 ? 0 : this.fieldExpiries.bytes;
    return this.table.bytes + this.metadata.bytes + fieldExpiryBytes;
  }

  /** Whether `key` has a value of this type and is not past its time. It deletes nothing. */
  holds(key: string, type: TypeName): boolean {
    const entry = this.table.find(key);
    return entry?.type === type && (entry.expiry === undefined || entry.expiry >= this.now);
  }

  /** Looks without leaving a trace, other than expiring the key if it is due. */
  peek(key: string): Entry | undefined {
    return this.live(this.table.find(key), false);
  }

  /** Counts a hit or a miss, and leaves the access time alone. */
  inspect(key: string): Entry | undefined {
    const entry = this.peek(key);
    if (entry === undefined) this.observer.missed(this, key);
    else this.observer.hit();
    return entry;
  }

  /** An ordinary read: it counts a hit or a miss, and an access. */
  read(key: string): Entry | undefined {
    const entry = this.inspect(key);
    if (entry !== undefined) this.touch(entry);
    return entry;
  }

  /** The entry, for writing. */
  write(key: string, hash: number = this.table.hashOf(key)): Entry | undefined {
    this.guard?.beforeWrite(key, hash);
    const entry = this.live(this.table.find(key, hash), true);
    if (entry === undefined) return undefined;
    this.touch(entry);
    entry.markWritten();
    return entry;
  }

  /** The value, for reading. Like all that take a type, it throws WRONGTYPE for another. */
  view<View extends ValueView>(key: string, type: ValueType<View>): View | undefined {
    const entry = this.read(key);
    return entry && this.open(entry, type);
  }

  /** The value, for writing. */
  edit<View extends ValueView>(key: string, type: ValueType<View>): View | undefined {
    const entry = this.write(key);
    return entry && this.open(entry, type);
  }

  /** The value for writing, created empty if the key is missing. Check the arguments first. */
  editOrCreate<View extends ValueView>(key: string, type: ValueType<View>): View {
    const hash = this.table.hashOf(key);
    const entry = this.write(key, hash);
    if (entry !== undefined) return this.open(entry, type);
    return type.open(this.add(key, hash, type.name, 0), this.limits, this);
  }

  /** A new, empty value for writing, in place of whatever the key held, and of its expiry. */
  replace<View extends ValueView>(key: string, type: ValueType<View>): View {
    return type.open(this.overwrite(key, type.name, 0, undefined), this.limits, this);
  }

  open<View extends ValueView>(entry: Entry, type: ValueType<View>): View {
    if (entry.type !== type.name) fail(errors.wrongType);
    return type.open(entry, this.limits, this);
  }

  /** Stores a string in place of whatever the key held. */
  setString(key: string, value: string, expiry?: Int64 | 'keep'): void {
    const entry = this.overwrite(key, 'string', value.length, expiry);
    writeText(entry.bytes, entry.start, value);
  }

  delete(key: string): boolean {
    const entry = this.live(this.table.find(key), true);
    if (entry !== undefined) this.remove(entry, 'deleted');
    return entry !== undefined;
  }

  /** Removes an entry of this database, whether or not it is past its time. */
  remove(entry: Entry, reason: RemovalReason): void {
    this.guard?.beforeWrite(entry.key, entry.hash);
    this.observer.removing(this, entry.key, reason);
    this.discard(entry);
  }

  /** Stores a copy of `source`, an entry of `origin`, with its expiry and metadata. */
  copyIn(key: string, origin: Database, source: Entry): Entry {
    const boxed = source.boxed?.copy();
    const entry = this.overwriteFrom(key, source);
    if (boxed !== undefined) entry.box(boxed);
    this.metadata.replace(key, origin.metadata.of(source.key));
    this.trackFieldExpiry(entry);
    return entry;
  }

  /** Moves `source`, which `origin` gave for writing, to another key or database. */
  moveIn(key: string, origin: Database, source: Entry): Entry {
    origin.observer.removing(origin, source.key, 'deleted');
    const entry = this.overwriteFrom(key, source);
    const boxed = source.unbox();
    if (boxed !== undefined) entry.box(boxed);
    entry.access = source.access;
    this.metadata.replace(key, origin.metadata.of(source.key));
    origin.discard(source);
    this.trackFieldExpiry(entry);
    return entry;
  }

  /** A hash's view calls it after changing the expiries of its fields, so that they expire on time. */
  trackFieldExpiry(entry: Entry): void {
    const time = entry.boxed?.nextFieldExpiry;
    if (time !== undefined) this.fieldExpiries.findOrAdd(entry.key).expiry = time;
    else this.forgetFieldExpiry(entry.key);
  }

  /** Deletes fields of a hash that are past their time. The caller removes the key if none is left. */
  reapFields(key: string, now: number, limit: number): ReapedFields {
    const entry = this.table.find(key);
    if (entry === undefined) return NOTHING_REAPED;
    this.guard?.beforeWrite(key, entry.hash);
    const reaped = entry.boxed?.reapFields?.(now, limit) ?? NOTHING_REAPED;
    entry.markWritten();
    this.trackFieldExpiry(entry);
    return reaped;
  }

  private forgetFieldExpiry(key: string): void {
    if (this.fieldExpiries.size > 0) this.fieldExpiries.delete(key);
  }

  private live(entry: Entry | undefined, forWrite: boolean): Entry | undefined {
    if (entry === undefined) return undefined;
    const { expiry } = entry;
    const { observer } = this;
    if (expiry !== undefined && expiry < observer.now) {
      // An expiry handler that keeps the key may have stored it anew.
      return observer.expire(this, entry.key, forWrite) ? undefined : this.table.find(entry.key, entry.hash);
    }
    return this.fieldExpiries.size === 0 ? entry : this.withLiveFields(entry);
  }

  private withLiveFields(entry: Entry): Entry | undefined {
    const time = entry.boxed?.nextFieldExpiry;
    if (time === undefined || time >= this.observer.now) return entry;
    this.observer.expireFields(this, entry.key);
    return this.table.find(entry.key, entry.hash);
  }

  private touch(entry: Entry): void {
    if (this.observer.touches) entry.access = this.access.touched(entry.access);
  }

  private add(key: string, hash: number, type: TypeName, length: number): Entry {
    // The event comes first: a handler that read the key now would find a value that is half made.
    this.observer.created(this, key);
    const entry = this.table.add(key, length, hash);
    if (type !== 'string') entry.reset(type, length);
    entry.access = this.access.initial;
    return entry;
  }

  /** Metadata belongs to the key, not to its value, so it stays. */
  private overwrite(key: string, type: TypeName, length: number, expiry: Int64 | 'keep' | undefined): Entry {
    const hash = this.table.hashOf(key);
    let entry = this.write(key, hash);
    if (entry === undefined) {
      entry = this.add(key, hash, type, length);
    } else {
      this.observer.removing(this, key, 'overwritten');
      this.forgetFieldExpiry(key);
      entry.reset(type, length);
    }
    if (expiry !== 'keep') entry.expiry = expiry;
    return entry;
  }

  private overwriteFrom(key: string, source: Entry): Entry {
    const entry = this.overwrite(key, source.type, source.length, source.expiry);
    copyBytes(entry.bytes, entry.start, source.bytes, source.start, source.end);
    entry.isEdited = source.isEdited;
    return entry;
  }

  private discard(entry: Entry): void {
    this.metadata.clear(entry.key);
    this.forgetFieldExpiry(entry.key);
    entry.remove();
  }
}
