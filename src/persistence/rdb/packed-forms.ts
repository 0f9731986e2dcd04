// The packed structures that we read and never write: the ziplist and the zipmap, which came before the
// listpack, and the intset.
import { PackedCursor } from './packed-cursor.ts';

const END = 0xff;
/** A length of one byte that says that four more hold the real one. */
const WIDE_LENGTH = 0xfe;
const UNKNOWN_COUNT = 0xffff;
const ZIPLIST_INTEGER_SIZES = new Map([
  [0xfe, 1],
  [0xc0, 2],
  [0xf0, 3],
  [0xd0, 4],
  [0xe0, 8],
]);
/** The bytes from this one on stand for 0 to 12. */
const ZIPLIST_ZERO = 0xf1;

/** Its size, the offset of its last item, its count, and items that each follow the size of the one before. */
export function readZiplist(bytes: Buffer): string[] {
  const cursor = new PackedCursor(bytes, 'ziplist');
  cursor.expect(cursor.unsigned(4) === bytes.length);
  cursor.skip(4);
  const count = cursor.unsigned(2);
  for (let previousSize = cursor.byte(); previousSize !== END; previousSize = cursor.byte()) {
    if (previousSize === WIDE_LENGTH) cursor.skip(4);
    cursor.add(readZiplistItem(cursor));
  }
  cursor.expect(count === cursor.items.length || count === UNKNOWN_COUNT);
  return cursor.finish();
}

function readZiplistItem(cursor: PackedCursor): string {
  const first = cursor.byte();
  if (first < 0x40) return cursor.text(first);
  if (first < 0x80) return cursor.text(((first - 0x40) << 8) | cursor.byte());
  if (first < 0xc0) return cursor.text(cursor.bigEndianWord());
  const size = ZIPLIST_INTEGER_SIZES.get(first);
  if (size !== undefined) return cursor.integer(size);
  cursor.expect(first >= ZIPLIST_ZERO && first !== END);
  return String(first - ZIPLIST_ZERO);
}

/** A count, and then fields and values in turn. A value may have unused bytes after it. */
export function readZipmap(bytes: Buffer): string[] {
  const cursor = new PackedCursor(bytes, 'zipmap');
  const lengthFrom = (first: number): number => (first === WIDE_LENGTH ? cursor.unsigned(4) : first);
  cursor.skip(1);
  for (let first = cursor.byte(); first !== END; first = cursor.byte()) {
    cursor.add(cursor.text(lengthFrom(first)));
    const length = lengthFrom(cursor.byte());
    const unused = cursor.byte();
    cursor.add(cursor.text(length));
    cursor.skip(unused);
  }
  return cursor.finish();
}

/** The size of each integer, their count, and the integers. */
export function readIntset(bytes: Buffer): string[] {
  const cursor = new PackedCursor(bytes, 'intset');
  const size = cursor.unsigned(4);
  const count = cursor.unsigned(4);
  cursor.expect([2, 4, 8].includes(size) && cursor.at + size * count === bytes.length);
  for (let i = 0; i < count; i++) cursor.add(cursor.integer(size));
  return cursor.finish();
}
