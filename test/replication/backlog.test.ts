import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Backlog } from '../../src/replication/backlog.ts';

test('a backlog gives back exactly the bytes from any offset that it still has', () => {
  const appends = fc.array(fc.oneof(fc.nat(40_000), fc.constant(16_384)), { maxLength: 12 });
  fc.assert(
    fc.property(
      fc.nat(),
      appends,
      fc.integer({ min: 1, max: 60_000 }),
      fc.nat(80_000),
      (origin, lengths, size, back) => {
        const backlog = new Backlog(origin);
        const chunks = lengths.map((length, i) => Buffer.alloc(length, `chunk ${i};`));
        for (const chunk of chunks) {
          backlog.append(chunk);
          backlog.trim(size);
        }
        const all = Buffer.concat(chunks);
        const found = backlog.since(origin + all.length - back);
        expect(backlog.length).toBeGreaterThanOrEqual(Math.min(size, all.length));
        expect(backlog.length).toBeLessThan(size + 16_384);
        expect(found && Buffer.concat(found).equals(all.subarray(all.length - back))).toBe(
          back <= backlog.length || undefined,
        );
        expect(backlog.since(backlog.end + 1)).toBeUndefined();
      },
    ),
  );
});
