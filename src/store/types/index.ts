import type { Entry } from '../entry.ts';
import type { EncodingLimits, ValueType, ValueView } from '../value-type.ts';
import { hashType } from './hash.ts';
import { listType } from './list.ts';
import { ModuleValue, moduleValueType } from './module-value.ts';
import { setType } from './set.ts';
import { sortedSetType } from './sorted-set.ts';
import { streamType } from './stream.ts';
import { stringType } from './string.ts';

const VALUE_TYPES: readonly ValueType<ValueView>[] = [
  stringType,
  listType,
  hashType,
  setType,
  sortedSetType,
  streamType,
  moduleValueType,
];

/** The name that TYPE gives. */
export function typeNameOf(entry: Entry): string {
  const { boxed } = entry;
  return boxed instanceof ModuleValue ? boxed.type.name : entry.type;
}

/** The name that OBJECT ENCODING gives. */
export function encodingOf(entry: Entry, limits: EncodingLimits): string {
  return VALUE_TYPES.find(({ name }) => name === entry.type)?.open(entry, limits).encoding ?? 'unknown';
}
