import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Config } from '../../src/config/config.ts';
import { systemClock } from '../../src/store/clock.ts';
import { Keyspace } from '../../src/store/keyspace.ts';
import { Snapshot } from '../../src/store/snapshot.ts';

const createKeyspace = () => new Keyspace(new Config([]).values, systemClock);
const id = fc.nat(2);
const key = fc.nat(400).map((n) => `key:${n}`);

const change = fc.oneof(
  {
    weight: 8,
    arbitrary: fc.tuple(id, key).map(
      ([db, name]) =>
        (keyspace: Keyspace) =>
          keyspace.databases[db].setString(name, 'later'),
    ),
  },
  {
    weight: 8,
    arbitrary: fc.tuple(id, key).map(
      ([db, name]) =>
        (keyspace: Keyspace) =>
          keyspace.databases[db].delete(name),
    ),
  },
  {
    weight: 4,
    arbitrary: fc.tuple(id, key, id).map(([from, name, to]) => ({ databases }: Keyspace) => {
      const entry = databases[from].write(name);
      if (entry !== undefined) databases[to].moveIn(`${name}0`, databases[from], entry);
    }),
  },
  { weight: 1, arbitrary: id.map((db) => (keyspace: Keyspace) => keyspace.flush(db)) },
  {
    weight: 1,
    arbitrary: fc.tuple(id, id).map(
      ([first, second]) =>
        (keyspace: Keyspace) =>
          keyspace.swap(first, second),
    ),
  },
);

test('a snapshot visits each key of its moment once, as it was, whatever happens meanwhile', () => {
  const slices = fc.array(fc.array(change, { maxLength: 30 }), { minLength: 10, maxLength: 40 });
  fc.assert(
    fc.property(
      fc.uniqueArray(fc.nat(900), { minLength: 100, maxLength: 600 }),
      slices,
      (numbers, changes) => {
        const keyspace = createKeyspace();
        for (const n of numbers) keyspace.databases[n % 2].setString(`key:${n >> 1}`, 'first');
        const visited: string[] = [];
        const snapshot = new Snapshot(keyspace, (db, _, entry) =>
          visited.push(`${db} ${entry.key} ${entry.text}`),
        );
        for (const slice of changes) {
          for (const apply of slice) apply(keyspace);
          snapshot.step(8);
        }
        while (!snapshot.isDone) snapshot.step(8);
        expect(visited.sort()).toEqual(numbers.map((n) => `${n % 2} key:${n >> 1} first`).sort());
        expect(keyspace.databases.filter(({ guard }) => guard !== undefined)).toEqual([]);
      },
    ),
    { numRuns: 40 },
  );
});

test('a value of a flushed database is disposed of when the snapshot lets go of it, and only then', () => {
  const keyspace = createKeyspace();
  const disposed: number[] = [];
  for (const db of [0, 1]) {
    const value = { bytes: 1, copy: () => value, dispose: () => disposed.push(db) };
    keyspace.databases[db].table.add('key', 0).box(value);
  }
  const snapshot = new Snapshot(keyspace, () => {});
  keyspace.flush(0);
  expect(disposed).toEqual([]);
  snapshot.close();
  expect(disposed).toEqual([0]);
});
