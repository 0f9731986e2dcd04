import fc from 'fast-check';
import { expect, test } from 'vitest';
import { listType } from '../../../src/store/types/list.ts';
import { ChunkChain } from '../../../src/store/types/list-chain.ts';
import { scratchDatabase } from './scratch.ts';

const item = fc.oneof(
  { weight: 8, arbitrary: fc.string({ maxLength: 6 }) },
  fc
    .tuple(fc.string({ minLength: 1, maxLength: 1 }), fc.constantFrom(127, 128, 900, 3000, 17_000, 70_000))
    .map(([text, length]) => text.repeat(length)),
);
const step = fc.record({
  action: fc.constantFrom('head', 'tail', 'insert', 'insert', 'insert', 'set', 'delete', 'cut', 'get'),
  position: fc.nat(),
  span: fc.nat(12),
  item,
});

test('a list behaves as an array does, packed, chained and packed again', () => {
  const changes = new Set<string>();
  const steps = fc.array(step, { maxLength: 150, size: 'max' });
  const property = fc.property(fc.constantFrom(0, 1, 3, 8, -1, -5), steps, (limit, steps) => {
    const db = scratchDatabase({ 'list-max-listpack-size': limit });
    const model: string[] = [];
    for (const { action, position, span, item } of steps) {
      const list = db.editOrCreate('k', listType);
      const before = list.encoding;
      const index = position % Math.max(model.length, 1);
      if (action === 'head' || action === 'tail') {
        list.push(action, item);
        model.splice(action === 'head' ? 0 : model.length, 0, item);
      } else if (action === 'insert' || model.length === 0) {
        list.insert(index, item);
        model.splice(index, 0, item);
      } else if (action === 'set') {
        list.set(index, item);
        model[index] = item;
      } else if (action === 'get') {
        expect(list.holds(index, item)).toBe(model[index] === item);
      } else {
        list.delete(index, model.splice(index, action === 'cut' ? span : 1).length);
      }
      changes.add(`${before} ${list.encoding}`);
      expect(list.length).toBe(model.length);
      if (index < model.length) expect(list.get(index) === model[index]).toBe(true);
    }
    const list = db.editOrCreate('k', listType);
    expect([...list]).toEqual(model);
    expect([...db.open(db.copyIn('copy', db, db.peek('k')), listType)]).toEqual(model);
    expect(model.map(() => list.pop('tail'))).toEqual(model.toReversed());
  });
  fc.assert(property);
  expect([...changes]).toEqual(expect.arrayContaining(['listpack quicklist', 'quicklist listpack']));
});

test('a chain that is thinned out gives its memory back', () => {
  const db = scratchDatabase();
  const list = db.editOrCreate('k', listType);
  for (let i = 0; i < 50_000; i++) list.push('tail', `item:${i}`);
  const chain = db.peek('k').boxed;
  const full = chain.bytes;
  expect(chain).toBeInstanceOf(ChunkChain);
  expect(full).toBeLessThan(50_000 * 14);
  for (let index = 0; index < list.length; index++) list.delete(index, Math.min(19, list.length - index));
  expect(list.length).toBe(2500);
  expect(chain.bytes).toBeLessThan(full / 8);
  expect(chain.bytes).toBeGreaterThan(2500 * 10);
});
