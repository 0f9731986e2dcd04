import fc from 'fast-check';
import { fromBytes, toBytes } from 'graftkv/module';
import { expect, test } from 'vitest';

test('any bytes survive the way to text and back', () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 4 }),
    fc.string({ unit: 'binary' }).map((text) => Buffer.from(text)),
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const bytes = Buffer.concat(pieces);
      expect(toBytes(fromBytes(bytes))).toEqual(bytes);
    }),
    { numRuns: 1000 },
  );
});

test('valid UTF-8 is plain text, and any other byte is a lone surrogate', () => {
  expect(fromBytes(Buffer.concat([Buffer.from('é😀'), Buffer.of(0xff)]))).toBe('é😀\udcff');
});
