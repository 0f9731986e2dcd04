// A fingerprint of the data, by which tests compare two servers, or one before and after a reload.
//
// It depends on content alone: not on encodings, the order of a table, or access times. What has an order
// is hashed in that order; what has none is hashed part by part, and the parts are combined by XOR.
import { createHash } from 'node:crypto';
import type { Database } from './database.ts';
import type { Entry } from './entry.ts';
import type { TypeName } from './entry-layout.ts';
import type { Keyspace } from './keyspace.ts';
import { hashType } from './types/hash.ts';
import { listType } from './types/list.ts';
import { moduleValueType } from './types/module-value.ts';
import { setType } from './types/set.ts';
import { sortedSetType } from './types/sorted-set.ts';
import { type StreamValue, streamType } from './types/stream.ts';
import { formatId } from './types/stream-id.ts';
import { stringType } from './types/string.ts';
import type { EncodingLimits } from './value-type.ts';

type Part = string | number | bigint | Buffer | undefined;

const DIGEST_SIZE = 20;
/** The digest of a missing key, and of an empty keyspace. */
const EMPTY_DIGEST = '00'.repeat(DIGEST_SIZE);

function digestInOrder(parts: Iterable<Part>): Buffer {
  const hash = createHash('sha1');
  for (const part of parts) {
    const bytes = Buffer.isBuffer(part) ? part : Buffer.from(String(part), 'latin1');
    // The length keeps ['ab', 'c'] apart from ['a', 'bc'].
    hash.update(`${bytes.length}:`).update(bytes);
  }
  return hash.digest();
}

/** No two items have the same parts, so none cancels another. */
function digestInAnyOrder<Item>(items: Iterable<Item>, partsOf: (item: Item) => Iterable<Part>): Buffer {
  const sum = Buffer.alloc(DIGEST_SIZE);
  for (const item of items) {
    const digest = digestInOrder(partsOf(item));
    for (let i = 0; i < DIGEST_SIZE; i++) sum[i] ^= digest[i];
  }
  return sum;
}

/** When a consumer was last seen or active is left out: reading changes it, and has no effect. */
function* partsOfStream(stream: StreamValue): IterableIterator<Part> {
  yield* [formatId(stream.lastId), formatId(stream.maxDeletedId), stream.entriesAdded, stream.length];
  for (const { id, fields } of stream.range()) yield* [formatId(id), digestInOrder(fields)];
  for (const group of stream.groups) {
    yield* [group.name, formatId(group.lastId), group.entriesRead, group.pendingCount];
    yield digestInOrder(group.consumers.map(({ name }) => name));
    for (const { id, consumer, deliveryTime, deliveryCount } of group.pending()) {
      yield* [formatId(id), consumer.name, deliveryTime, deliveryCount];
    }
  }
}

const PARTS_OF_VALUE: Readonly<Record<TypeName, (entry: Entry, limits: EncodingLimits) => Iterable<Part>>> = {
  string: (entry, limits) => [stringType.open(entry, limits).bytes],
  list: (entry, limits) => listType.open(entry, limits),
  set: (entry, limits) => [digestInAnyOrder(setType.open(entry, limits), (member) => [member])],
  hash: (entry, limits) => [
    digestInAnyOrder(hashType.open(entry, limits), ({ field, value, expiry }) => [field, value, expiry]),
  ],
  *zset(entry, limits) {
    for (const { member, score } of sortedSetType.open(entry, limits)) yield* [member, score];
  },
  stream: (entry, limits) => partsOfStream(streamType.open(entry, limits)),
  *module(entry, limits) {
    const { type, value } = moduleValueType.open(entry, limits).stored;
    yield type.name;
    for (const field of type.digest(value)) yield* [field.kind, field.value];
  },
};

/** All that a key holds, without its name. */
function partsOfKey(db: Database, entry: Entry): Part[] {
  const value = digestInOrder(PARTS_OF_VALUE[entry.type](entry, db.limits));
  return [entry.type, value, entry.expiry, ...[...db.metadata.of(entry.key)].flat()];
}

/** In hexadecimal. It expires nothing: a key that is past its time counts until it is deleted. */
export function digestKey(db: Database, key: string): string {
  const entry = db.table.find(key);
  return entry === undefined ? EMPTY_DIGEST : digestInOrder(partsOfKey(db, entry)).toString('hex');
}

/** As `digestKey`, for every key of every database. */
export function digestKeyspace({ databases }: Keyspace): string {
  const digestOf = (db: Database): Buffer =>
    digestInAnyOrder(db.table, (entry) => [entry.key, ...partsOfKey(db, entry)]);
  const used = databases.filter(({ size }) => size > 0);
  return digestInAnyOrder(used, (db) => [db.id, digestOf(db)]).toString('hex');
}
