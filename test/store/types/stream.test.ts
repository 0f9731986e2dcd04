import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Config } from '../../../src/config/config.ts';
import { type StreamEntry, StreamValue } from '../../../src/store/types/stream.ts';
import { compareIds, idAfter, MAX_ID, MIN_ID, UINT64_MAX } from '../../../src/store/types/stream-id.ts';

function create(blockEntries = 100) {
  return new StreamValue({ ...new Config([]).values, 'stream-node-max-entries': blockEntries });
}

const half = fc.oneof(
  fc.nat(6),
  fc.constantFrom(2 ** 31, 2 ** 53 - 1, 2n ** 53n, 2n ** 53n + 1n, UINT64_MAX - 1n, UINT64_MAX),
);
const id = fc.record({ ms: half, seq: half }, { noNullPrototype: true });
const fields = fc
  .array(fc.tuple(fc.constantFrom('f', 'g', ''), fc.constantFrom('', 'v', '\xff'.repeat(900))), {
    minLength: 1,
    maxLength: 2,
  })
  .map((pairs) => pairs.flat());
const byId = (left, right) => compareIds(left.id, right.id);
const between = (start, end) => (each) => compareIds(each.id, start) >= 0 && compareIds(each.id, end) <= 0;

const change = fc.oneof(
  { weight: 6, arbitrary: fc.record({ kind: fc.constant('append'), id, fields }) },
  { weight: 2, arbitrary: fc.record({ kind: fc.constant('delete'), pick: fc.nat() }) },
  fc.record({ kind: fc.constant('trim'), maxLength: fc.nat(30) }),
  fc.record({ kind: fc.constant('trim-before'), pick: fc.nat(3) }),
);

test('a stream behaves as a list of entries, whatever the size of its blocks', () => {
  const changes = fc.array(change, { maxLength: 100, size: 'max' });
  fc.assert(
    fc.property(fc.nat(6), changes, id, id, (blockEntries, steps, start, end) => {
      const stream = create(blockEntries);
      const emptyBytes = stream.bytes;
      const model: StreamEntry[] = [];
      for (const step of steps) {
        if (step.kind === 'append') {
          // It goes by the last entry, not by the last ID, as a stream does after XSETID.
          const last = model.at(-1)?.id ?? MIN_ID;
          const next = compareIds(step.id, last) > 0 ? step.id : idAfter(last);
          if (next === undefined) continue;
          stream.append(next, step.fields);
          model.push({ id: next, fields: step.fields });
        } else if (step.kind === 'trim') {
          expect(stream.trim(step)).toBe(model.splice(0, model.length - step.maxLength).length);
        } else if (model.length > 0) {
          const index = step.pick % model.length;
          const picked = model[index].id;
          if (step.kind === 'delete')
            expect([stream.delete(picked), stream.has(picked)]).toEqual([true, false]);
          else expect(stream.trim({ minId: picked })).toBe(index);
          if (step.kind === 'delete') model.splice(index, 1);
          else model.splice(0, index);
        }
      }
      const copy = stream.copy();
      expect([stream.length, stream.firstId]).toEqual([model.length, model[0]?.id ?? MIN_ID]);
      expect(model.map((each) => stream.get(each.id))).toEqual(model);
      expect([...stream.range(start, end)]).toEqual(model.filter(between(start, end)));
      expect([...stream.range(start, end, true)]).toEqual(model.filter(between(start, end)).reverse());
      expect(stream.count(start, end, 20)).toBe(Math.min(model.filter(between(start, end)).length, 20));
      stream.trim({ maxLength: 0 });
      expect(stream.bytes).toBe(emptyBytes);
      expect([...copy.range()]).toEqual(model);
    }),
    { numRuns: 300 },
  );
});

test.each([false, true])('entries can be deleted during a walk (reverse: %s)', (reverse) => {
  const stream = create(3);
  for (let ms = 1; ms <= 10; ms++) stream.append({ ms, seq: 0 }, ['f', 'v']);
  const seen = [];
  for (const entry of stream.range(MIN_ID, MAX_ID, reverse)) {
    seen.push(entry.id.ms);
    stream.delete(entry.id);
    stream.delete({ ms: Number(entry.id.ms) + (reverse ? -1 : 1), seq: 0 });
  }
  expect(seen).toEqual(reverse ? [10, 8, 6, 4, 2] : [1, 3, 5, 7, 9]);
  expect(stream.length).toBe(0);
});

test('an approximate trim removes whole blocks, up to its limit', () => {
  const stream = create(10);
  for (let ms = 1; ms <= 100; ms++) stream.append({ ms, seq: 0 }, ['f', 'v']);
  expect(stream.trim({ maxLength: 55, approximate: true, limit: 25 })).toBe(20);
  expect(stream.trim({ maxLength: 55, approximate: true })).toBe(20);
});

test('pending entries behave as a map from IDs, for the group and for each consumer', () => {
  const name = fc.constantFrom('ann', 'bob', 'cy');
  const deliveryCount = fc.constantFrom(0, 1, 2n ** 63n - 1n);
  const step = fc.oneof(
    { weight: 12, arbitrary: fc.record({ kind: fc.constant('set'), id, name, deliveryCount }) },
    { weight: 4, arbitrary: fc.record({ kind: fc.constant('acknowledge'), id }) },
    fc.record({ kind: fc.constant('dismiss'), name }),
  );
  const described = (entries) =>
    [...entries].map(({ id, consumer, deliveryCount }) => ({ id, name: consumer.name, deliveryCount }));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 150, size: 'max' }), id, id, (steps, start, end) => {
      const stream = create();
      const emptyBytes = stream.bytes;
      const group = stream.createGroup('g', MIN_ID, undefined);
      let model = [];
      for (const { kind, ...each } of steps) {
        const consumer = each.name && (group.consumer(each.name) ?? group.createConsumer(each.name, 0));
        const kept = model.filter((old) =>
          kind === 'dismiss' ? old.name !== each.name : byId(old, each) !== 0,
        );
        if (kind === 'set') group.setPending({ ...each, consumer, deliveryTime: 1 });
        else if (kind === 'dismiss') group.deleteConsumer(consumer);
        else expect(group.deletePending(each.id)).toBe(kept.length < model.length);
        model = kind === 'set' ? [...kept, each].sort(byId) : kept;
      }
      expect(described(group.pending(start, end))).toEqual(model.filter(between(start, end)));
      expect(described(stream.copy().groups[0].pending())).toEqual(model);
      for (const consumer of group.consumers) {
        const own = model.filter((each) => each.name === consumer.name);
        expect(described(group.pending(MIN_ID, MAX_ID, consumer))).toEqual(own);
      }
      expect(stream.bytes).toBe(emptyBytes + group.bytes);
      stream.deleteGroup('g');
      expect(stream.bytes).toBe(emptyBytes);
    }),
  );
});
