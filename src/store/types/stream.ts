// A stream: a log of entries under rising IDs, the counters that outlast its entries, and its consumer
// groups. It is always boxed, and the boxed object is its own view.
//
// To restore one, append its entries, then set `lastId`, `maxDeletedId` and `entriesAdded`, and then
// create its groups, their consumers and their pending entries. `firstId` follows from the entries.
import { retain } from '../../resp/bytes.ts';
import { addInt64, type Int64 } from '../../resp/numbers.ts';
import type { BoxedValue } from '../boxes.ts';
import type { EncodingLimits, ValueType, ValueView } from '../value-type.ts';
import type { StreamEntry } from './stream-block.ts';
import { ConsumerGroup, sortedByName } from './stream-group.ts';
import { compareIds, idAfter, MAX_ID, MIN_ID, type StreamId } from './stream-id.ts';
import { readEntry, StreamLog, type Trim } from './stream-log.ts';

export type { StreamEntry, Trim };

/** What an empty stream's objects take on the heap. */
const OVERHEAD = 384;

export class StreamValue implements ValueView, BoxedValue {
  readonly encoding = 'stream';
  /** The highest ID given out. It is never below that of an entry. */
  lastId = MIN_ID;
  /** The highest ID that `delete` has removed. Trimming does not count. */
  maxDeletedId = MIN_ID;
  /** How many entries it has ever had. */
  entriesAdded: Int64 = 0;
  private log: StreamLog;
  private readonly groupsByName = new Map<string, ConsumerGroup>();
  private groupBytes = 0;

  constructor(private readonly limits: EncodingLimits) {
    this.log = new StreamLog(limits);
  }

  get length(): number {
    return this.log.length;
  }

  get bytes(): number {
    return OVERHEAD + this.log.bytes + this.groupBytes;
  }

  get blockCount(): number {
    return this.log.blockCount;
  }

  /** That of the oldest entry, or 0-0 if there is none. */
  get firstId(): StreamId {
    return this.log.firstId ?? MIN_ID;
  }

  get firstEntry(): StreamEntry | undefined {
    return this.range().next().value;
  }

  get lastEntry(): StreamEntry | undefined {
    return this.range(MIN_ID, MAX_ID, true).next().value;
  }

  get groupCount(): number {
    return this.groupsByName.size;
  }

  /** In the order of their names. */
  get groups(): ConsumerGroup[] {
    return sortedByName(this.groupsByName);
  }

  copy(): StreamValue {
    const { lastId, maxDeletedId, entriesAdded } = this;
    const copy = Object.assign(new StreamValue(this.limits), { lastId, maxDeletedId, entriesAdded });
    copy.log = this.log.copy();
    for (const group of this.groupsByName.values()) {
      group.copyTo(copy.createGroup(group.name, group.lastId, group.entriesRead));
    }
    return copy;
  }

  /** The ID for an entry added at the time `now`, unless the stream has used them all. */
  nextId(now: number): StreamId | undefined {
    return now > this.lastId.ms ? { ms: now, seq: 0 } : idAfter(this.lastId);
  }

  /** Adds an entry whose ID is above `lastId`. Its fields and values are `strings`, from index `first` on. */
  append(id: StreamId, strings: readonly string[], first = 0): void {
    this.log.append(id, strings, first);
    this.lastId = id;
    this.entriesAdded = addInt64(this.entriesAdded, 1) ?? this.entriesAdded;
  }

  has(id: StreamId): boolean {
    return this.log.has(id);
  }

  get(id: StreamId): StreamEntry | undefined {
    return this.log.get(id);
  }

  /** The entries from `start` to `end`, both included. The stream may change between steps. */
  range(start = MIN_ID, end = MAX_ID, reverse = false): IterableIterator<StreamEntry> {
    return reverse ? this.log.descending(start, end, readEntry) : this.log.ascending(start, end, readEntry);
  }

  /** As `range`, without the cost of reading fields. */
  ids(start = MIN_ID, end = MAX_ID): IterableIterator<StreamId> {
    return this.log.ascending(start, end, (id) => id);
  }

  /** How many entries are from `start` to `end`, up to `limit`. It reads none of their fields. */
  count(start: StreamId, end: StreamId, limit: number = Number.POSITIVE_INFINITY): number {
    return this.log.count(start, end, limit);
  }

  delete(id: StreamId): boolean {
    if (!this.log.delete(id)) return false;
    if (compareIds(id, this.maxDeletedId) > 0) this.maxDeletedId = id;
    return true;
  }

  /** Returns how many entries it removed. */
  trim(trim: Trim): number {
    return this.log.trim(trim);
  }

  group(name: string): ConsumerGroup | undefined {
    return this.groupsByName.get(name);
  }

  /** Adds a group that the stream does not have. */
  createGroup(name: string, lastId: StreamId, entriesRead: Int64 | undefined): ConsumerGroup {
    const group = new ConsumerGroup(retain(name), lastId, entriesRead, (change) => {
      this.groupBytes += change;
    });
    this.groupsByName.set(group.name, group);
    return group;
  }

  deleteGroup(name: string): boolean {
    this.groupBytes -= this.group(name)?.bytes ?? 0;
    return this.groupsByName.delete(name);
  }

  /** Moves a group on to the entry `id`, which is the next after its `lastId`. */
  advance(group: ConsumerGroup, id: StreamId): void {
    const { entriesRead, lastId } = group;
    const missedNone = compareIds(lastId, this.firstId) >= 0 && !this.hasDeletionsFrom(lastId);
    group.entriesRead =
      entriesRead !== undefined && missedNone ? addInt64(entriesRead, 1) : this.ordinalOf(id);
    group.lastId = id;
  }

  /** How many entries a group has yet to be given, unless deletions hide that. */
  lagOf({ entriesRead, lastId }: ConsumerGroup): Int64 | undefined {
    if (this.entriesAdded === 0) return 0;
    const isCounted = entriesRead !== undefined && !this.hasDeletionsFrom(lastId);
    const read = isCounted ? entriesRead : this.ordinalOf(lastId);
    return read === undefined ? undefined : addInt64(this.entriesAdded, -read);
  }

  /** How many of all the entries ever added are at or before `id`, where the counters can tell. */
  ordinalOf(id: StreamId): Int64 | undefined {
    const { entriesAdded, length } = this;
    const againstLast = compareIds(id, this.lastId);
    if (entriesAdded === 0 || againstLast === 0 || (length === 0 && againstLast < 0)) return entriesAdded;
    const { firstId } = this;
    const againstFirst = compareIds(id, firstId);
    if (againstLast > 0 || againstFirst > 0 || this.hasDeletionsFrom(firstId)) return undefined;
    return addInt64(entriesAdded, (againstFirst === 0 ? 1 : 0) - length);
  }

  /** Whether the stream has entries, and one at or after `id` was deleted. */
  private hasDeletionsFrom(id: StreamId): boolean {
    const { maxDeletedId } = this;
    return this.length > 0 && compareIds(maxDeletedId, MIN_ID) > 0 && compareIds(maxDeletedId, id) >= 0;
  }
}

export const streamType: ValueType<StreamValue> = {
  name: 'stream',
  open(entry, limits) {
    const { boxed } = entry;
    if (boxed instanceof StreamValue) return boxed;
    const stream = new StreamValue(limits);
    entry.box(stream);
    return stream;
  },
};
