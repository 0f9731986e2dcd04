// A stream as the RDB format has it: blocks of entries, each a listpack, then its counters and its groups.
//
// A block starts with how many entries are live and deleted, the first entry's field names, and a 0. An
// entry is its flags, its ID as two differences from the block's, its values (or, where its names differ,
// a count and both), and the number of items that those took.
import type { Int64 } from '../../resp/numbers.ts';
import type { StreamEntry, StreamValue } from '../../store/types/stream.ts';
import type { ConsumerGroup } from '../../store/types/stream-group.ts';
import { ID_SIZE, MAX_ID, MIN_ID, type StreamId, type Uint64, writeId } from '../../store/types/stream-id.ts';
import { VALKEY_VERSION } from './format.ts';
import { writeListpack } from './listpack.ts';
import type { RdbWriter } from './writer.ts';

export const EntryFlag = { deleted: 1, sameNames: 2 } as const;
/** Stands for a count that is not known, or a time that has not come. */
export const UNKNOWN = -1;

/** Redis's default limits, since it keeps the blocks as they come. */
const BLOCK_ENTRIES = 100;
const BLOCK_BYTES = 4096;

export function writeStream(writer: RdbWriter, stream: StreamValue, version: number): void {
  const blocks = Array.from(blocksOf(stream), (entries) => ({
    id: entries[0].id,
    listpack: writeListpack(itemsOf(entries), version),
  }));
  writer.length(blocks.length);
  for (const { id, listpack } of blocks) {
    writer.bytes(bytesOf(id));
    writer.bytes(listpack);
  }
  writer.length(stream.length);
  for (const id of [stream.lastId, stream.firstId, stream.maxDeletedId]) writeHalves(writer, id);
  writer.length(stream.entriesAdded);
  writer.length(stream.groupCount);
  for (const group of stream.groups) writeGroup(writer, group, version);
}

function* blocksOf(stream: StreamValue): IterableIterator<StreamEntry[]> {
  let entries: StreamEntry[] = [];
  let bytes = 0;
  for (const entry of stream.range()) {
    entries.push(entry);
    for (const field of entry.fields) bytes += field.length;
    if (entries.length < BLOCK_ENTRIES && bytes < BLOCK_BYTES) continue;
    yield entries;
    entries = [];
    bytes = 0;
  }
  if (entries.length > 0) yield entries;
}

function itemsOf(entries: readonly StreamEntry[]): (string | Int64)[] {
  const [first] = entries;
  const names = first.fields.filter((_, i) => i % 2 === 0);
  const items: (string | Int64)[] = [entries.length, 0, names.length, ...names, 0];
  for (const { id, fields } of entries) {
    const hasSameNames =
      fields.length === 2 * names.length && names.every((name, i) => name === fields[2 * i]);
    const start = items.length;
    items.push(hasSameNames ? EntryFlag.sameNames : 0);
    items.push(difference(id.ms, first.id.ms), difference(id.seq, first.id.seq));
    if (!hasSameNames) items.push(fields.length / 2);
    for (let i = 0; i < fields.length; i++) if (!hasSameNames || i % 2 === 1) items.push(fields[i]);
    items.push(items.length - start);
  }
  return items;
}

/** It wraps around at 64 bits. */
function difference(value: Uint64, base: Uint64): Int64 {
  if (typeof value === 'number' && typeof base === 'number') return value - base;
  return BigInt.asIntN(64, BigInt(value) - BigInt(base));
}

function writeGroup(writer: RdbWriter, group: ConsumerGroup, version: number): void {
  writer.text(group.name);
  writeHalves(writer, group.lastId);
  writer.length(group.entriesRead ?? UNKNOWN);
  writer.length(group.pendingCount);
  for (const { id, deliveryTime, deliveryCount } of group.pending()) {
    writer.raw(bytesOf(id));
    writer.time(deliveryTime);
    writer.length(deliveryCount);
  }
  writer.length(group.consumerCount);
  for (const consumer of group.consumers) {
    writer.text(consumer.name);
    writer.time(consumer.seenTime);
    if (version === VALKEY_VERSION) writer.time(consumer.activeTime ?? UNKNOWN);
    writer.length(consumer.pendingCount);
    for (const { id } of group.pending(MIN_ID, MAX_ID, consumer)) writer.raw(bytesOf(id));
  }
}

function writeHalves(writer: RdbWriter, { ms, seq }: StreamId): void {
  writer.length(ms);
  writer.length(seq);
}

function bytesOf(id: StreamId): Buffer {
  const bytes = Buffer.allocUnsafe(ID_SIZE);
  writeId(bytes, 0, id);
  return bytes;
}
