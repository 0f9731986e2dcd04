// Reads the three versions of a stream. write-stream.ts describes the layout.
import { type Int64, parseInt64 } from '../../resp/numbers.ts';
import type { StreamValue } from '../../store/types/stream.ts';
import type { ConsumerGroup, PendingEntry } from '../../store/types/stream-group.ts';
import {
  compareIds,
  ID_SIZE,
  readId,
  type StreamId,
  toUint64,
  type Uint64,
} from '../../store/types/stream-id.ts';
import { malformed, ValueCode } from './format.ts';
import { readListpack } from './listpack.ts';
import type { RdbReader } from './reader.ts';
import { EntryFlag, UNKNOWN } from './write-stream.ts';

/** The items of one block, taken in turn. */
class BlockItems {
  private at = 0;

  constructor(private readonly items: readonly string[]) {}

  get areLeft(): boolean {
    return this.at < this.items.length;
  }

  integer(): Int64 {
    return parseInt64(this.items[this.at++] ?? '') ?? damaged('a block lacks a number');
  }

  take(count: number): string[] {
    if (count <= 0 || this.at + count > this.items.length) damaged('an entry lacks its fields');
    this.at += count;
    return this.items.slice(this.at - count, this.at);
  }
}

export function readStream(reader: RdbReader, stream: StreamValue, code: number): void {
  for (let blocks = reader.count(); blocks > 0; blocks--) {
    const id = reader.bytes();
    if (id.length !== ID_SIZE) damaged('a block has no ID');
    readBlock(stream, readId(id, 0), new BlockItems(readListpack(reader.bytes())));
  }
  if (reader.length() !== stream.length) damaged('its length is not that of its entries');
  const lastId = readHalves(reader);
  if (compareIds(lastId, stream.lastId) < 0) damaged('an entry is past its last ID');
  stream.lastId = lastId;
  if (code !== ValueCode.stream) {
    // The first ID follows from the entries.
    readHalves(reader);
    stream.maxDeletedId = readHalves(reader);
    stream.entriesAdded = reader.signed();
  }
  for (let groups = reader.count(); groups > 0; groups--) readGroup(reader, stream, code);
}

function readBlock(stream: StreamValue, base: StreamId, items: BlockItems): void {
  // The counts of live and deleted entries, which the entries themselves give.
  items.take(2);
  const names = items.take(Number(items.integer()));
  items.integer();
  while (items.areLeft) {
    const flags = Number(items.integer());
    const id = { ms: sum(base.ms, items.integer()), seq: sum(base.seq, items.integer()) };
    const fields =
      flags & EntryFlag.sameNames
        ? interleave(names, items.take(names.length))
        : items.take(2 * Number(items.integer()));
    items.integer();
    if (flags & EntryFlag.deleted) continue;
    if (compareIds(id, stream.lastId) <= 0) damaged('its entries are out of order');
    stream.append(id, fields);
  }
}

function interleave(names: readonly string[], values: readonly string[]): string[] {
  const fields: string[] = [];
  for (let i = 0; i < names.length; i++) fields.push(names[i], values[i]);
  return fields;
}

/** It wraps around at 64 bits. */
function sum(base: Uint64, difference: Int64): Uint64 {
  const isPlain = typeof base === 'number' && typeof difference === 'number';
  if (isPlain && base + difference >= 0 && Number.isSafeInteger(base + difference)) return base + difference;
  return toUint64(BigInt.asUintN(64, BigInt(base) + BigInt(difference)));
}

function readGroup(reader: RdbReader, stream: StreamValue, code: number): void {
  const name = reader.text();
  const lastId = readHalves(reader);
  const entriesRead = code === ValueCode.stream ? stream.ordinalOf(lastId) : reader.signed();
  if (stream.group(name) !== undefined) damaged('two groups have one name');
  const group = stream.createGroup(name, lastId, entriesRead === UNKNOWN ? undefined : entriesRead);
  // By the bytes of their IDs. The consumers, which come after them, say whose each is.
  const unowned = new Map<string, Omit<PendingEntry, 'consumer'>>();
  for (let pending = reader.count(); pending > 0; pending--) {
    const bytes = reader.raw(ID_SIZE);
    unowned.set(bytes.toString('latin1'), {
      id: readId(bytes, 0),
      deliveryTime: Number(reader.time()),
      deliveryCount: toUint64(reader.unsigned()),
    });
  }
  for (let consumers = reader.count(); consumers > 0; consumers--) readConsumer(reader, group, code, unowned);
  if (unowned.size > 0) damaged('a pending entry has no consumer');
}

function readConsumer(
  reader: RdbReader,
  group: ConsumerGroup,
  code: number,
  unowned: Map<string, Omit<PendingEntry, 'consumer'>>,
): void {
  const name = reader.text();
  if (group.consumer(name) !== undefined) damaged('two consumers have one name');
  const consumer = group.createConsumer(name, Number(reader.time()));
  const activeTime = code === ValueCode.streamWithActiveTimes ? Number(reader.time()) : consumer.seenTime;
  consumer.activeTime = activeTime === UNKNOWN ? undefined : activeTime;
  for (let pending = reader.count(); pending > 0; pending--) {
    const id = reader.raw(ID_SIZE).toString('latin1');
    const entry = unowned.get(id) ?? damaged('a consumer has an entry that is not pending');
    unowned.delete(id);
    group.setPending({ ...entry, consumer });
  }
}

function readHalves(reader: RdbReader): StreamId {
  return { ms: toUint64(reader.unsigned()), seq: toUint64(reader.unsigned()) };
}

function damaged(how: string): never {
  return malformed(`a stream is damaged: ${how}`);
}
