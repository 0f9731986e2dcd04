import fc from 'fast-check';
import { expect, test } from 'vitest';
import { allocateBlock, holdsAscii } from '../../src/resp/bytes.ts';

test('a range is ASCII exactly when the one high byte lies outside it', () => {
  const place = fc.nat(399);
  fc.assert(
    fc.property(place, place, place, (one, another, high) => {
      const [start, end] = [Math.min(one, another), Math.max(one, another)];
      for (const bytes of [allocateBlock(400), Buffer.alloc(400)]) {
        for (const at of [high, start - 1, start, end - 1, end]) {
          bytes.fill(0x7f)[at] = 0x80;
          expect(holdsAscii(bytes, start, end)).toBe(at < start || at >= end);
        }
      }
    }),
  );
});
