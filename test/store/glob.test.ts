import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matchesGlob } from '../../src/store/glob.ts';
import { SOAK, SOAKING } from '../support/durability.ts';

const RUNS = { numRuns: 3000 * SOAK };

/** Each element of a pattern, and the regular expression that means the same. */
const ELEMENTS = [
  ['a', 'a'],
  ['b', 'b'],
  ['*', '.*'],
  ['*', '.*'],
  ['?', '.'],
  ['\\*', '\\*'],
  ['[ab]', '[ab]'],
  ['[^a]', '[^a]'],
  ['[c-a]', '[a-c]'],
  ['[\\]*]', '[\\]*]'],
];
const textOf = (characters: string, maxLength: number) =>
  fc.string({ unit: fc.constantFrom(...characters), maxLength });

test('a pattern matches what its regular expression does', SOAKING, () => {
  const elements = fc.array(fc.constantFrom(...ELEMENTS), { maxLength: 6 });
  const property = fc.property(elements, textOf('aabbc*]\n', 6), (chosen, text) => {
    const [pattern, source] = [0, 1].map((side) => chosen.map((element) => element[side]).join(''));
    expect(matchesGlob(pattern, text)).toBe(new RegExp(`^${source}$`, 's').test(text));
  });
  fc.assert(property, RUNS);
});

test('a malformed pattern has an answer, which a star in front can only widen', SOAKING, () => {
  const property = fc.property(textOf('*?[]^-\\a\xff', 8), textOf('[]^-\\a\xff', 4), (pattern, text) => {
    if (matchesGlob(pattern, text)) expect(matchesGlob(`*${pattern}`, `a${text}`)).toBe(true);
  });
  fc.assert(property, RUNS);
});

test.for([
  ['many stars', `${'a*'.repeat(500)}b`],
  ['too many stars', '*?'.repeat(50_000)],
  ['a long class', `*[${'b'.repeat(100_000)}]`],
])('a pattern with %s ends, without a match', ([, pattern]) => {
  expect(matchesGlob(pattern, 'a'.repeat(1_000_000))).toBe(false);
});
