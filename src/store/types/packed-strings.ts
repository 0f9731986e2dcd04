// A sequence of strings packed into an entry's payload: the small form of the collections.
//
// The payload is a 32-bit count, and then each string as its length (seven bits a byte, low bits
// first) and its bytes. An empty payload is an empty sequence. An item is known by its offset in the
// payload, which holds until something before it changes. Every operation is linear, and at these sizes
// faster than following pointers.
import { holdsText, readText, writeText } from '../../resp/bytes.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Entry } from '../entry.ts';

const COUNT_SIZE = 4;
/** Below this size a table's kilobyte of overhead is too dear a price for holding a long string. */
const ROOM_FOR_LONG_STRINGS = 8 * 1024;
/** Whatever the settings allow, the payload must fit one string for `toArray`. */
const LARGEST_PAYLOAD = 64 * 2 ** 20;
export const NOT_FOUND = -1;

export class PackedStrings {
  constructor(private readonly entry: Entry) {}

  /** The offset of the first item. */
  get first(): number {
    return COUNT_SIZE;
  }

  /** The offset after the last item. */
  get end(): number {
    return Math.max(this.entry.length, COUNT_SIZE);
  }

  get count(): number {
    return this.entry.length === 0 ? 0 : this.entry.bytes.readUInt32LE(this.entry.start);
  }

  /** The length of the longest item. */
  get longest(): number {
    return this.toArray().reduce((longest, { length }) => Math.max(longest, length), 0);
  }

  /** Whether a string of this length may join. One longer than `limit` may only while the whole is small. */
  hasRoomFor(length: number, limit: number): boolean {
    return this.entry.length + length <= (length > limit ? ROOM_FOR_LONG_STRINGS : LARGEST_PAYLOAD);
  }

  /** The offset `items` items after `offset`. */
  skip(offset: number, items = 1): number {
    const { bytes, start } = this.entry;
    return skipItems(bytes, start + offset, items) - start;
  }

  read(offset: number): string {
    const { bytes, start } = this.entry;
    const length = readLength(bytes, start + offset);
    const textStart = start + offset + sizeOfLength(length);
    return readText(bytes, textStart, textStart + length);
  }

  sendTo(reply: ReplySink, offset: number): void {
    const { bytes, start } = this.entry;
    const length = readLength(bytes, start + offset);
    const textStart = start + offset + sizeOfLength(length);
    reply.bytes(bytes, textStart, textStart + length);
  }

  /** The offset of the item equal to `text`, among the first and each `stride`-th after it. */
  find(text: string, stride = 1): number {
    const { bytes, start, end } = this.entry;
    // Fields and members often differ only at the end, so the last byte is compared first.
    const last = text.length === 0 ? 0 : text.charCodeAt(text.length - 1);
    for (let at = start + COUNT_SIZE; at < end; ) {
      const length = readLength(bytes, at);
      const next = at + sizeOfLength(length) + length;
      if (length === text.length && bytes[next - 1] === last && holdsText(bytes, next - length, text)) {
        return at - start;
      }
      at = skipItems(bytes, next, stride - 1);
    }
    return NOT_FOUND;
  }

  toArray(): string[] {
    const { bytes, start, end } = this.entry;
    // One string for the whole payload, then slices: a call into Node for each item costs far more.
    const payload = readText(bytes, start, end);
    const items: string[] = [];
    for (let offset = COUNT_SIZE; offset < payload.length; ) {
      const length = readLength(bytes, start + offset);
      offset += sizeOfLength(length) + length;
      items.push(payload.slice(offset - length, offset));
    }
    return items;
  }

  append(text: string): void {
    this.insert(this.end, text);
  }

  /** As two `append`s, with one resize. */
  appendPair(first: string, second: string): void {
    const { count, end, entry } = this;
    const middle = end + sizeOfLength(first.length) + first.length;
    entry.resize(middle + sizeOfLength(second.length) + second.length);
    this.write(end, first);
    this.write(middle, second);
    this.writeCount(count + 2);
  }

  insert(offset: number, text: string): void {
    const { count } = this;
    if (this.entry.length === 0) this.entry.resize(COUNT_SIZE + sizeOfLength(text.length) + text.length);
    else this.entry.splice(offset, 0, sizeOfLength(text.length) + text.length);
    this.write(offset, text);
    this.writeCount(count + 1);
  }

  replace(offset: number, text: string): void {
    this.entry.splice(offset, this.skip(offset) - offset, sizeOfLength(text.length) + text.length);
    this.write(offset, text);
  }

  remove(offset: number, items = 1): void {
    if (items === 0) return;
    this.entry.splice(offset, this.skip(offset, items) - offset, 0);
    this.writeCount(this.count - items);
  }

  private write(offset: number, text: string): void {
    const { bytes, start } = this.entry;
    writeText(bytes, writeLength(bytes, start + offset, text.length), text);
  }

  private writeCount(count: number): void {
    this.entry.bytes.writeUInt32LE(count, this.entry.start);
  }
}

export function sizeOfLength(length: number): number {
  return length < 0x80 ? 1 : Math.ceil((32 - Math.clz32(length)) / 7);
}

/** A `step` of -1 reads a length that was written backwards. */
export function readLength(bytes: Buffer, start: number, step: 1 | -1 = 1): number {
  if (bytes[start] < 0x80) return bytes[start];
  let length = 0;
  for (let at = start, shift = 0; ; at += step, shift += 7) {
    length |= (bytes[at] & 0x7f) << shift;
    if (bytes[at] < 0x80) return length;
  }
}

/** Returns where the length ends. */
export function writeLength(bytes: Buffer, start: number, length: number): number {
  let at = start;
  let rest = length;
  for (; rest >= 0x80; rest >>>= 7) bytes[at++] = (rest & 0x7f) | 0x80;
  bytes[at] = rest;
  return at + 1;
}

function skipItems(bytes: Buffer, start: number, items: number): number {
  let at = start;
  for (let i = 0; i < items; i++) {
    const length = readLength(bytes, at);
    at += sizeOfLength(length) + length;
  }
  return at;
}
