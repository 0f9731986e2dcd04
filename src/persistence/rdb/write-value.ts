// Collections are written in their plain forms, item by item, which every Redis loads and packs as it likes.
import type { Entry } from '../../store/entry.ts';
import { type HashValue, hashType } from '../../store/types/hash.ts';
import { listType } from '../../store/types/list.ts';
import { moduleValueType } from '../../store/types/module-value.ts';
import { setType } from '../../store/types/set.ts';
import { type SortedSetValue, sortedSetType } from '../../store/types/sorted-set.ts';
import { streamType } from '../../store/types/stream.ts';
import type { EncodingLimits } from '../../store/value-type.ts';
import { VALKEY_VERSION, ValueCode } from './format.ts';
import { writeModuleValue } from './module-data.ts';
import { writeStream } from './write-stream.ts';
import type { RdbWriter } from './writer.ts';

/** In Valkey's format, the expiry of a field that has none. */
export const NO_FIELD_EXPIRY = -1;

export function valueCodeOf(entry: Entry, version: number): number {
  const { type } = entry;
  if (type === 'hash' && entry.boxed?.nextFieldExpiry !== undefined) return ValueCode.valkeyExpiringHash;
  if (type !== 'stream') return ValueCode[type];
  return version === VALKEY_VERSION ? ValueCode.streamWithActiveTimes : ValueCode.streamWithCounters;
}

/** Writes the value in the layout that `valueCodeOf` names. */
export function writeValue(writer: RdbWriter, entry: Entry, limits: EncodingLimits, version: number): void {
  switch (entry.type) {
    case 'string':
      return writer.bytes(entry.bytes, entry.start, entry.end);
    case 'list': {
      const list = listType.open(entry, limits);
      return writeStrings(writer, list.length, list);
    }
    case 'set': {
      const set = setType.open(entry, limits);
      return writeStrings(writer, set.size, set);
    }
    case 'zset':
      return writeSortedSet(writer, sortedSetType.open(entry, limits));
    case 'hash':
      return writeHash(writer, hashType.open(entry, limits));
    case 'stream':
      return writeStream(writer, streamType.open(entry, limits), version);
    case 'module':
      return writeModuleValue(writer, moduleValueType.open(entry, limits).stored);
  }
}

function writeStrings(writer: RdbWriter, count: number, strings: Iterable<string>): void {
  writer.length(count);
  for (const text of strings) writer.text(text);
}

function writeSortedSet(writer: RdbWriter, set: SortedSetValue): void {
  writer.length(set.size);
  for (const { member, score } of set) {
    writer.text(member);
    writer.double(score);
  }
}

function writeHash(writer: RdbWriter, hash: HashValue): void {
  const { hasFieldExpiries } = hash;
  writer.length(hash.size);
  for (const { field, value, expiry } of hash) {
    writer.text(field);
    writer.text(value);
    if (hasFieldExpiries) writer.time(expiry ?? NO_FIELD_EXPIRY);
  }
}
