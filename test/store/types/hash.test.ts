import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hashType } from '../../../src/store/types/hash.ts';
import { scratchDatabase } from './scratch.ts';

const step = fc.record({
  action: fc.constantFrom('set', 'set', 'set', 'delete'),
  field: fc.nat(24).map((number) => (number === 0 ? '' : `f${number}`)),
  value: fc.oneof(
    { weight: 20, arbitrary: fc.string() },
    fc.constantFrom(200, 5000).map((length) => 'v'.repeat(length)),
  ),
  expiry: fc.oneof(
    { weight: 12, arbitrary: fc.constantFrom(undefined, 'keep') },
    fc.integer({ min: 1, max: 9 }),
  ),
});
const steps = fc.array(step, { maxLength: 80, size: 'max' });

function build(steps) {
  const db = scratchDatabase({ 'hash-max-listpack-entries': 12 });
  const model = new Map();
  const hash = db.editOrCreate('k', hashType);
  for (const { action, field, value, expiry } of steps) {
    if (action === 'delete') {
      expect(hash.delete(field)).toBe(model.delete(field));
    } else {
      expect(hash.set(field, value, expiry)).toBe(!model.has(field));
      model.set(field, { field, value, expiry: expiry === 'keep' ? model.get(field)?.expiry : expiry });
    }
    expect([hash.size, hash.get(field)]).toEqual([model.size, model.get(field)?.value]);
  }
  return { db, hash, fields: [...model.values()] };
}

const sorted = (fields) => [...fields].sort((left, right) => (left.field < right.field ? -1 : 1));

test('a hash behaves as a map does, packed and as a table', () => {
  const encodings = new Set();
  const property = fc.property(steps, (steps) => {
    const { db, hash, fields } = build(steps);
    encodings.add(hash.encoding);
    expect(sorted(hash)).toEqual(sorted(fields));
    const times = fields.flatMap(({ expiry }) => expiry ?? []);
    expect(db.fieldExpiries.nextExpiry).toBe(times.length > 0 ? Math.min(...times) : undefined);
    expect(sorted(db.open(db.copyIn('copy', db, db.peek('k')), hashType))).toEqual(sorted(fields));
    if (fields.length > 0) expect(fields).toContainEqual(hash.random());
  });
  fc.assert(property);
  expect(encodings).toEqual(new Set(['listpack', 'hashtable']));
});

test('the fields that a view hides are those that reaping deletes', () => {
  const property = fc.property(steps, fc.nat(10), (steps, now) => {
    const { db, hash, fields } = build(steps);
    const live = sorted(fields.filter(({ expiry = now }) => expiry >= now));
    const later = hashType.open(db.peek('k'), db.limits, { now, trackFieldExpiry() {} });
    expect([later.size, sorted(later)]).toEqual([live.length, live]);
    expect(sorted(fields.filter(({ field }) => later.has(field)))).toEqual(live);
    expect(hash.size).toBe(fields.length);
    db.reapFields('k', now, Number.POSITIVE_INFINITY);
    expect(sorted(hash)).toEqual(live);
  });
  fc.assert(property);
});

test('a small hash with one long value costs little more than its bytes', () => {
  const db = scratchDatabase();
  const hash = db.editOrCreate('k', hashType);
  hash.set('name', 'job');
  hash.set('data', 'x'.repeat(500));
  expect(hash.encoding).toBe('hashtable');
  expect(db.peek('k').memoryUsage).toBeLessThan(600);
});
