import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Config } from '../../../src/config/config.ts';
import { EntryTable } from '../../../src/store/entry-table.ts';
import { type SortedSetValue, sortedSetType } from '../../../src/store/types/sorted-set.ts';

function create(packedEntries: number) {
  const limits = {
    ...new Config([]).values,
    'zset-max-listpack-entries': packedEntries,
    'zset-max-listpack-value': 8,
  };
  const entry = new EntryTable().findOrAdd('key');
  return { entry, limits, set: sortedSetType.open(entry, limits) };
}

function inOrder(model: Map<string, number>) {
  return [...model]
    .map(([member, score]) => ({ member, score }))
    .sort((a, b) => (a.score === b.score ? (a.member < b.member ? -1 : 1) : a.score - b.score));
}

function scanAll(set: SortedSetValue) {
  const found = new Map();
  let cursor = 0;
  do {
    const page = set.scan(cursor, 7);
    for (const { member, score } of page.members) found.set(member, score);
    cursor = page.cursor;
  } while (cursor !== 0);
  return found;
}

const member = fc.oneof(
  { weight: 30, arbitrary: fc.string({ unit: fc.constantFrom('a', 'b', '\0', '\xff'), maxLength: 3 }) },
  { weight: 1, arbitrary: fc.constant('x'.repeat(200)) },
);
const score = fc.constantFrom(-Infinity, -1.5, 0, 1, 2, 2 ** 53, Infinity);
const operation = fc.oneof(
  { weight: 8, arbitrary: fc.record({ kind: fc.constant('set'), member, score }) },
  { weight: 3, arbitrary: fc.record({ kind: fc.constant('delete'), member }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant('cut'), from: fc.nat(20), length: fc.nat(3) }) },
);
const bound = <Value>(value: fc.Arbitrary<Value>) => fc.record({ value, exclusive: fc.boolean() });
const isAbove = (value, min) => (min.exclusive ? value > min.value : value >= min.value);
const isBelow = (value, max) => (max.exclusive ? value < max.value : value <= max.value);

test('a sorted set behaves as a sorted list, packed and indexed', () => {
  const operations = fc.array(operation, { maxLength: 120, size: 'max' });
  fc.assert(
    fc.property(fc.nat(40), operations, bound(score), bound(score), (limit, steps, min, max) => {
      const { set } = create(limit);
      const model = new Map<string, number>();
      for (const step of steps) {
        if (step.kind === 'set') {
          expect(set.set(step.member, step.score)).toBe(model.get(step.member));
          model.set(step.member, step.score);
        } else if (step.kind === 'delete') {
          expect(set.delete(step.member)).toBe(model.delete(step.member));
        } else if (step.from + step.length <= model.size) {
          set.deleteRange([step.from, step.from + step.length]);
          for (const each of inOrder(model).splice(step.from, step.length)) model.delete(each.member);
        }
      }
      const expected = inOrder(model);
      expect([...set]).toEqual(expected);
      expect(expected.map((each) => set.rankOf(each.member))).toEqual([...expected.keys()]);
      expect(scanAll(set)).toEqual(model);
      expect([...set.range(set.ranksByScore(min, max), true)]).toEqual(
        expected.filter((each) => isAbove(each.score, min) && isBelow(each.score, max)).reverse(),
      );
    }),
  );
});

test('members of equal score are found by their bytes', () => {
  fc.assert(
    fc.property(
      fc.nat(20),
      fc.uniqueArray(member),
      bound(member),
      bound(member),
      (limit, members, min, max) => {
        const { set } = create(limit);
        for (const each of members) set.set(each, 0);
        expect([...set.range(set.ranksByMember(min, max))].map((each) => each.member)).toEqual(
          members.filter((each) => isAbove(each, min) && isBelow(each, max)).sort(),
        );
        expect(set.ranksByMember('-', '+')).toEqual([0, members.length]);
      },
    ),
  );
});

test('a deep index keeps its ranks as it grows and shrinks, and gives its memory back', () => {
  const { set, entry } = create(128);
  const model = new Map<string, number>();
  const check = () => {
    const expected = inOrder(model);
    expect([...set].map((each) => each.member).join()).toBe(expected.map((each) => each.member).join());
    expect(expected.every((each, rank) => set.rankOf(each.member) === rank)).toBe(true);
  };
  const numbers = fc.sample(fc.noBias(fc.nat(40_000)), 100_000);
  numbers.slice(0, 50_000).forEach((number, i) => {
    set.set(`m${number}`, i % 997);
    model.set(`m${number}`, i % 997);
  });
  check();
  expect(entry.boxed?.bytes).toBeLessThan(70 * set.size);
  for (const number of numbers.slice(40_000)) {
    set.delete(`m${number}`);
    model.delete(`m${number}`);
  }
  check();
  set.deleteRange([1, set.size]);
  expect(entry.boxed?.bytes).toBeLessThan(2500);
});

test('a copy of an indexed set is independent of it', () => {
  const { set, entry, limits } = create(0);
  for (let i = 0; i < 1000; i++) set.set(`m${i}`, i);
  const members = [...set];
  const other = new EntryTable().findOrAdd('copy');
  other.box(entry.boxed.copy());
  set.deleteRange([0, 900]);
  expect([...sortedSetType.open(other, limits)]).toEqual(members);
});
