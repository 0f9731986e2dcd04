// A small hash: fields and values take turns in the entry's payload, in the order they were added.
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Entry } from '../entry.ts';
import type { HashField, HashForm, HashPage } from './hash-form.ts';
import { NOT_FOUND, PackedStrings } from './packed-strings.ts';

export class PackedHash implements HashForm {
  readonly strings: PackedStrings;

  constructor(entry: Entry) {
    this.strings = new PackedStrings(entry);
  }

  get size(): number {
    return this.strings.count / 2;
  }

  has(field: string): boolean {
    return this.strings.find(field, 2) !== NOT_FOUND;
  }

  get(field: string): string | undefined {
    const { strings } = this;
    const offset = strings.find(field, 2);
    return offset === NOT_FOUND ? undefined : strings.read(strings.skip(offset));
  }

  sendTo(reply: ReplySink, field: string): void {
    const { strings } = this;
    const offset = strings.find(field, 2);
    if (offset === NOT_FOUND) reply.null();
    else strings.sendTo(reply, strings.skip(offset));
  }

  set(field: string, value: string): boolean {
    const { strings } = this;
    const offset = strings.find(field, 2);
    if (offset === NOT_FOUND) strings.appendPair(field, value);
    else strings.replace(strings.skip(offset), value);
    return offset === NOT_FOUND;
  }

  delete(field: string): boolean {
    const offset = this.strings.find(field, 2);
    if (offset !== NOT_FOUND) this.strings.remove(offset, 2);
    return offset !== NOT_FOUND;
  }

  random(): HashField {
    const { strings } = this;
    const offset = strings.skip(strings.first, 2 * Math.floor(Math.random() * this.size));
    return { field: strings.read(offset), value: strings.read(strings.skip(offset)) };
  }

  /** All of the fields, in one page. */
  scan(): HashPage {
    const items = this.strings.toArray();
    const fields: HashField[] = [];
    for (let i = 0; i < items.length; i += 2) fields.push({ field: items[i], value: items[i + 1] });
    return { fields, cursor: 0 };
  }
}
