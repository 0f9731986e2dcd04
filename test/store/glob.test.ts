import fc from 'fast-check';
import { expect, test } from 'vitest';
import { globMatcher, matchesGlob } from '../../src/store/glob.ts';
import { CompiledGlob } from '../../src/store/glob-compiled.ts';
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
  ['a great many classes', `*${'[a]'.repeat(70_000)}b*`],
  ['too long a run of wildcards', `*${'a?'.repeat(100_000)}b*`],
])('a pattern with %s ends, without a match', ([, pattern]) => {
  expect(matchesGlob(pattern, 'a'.repeat(1_000_000))).toBe(false);
});

test('a pattern means the same compiled, even a malformed one', SOAKING, () => {
  const property = fc.property(textOf('***??[]^-\\aab', 9), textOf('aaab]-\\', 7), (pattern, text) => {
    expect(new CompiledGlob(pattern).matches(text)).toBe(matchesGlob(pattern, text));
  });
  fc.assert(property, { ...RUNS, unbiased: true });
});

test('a long run is found where its regular expression finds it', SOAKING, () => {
  const run = fc.oneof(
    ...['aaaaaaab', 'aaa????b'].map((units) =>
      fc.string({ unit: fc.constantFrom(...units), maxLength: 100, size: 'max' }),
    ),
  );
  const property = fc.property(run, textOf('ab', 2), fc.nat(100), (middle, noise, cut) => {
    const filled = middle.replaceAll('?', 'a');
    const text = filled.slice(0, cut) + noise + filled.slice(cut % 2);
    const expected = new RegExp(middle.replaceAll('?', '.')).test(text);
    expect(new CompiledGlob(`*${middle}*`).matches(text)).toBe(expected);
  });
  fc.assert(property, RUNS);
});

test.for([
  ['a long end', `*${'a'.repeat(100_000)}b`],
  ['a long literal', `*${'a'.repeat(100_000)}b*`],
  ['a long class', `*[${'c'.repeat(100_000)}b]*`],
  ['many wildcards', `*${'a?[ac]'.repeat(300)}b*`],
])('a pattern with %s gets the right answer along a long text', ([, pattern]) => {
  const text = 'a'.repeat(1_000_000);
  expect([matchesGlob(pattern, text), matchesGlob(pattern, `${text}b`)]).toEqual([false, true]);
});

test('a long pattern is read once for many texts', () => {
  const texts = Array.from({ length: 100_000 }, (_, i) => `key:${i}`);
  expect(texts.filter(globMatcher(`*[${'x'.repeat(1_000_000)}:]7`))).toEqual(['key:7']);
});
