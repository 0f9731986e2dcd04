import { pairsOf } from '../resp/pairs.ts';
import { EntryTable } from './entry-table.ts';
import { PackedStrings } from './types/packed-strings.ts';

/** Named strings that modules attach to keys. They are kept apart, so a key without any pays nothing. */
export class KeyMetadata {
  private readonly table = new EntryTable();

  /** How many keys have any. */
  get size(): number {
    return this.table.size;
  }

  get bytes(): number {
    return this.size === 0 ? 0 : this.table.bytes;
  }

  /** The key's names and values, sorted by name. */
  of(key: string): Map<string, string> {
    const entry = this.size === 0 ? undefined : this.table.find(key);
    const items = entry === undefined ? [] : new PackedStrings(entry).toArray();
    return new Map(pairsOf(items));
  }

  replace(key: string, metadata: ReadonlyMap<string, string>): void {
    this.clear(key);
    if (metadata.size === 0) return;
    const packed = new PackedStrings(this.table.add(key, 0));
    for (const pair of [...metadata].sort(([left], [right]) => (left < right ? -1 : 1))) {
      for (const item of pair) packed.append(item);
    }
  }

  clear(key: string): void {
    if (this.size > 0) this.table.delete(key);
  }
}
