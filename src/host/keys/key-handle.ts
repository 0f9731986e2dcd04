import type {
  DataType,
  HashKey,
  Key,
  KeyMetadata,
  ListKey,
  SetKey,
  SortedSetKey,
  StreamKey,
  StringKey,
} from 'graftkv/module';
import { errors } from '../../resp/errors.ts';
import type { AccessClock } from '../../store/access.ts';
import type { TypeName } from '../../store/entry-layout.ts';
import { typeNameOf } from '../../store/types/index.ts';
import { toReplyError } from '../calls/reply-builder.ts';
import { HashView } from './hash-view.ts';
import { ListView } from './list-view.ts';
import { MetadataView } from './metadata-view.ts';
import { readValue, writeValue } from './module-values.ts';
import type { OpenKey } from './open-key.ts';
import { SetView } from './set-view.ts';
import { SortedSetView } from './sorted-set-view.ts';
import { StreamView } from './stream-view.ts';
import { StringView } from './string-view.ts';

export class KeyHandle implements Key {
  /** There is one, so that its iterators follow every change made through this handle. */
  private listView: ListView | undefined = undefined;

  constructor(private readonly open: OpenKey) {}

  get name(): string {
    return this.open.codec.decode(this.open.key);
  }

  get db(): number {
    return this.open.dbIndex;
  }

  get exists(): boolean {
    return this.open.entry !== undefined;
  }

  get type(): string {
    const { entry } = this.open;
    return entry === undefined ? 'none' : typeNameOf(entry);
  }

  get expiresAt(): number | null {
    const expiry = this.open.entry?.expiry;
    return expiry === undefined ? null : Number(expiry);
  }

  get idleMs(): number | undefined {
    const { access } = this;
    const { entry } = this.open;
    return entry === undefined || access.countsFrequency
      ? undefined
      : 1000 * access.idleSeconds(entry.access);
  }

  get frequency(): number | undefined {
    const { access } = this;
    const { entry } = this.open;
    return entry === undefined || !access.countsFrequency ? undefined : access.frequency(entry.access);
  }

  get metadata(): KeyMetadata {
    return new MetadataView(this.open);
  }

  delete(): boolean {
    return this.open.write('DEL') === 1;
  }

  setExpiry(expiresAt: number | null): boolean {
    const { exists } = this;
    if (expiresAt === null) this.open.write('PERSIST');
    else this.open.write('PEXPIREAT', String(expiresAt));
    return exists;
  }

  setAccess({ idleMs, frequency }: { idleMs?: number; frequency?: number }): boolean {
    const { access } = this;
    const { entry } = this.open;
    const amount = access.countsFrequency ? frequency : idleMs;
    if (entry === undefined || amount === undefined) return false;
    if (!(amount >= 0)) throw new RangeError('idleMs and frequency cannot be negative');
    entry.access = access.countsFrequency
      ? access.withFrequency(Math.floor(amount))
      : access.withIdleSeconds(Math.floor(amount / 1000));
    return true;
  }

  string(): StringKey {
    return new StringView(this.holding('string'));
  }

  hash(): HashKey {
    return new HashView(this.holding('hash'));
  }

  set(): SetKey {
    return new SetView(this.holding('set'));
  }

  sortedSet(): SortedSetKey {
    return new SortedSetView(this.holding('zset'));
  }

  list(): ListKey {
    const open = this.holding('list');
    this.listView ??= new ListView(open);
    return this.listView;
  }

  stream(): StreamKey {
    return new StreamView(this.holding('stream'));
  }

  value<T>(type: DataType<T>): T | undefined {
    // The stored value is of this very type, or `readValue` would have thrown.
    return readValue(this.open, type) as T | undefined;
  }

  setValue<T>(type: DataType<T>, value: T, { keepExpiry = false } = {}): void {
    writeValue(this.open, type, value, keepExpiry);
  }

  private get access(): AccessClock {
    return this.open.ctx.runtime.core.keyspace.access;
  }

  private holding(type: TypeName): OpenKey {
    if ((this.open.entry?.type ?? type) !== type) throw toReplyError(errors.wrongType);
    return this.open;
  }
}
