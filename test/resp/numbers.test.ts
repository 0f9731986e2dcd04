import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDouble, parseDouble, parseInt64 } from '../../src/resp/numbers.ts';

test('every 64-bit integer reads back exactly, as a number while that is safe', () => {
  fc.assert(
    fc.property(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }), (value) => {
      expect(parseInt64(String(value))).toBe(Number.isSafeInteger(Number(value)) ? Number(value) : value);
    }),
  );
});

test.for(['', '-', '-0', '+1', '01', ' 1', '1 ', '1.0', '9223372036854775808', '-9223372036854775809'])(
  '%j is no integer',
  (text) => expect(parseInt64(text)).toBeUndefined(),
);

test('every double prints as digits that read back as itself', () => {
  fc.assert(
    fc.property(fc.double({ noNaN: true }), (value) => Object.is(parseDouble(formatDouble(value)), value)),
  );
});

test.for([
  [1.5, '1.5'],
  [1e17, '100000000000000000'],
  [1e21, '1e+21'],
  [1e-7, '1e-7'],
  [-Infinity, '-inf'],
] as const)('%d prints as %s', ([value, text]) => expect(formatDouble(value)).toBe(text));
