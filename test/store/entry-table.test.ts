import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BatchLookup } from '../../src/store/batch-lookup.ts';
import { EntryTable } from '../../src/store/entry-table.ts';

type Model = Map<string, { text: string; expiry?: number | bigint }>;

const contentsOf = (table: EntryTable): Model =>
  new Map([...table].map(({ key, text, expiry }) => [key, { text, expiry }]));

const key = fc.oneof(
  fc.nat(40).map((n) => `key:${n}`),
  fc.constantFrom('', '\0\xff', 'k'.repeat(300)),
);
const text = fc
  .tuple(fc.constantFrom('a', '\xfe', 'xy'), fc.oneof(fc.nat(200), fc.nat(200_000)))
  .map(([unit, count]) => unit.repeat(count));
const expiry = fc.option(fc.oneof(fc.integer(), fc.maxSafeNat(), fc.constant(2n ** 63n - 1n)), {
  nil: undefined,
});
const step = fc.oneof(
  fc.record({ do: fc.constant('set'), key, text }),
  fc.record({ do: fc.constant('splice'), key, text, at: fc.nat(), removed: fc.nat() }),
  fc.record({ do: fc.constant('expire'), key, expiry }),
  fc.record({ do: fc.constant('delete'), key }),
);

test('payloads and expiries follow a Map through every kind of change', () => {
  fc.assert(
    fc.property(fc.array(step, { maxLength: 200, size: 'max' }), (steps) => {
      const table = new EntryTable();
      const model: Model = new Map();
      for (const each of steps) {
        const known = model.get(each.key);
        const entry = table.find(each.key);
        if (each.do === 'set') {
          table.findOrAdd(each.key).text = each.text;
          model.set(each.key, { text: each.text, expiry: known?.expiry });
        } else if (each.do === 'delete') {
          expect(table.delete(each.key)).toBe(model.delete(each.key));
        } else if (known && each.do === 'expire') {
          entry.expiry = each.expiry;
          known.expiry = each.expiry;
        } else if (known) {
          const at = each.at % (known.text.length + 1);
          const removed = each.removed % (known.text.length - at + 1);
          entry.splice(at, removed, each.text.length);
          entry.bytes.write(each.text, entry.start + at, 'latin1');
          known.text = known.text.slice(0, at) + each.text + known.text.slice(at + removed);
        }
        const expiries = [...model.values()].flatMap((value) =>
          value.expiry === undefined ? [] : Number(value.expiry),
        );
        expect(table.nextExpiry).toBe(expiries.length === 0 ? undefined : Math.min(...expiries));
      }
      expect(contentsOf(table)).toEqual(model);
      for (const entry of table) entry.remove();
      expect([table.size, table.arena.usedBytes, table.expiringCount]).toEqual([0, 0, 0]);
    }),
    { numRuns: 40 },
  );
});

test('a scan returns each key that stays exactly once, while the table grows and shrinks', () => {
  const sizes = fc.array(fc.oneof(fc.nat(50), fc.nat(120_000)), { minLength: 1, maxLength: 6 });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 500 }), sizes, (stayers, targets) => {
      const table = new EntryTable();
      const staying = Array.from({ length: stayers }, (_, i) => `stay:${i}`);
      for (const name of staying) table.add(name, 0);
      let passing = 0;
      const seen = [];
      for (let cursor: number | undefined, round = 0; cursor !== 0; round++) {
        for (; passing < (targets[round] ?? passing); passing++) table.add(`pass:${passing}`, 0);
        while (passing > (targets[round] ?? passing)) expect.assert(table.delete(`pass:${--passing}`));
        const page = table.scan(cursor ?? 0, Math.ceil(table.size / 10));
        seen.push(...page.entries.map((entry) => entry.key));
        cursor = page.cursor;
      }
      expect(seen.filter((name) => name.startsWith('stay')).sort()).toEqual(staying.sort());
      expect([...table]).toHaveLength(stayers + passing);
    }),
    { numRuns: 15 },
  );
});

test('an emptied table gives its slabs and its index back', () => {
  const table = new EntryTable();
  for (let i = 0; i < 100_000; i++) table.add(`key:${i}`, 40).expiry = (i * 7919) % 100_000;
  const reserved = table.arena.reservedBytes;
  for (let time = 0; time < 100_000; time++) {
    const soonest = table.soonestExpiring();
    expect.assert(soonest.expiry === time);
    soonest.remove();
  }
  expect(table.arena.reservedBytes).toBeLessThan(reserved / 10);
  expect(table.bytes).toBe(new EntryTable().bytes);
});

test('two views of a key stay in step when it moves, and throw once it has gone', () => {
  const table = new EntryTable();
  const [first, second] = [table.findOrAdd('k'), table.findOrAdd('k')];
  first.text = 'x'.repeat(1000);
  expect(second.text).toBe('x'.repeat(1000));
  second.remove();
  expect(() => first.text).toThrow('after its key was removed');
});

test('a random key is any key, evenly', () => {
  const table = new EntryTable();
  for (let i = 0; i < 49_200; i++) table.add(String(i), 0);
  const counts = new Array(10).fill(0);
  for (let i = 0; i < 50_000; i++) counts[Number(table.random().key) % 10]++;
  for (const count of counts) expect(Math.abs(count - 5000)).toBeLessThan(500);
});

test("a batch look-up from raw bytes finds what the keys' strings find, also after the table has changed", () => {
  const name = fc.uint8Array({ maxLength: 21 }).map((bytes) => Buffer.from(bytes).toString('latin1'));
  const request = fc.record({
    name,
    isStored: fc.boolean(),
    after: fc.constantFrom('keep', 'grow', 'delete'),
  });
  fc.assert(
    fc.property(fc.array(request, { minLength: 1, maxLength: 16 }), (once) => {
      const requests = [...once, ...once];
      const table = new EntryTable();
      const model = new Map(once.filter(({ isStored }) => isStored).map(({ name }) => [name, 'v']));
      for (const [name, text] of model) table.findOrAdd(name).text = text;
      const lookup = new BatchLookup(requests.length);
      let input = '';
      for (const [position, { name }] of requests.entries()) {
        lookup.place(position, input.length, name.length);
        input += name;
      }
      lookup.run(table, new DataView(Uint8Array.from(Buffer.from(input, 'latin1')).buffer), requests.length);
      for (const [position, { name, after }] of requests.entries()) {
        lookup.announce(position, name);
        expect(table.find(name)?.text).toBe(model.get(name));
        if (after === 'delete') expect(table.delete(name)).toBe(model.delete(name));
        if (after !== 'grow') continue;
        model.set(name, `${model.get(name)}`.padEnd(40 * position));
        table.findOrAdd(name).text = model.get(name);
      }
    }),
  );
});
