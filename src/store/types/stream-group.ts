// A consumer group: its place in the stream, its consumers, and the entries that await acknowledgement.
//
// A pending entry is a record in an off-heap table, under the bytes of its ID. One index orders all of
// the group's records, and each consumer has another for its own. Their score is the ID's milliseconds:
// where that ties, or rounds past 2^53, the key's bytes decide.
import { retain } from '../../resp/bytes.ts';
import type { Int64 } from '../../resp/numbers.ts';
import type { Entry } from '../entry.ts';
import { EntryTable } from '../entry-table.ts';
import { ScoreIndex } from './score-index.ts';
import {
  compareIds,
  ID_SIZE,
  idAfter,
  MAX_ID,
  MIN_ID,
  readId,
  readUint64,
  type StreamId,
  writeId,
  writeUint64,
} from './stream-id.ts';

// A record's payload.
const DELIVERY_TIME = 0;
const DELIVERY_COUNT = 8;
const CONSUMER_NUMBER = 16;
const RECORD_SIZE = 20;

/** What a group's objects, and a consumer's, take on the heap. */
const GROUP_OVERHEAD = 1024;
const CONSUMER_OVERHEAD = 192;
const FIRST_BATCH = 2;
const LARGEST_BATCH = 256;
const KEY_BYTES = Buffer.alloc(ID_SIZE);

export interface PendingEntry {
  readonly id: StreamId;
  readonly consumer: Consumer;
  /** Milliseconds since the epoch. */
  readonly deliveryTime: number;
  readonly deliveryCount: Int64;
}

export class Consumer {
  /** When it last read or claimed an entry, if it ever has. */
  activeTime: number | undefined = undefined;

  /** `number` and `index` are for its group. */
  constructor(
    readonly name: string,
    /** When it last tried to read or claim. */
    public seenTime: number,
    readonly number: number,
    readonly index: ScoreIndex,
  ) {}

  get pendingCount(): number {
    return this.index.size;
  }
}

export class ConsumerGroup {
  private readonly records = new EntryTable();
  private readonly index = new ScoreIndex(this.records);
  private readonly byName = new Map<string, Consumer>();
  private readonly byNumber: Consumer[] = [];
  private readonly vacantNumbers: number[] = [];
  private consumerBytes = 0;
  private reportedBytes = 0;

  /** `onResize` is told by how much `bytes` changes, from nothing at first. */
  constructor(
    readonly name: string,
    /** That of the last entry delivered. */
    public lastId: StreamId,
    /** How many of all the entries ever added are at or before `lastId`, if that is known. */
    public entriesRead: Int64 | undefined,
    private readonly onResize: (change: number) => void,
  ) {
    this.reportSize();
  }

  get bytes(): number {
    return GROUP_OVERHEAD + this.name.length + this.records.bytes + this.index.bytes + this.consumerBytes;
  }

  get consumerCount(): number {
    return this.byName.size;
  }

  /** In the order of their names. */
  get consumers(): Consumer[] {
    return sortedByName(this.byName);
  }

  get pendingCount(): number {
    return this.records.size;
  }

  /** The lowest and the highest pending ID. */
  get pendingBounds(): [first: StreamId, last: StreamId] | undefined {
    const { size } = this.index;
    if (size === 0) return undefined;
    return [this.idsAt(this.index, 0, 1)[0], this.idsAt(this.index, size - 1, 1)[0]];
  }

  consumer(name: string): Consumer | undefined {
    return this.byName.get(name);
  }

  /** Adds a consumer that the group does not have. */
  createConsumer(name: string, seenTime: number): Consumer {
    const number = this.vacantNumbers.pop() ?? this.byNumber.length;
    const consumer = new Consumer(retain(name), seenTime, number, new ScoreIndex(this.records));
    this.byName.set(consumer.name, consumer);
    this.byNumber[number] = consumer;
    this.consumerBytes += bytesOf(consumer);
    this.reportSize();
    return consumer;
  }

  /** Its pending entries go with it. */
  deleteConsumer(consumer: Consumer): void {
    for (const { id } of this.pending(MIN_ID, MAX_ID, consumer)) this.deletePending(id);
    this.byName.delete(consumer.name);
    this.vacantNumbers.push(consumer.number);
    this.consumerBytes -= bytesOf(consumer);
    this.reportSize();
  }

  pendingEntry(id: StreamId): PendingEntry | undefined {
    const record = this.records.find(keyOf(id));
    if (record === undefined) return undefined;
    const { bytes, start } = record;
    return {
      id,
      consumer: this.ownerOf(record),
      deliveryTime: bytes.readDoubleLE(start + DELIVERY_TIME),
      deliveryCount: readUint64(bytes, start + DELIVERY_COUNT),
    };
  }

  /** The pending entries from `start` to `end`, of the group or of one consumer. They may change meanwhile. */
  *pending(start = MIN_ID, end = MAX_ID, consumer?: Consumer): IterableIterator<PendingEntry> {
    const index = consumer?.index ?? this.index;
    let from: StreamId | undefined = start;
    for (let batch = FIRST_BATCH; from !== undefined; batch = Math.min(4 * batch, LARGEST_BATCH)) {
      const ids: StreamId[] = this.idsAt(index, index.rankOf(Number(from.ms), keyOf(from)), batch);
      for (const id of ids) {
        if (compareIds(id, end) > 0) return;
        const entry = this.pendingEntry(id);
        if (entry !== undefined) yield entry;
      }
      from = ids.length < batch ? undefined : idAfter(ids[batch - 1]);
    }
  }

  /** Makes an entry pending, or replaces what is known of one that is. */
  setPending({ id, consumer, deliveryTime, deliveryCount }: PendingEntry): void {
    const key = keyOf(id);
    const score = Number(id.ms);
    const found = this.records.find(key);
    const owner = found && this.ownerOf(found);
    const { bytes, start, address } = found ?? this.records.add(key, RECORD_SIZE);
    bytes.writeDoubleLE(deliveryTime, start + DELIVERY_TIME);
    writeUint64(bytes, start + DELIVERY_COUNT, deliveryCount);
    bytes.writeUInt32LE(consumer.number, start + CONSUMER_NUMBER);
    if (owner === consumer) return;
    if (owner === undefined) this.index.insert(score, key, address);
    else this.disown(owner, score, key);
    this.consumerBytes -= consumer.index.bytes;
    consumer.index.insert(score, key, address);
    this.consumerBytes += consumer.index.bytes;
    this.reportSize();
  }

  deletePending(id: StreamId): boolean {
    const record = this.records.find(keyOf(id));
    if (record === undefined) return false;
    this.disown(this.ownerOf(record), Number(id.ms), record.key);
    this.index.remove(Number(id.ms), record.key);
    record.remove();
    this.reportSize();
    return true;
  }

  /** Gives a new group the consumers and pending entries of this one. */
  copyTo(target: ConsumerGroup): void {
    for (const original of this.byName.values()) {
      const consumer = target.createConsumer(original.name, original.seenTime);
      consumer.activeTime = original.activeTime;
      for (const entry of this.pending(MIN_ID, MAX_ID, original)) target.setPending({ ...entry, consumer });
    }
  }

  private ownerOf(record: Entry): Consumer {
    return this.byNumber[record.bytes.readUInt32LE(record.start + CONSUMER_NUMBER)];
  }

  private disown({ index }: Consumer, score: number, key: string): void {
    this.consumerBytes -= index.bytes;
    index.remove(score, key);
    this.consumerBytes += index.bytes;
  }

  private idsAt(index: ScoreIndex, rank: number, count: number): StreamId[] {
    return index.slice(rank, rank + count, (_, address) => idOf(this.records.keyAt(address)));
  }

  private reportSize(): void {
    const { bytes } = this;
    this.onResize(bytes - this.reportedBytes);
    this.reportedBytes = bytes;
  }
}

export function sortedByName<Named extends { readonly name: string }>(map: Map<string, Named>): Named[] {
  return [...map.values()].sort((left, right) => (left.name < right.name ? -1 : 1));
}

function bytesOf({ name, index }: Consumer): number {
  return CONSUMER_OVERHEAD + name.length + index.bytes;
}

function keyOf(id: StreamId): string {
  writeId(KEY_BYTES, 0, id);
  return KEY_BYTES.toString('latin1');
}

function idOf(key: string): StreamId {
  KEY_BYTES.write(key, 'latin1');
  return readId(KEY_BYTES, 0);
}
