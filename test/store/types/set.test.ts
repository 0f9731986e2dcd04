import fc from 'fast-check';
import { expect, test } from 'vitest';
import { setType } from '../../../src/store/types/set.ts';
import { scratchDatabase } from './scratch.ts';

const edges = [15n, 31n, 53n].flatMap((bits) => [
  2n ** bits - 1n,
  2n ** bits,
  -(2n ** bits),
  -(2n ** bits) - 1n,
]);
const integer = fc
  .oneof(fc.integer({ min: -9, max: 9 }), fc.constantFrom(...edges, 2n ** 63n - 1n, -(2n ** 63n)))
  .map(String);
const text = fc.constantFrom(
  '',
  'a',
  '01',
  '-0',
  '+1',
  '1.0',
  String(2n ** 63n),
  'x'.repeat(100),
  'y'.repeat(9000),
);
const member = fc.oneof({ weight: 25, arbitrary: integer }, text);

test('a set behaves as a Set does, as integers, packed and as a table', () => {
  const changes = new Set();
  const steps = fc.array(fc.tuple(fc.nat(3), member), { maxLength: 60, size: 'max' });
  const property = fc.property(steps, (steps) => {
    const db = scratchDatabase({ 'set-max-intset-entries': 14, 'set-max-listpack-entries': 18 });
    const set = db.editOrCreate('k', setType);
    const model = new Set<string>();
    for (const [action, member] of steps) {
      const before = set.encoding;
      expect(set.has(member)).toBe(model.has(member));
      if (action === 0) expect(set.delete(member)).toBe(model.delete(member));
      else expect(set.add(member)).toBe(model.size < model.add(member).size);
      expect(set.size).toBe(model.size);
      changes.add(`${before} ${set.encoding}`);
    }
    expect([...set].sort()).toEqual([...model].sort());
    expect(new Set(db.open(db.copyIn('copy', db, db.peek('k')), setType))).toEqual(model);
    if (model.size > 0) expect(model).toContain(set.random());
  });
  fc.assert(property, { numRuns: 200 });
  expect([...changes]).toEqual(
    expect.arrayContaining(['intset listpack', 'intset hashtable', 'listpack hashtable']),
  );
});

test('a small set of integers comes in numeric order', () => {
  const property = fc.property(fc.uniqueArray(integer), (members) => {
    const set = scratchDatabase().editOrCreate('k', setType);
    for (const member of members) set.add(member);
    expect([...set]).toEqual(members.toSorted((left, right) => (BigInt(left) < BigInt(right) ? -1 : 1)));
  });
  fc.assert(property);
});
