import { expect } from 'vitest';
import { test } from '../support/server.ts';

test('after scattered deletions the cron gives slabs back, and every key is as it was', async ({
  server,
  client,
  clock,
}) => {
  const db = server.parts.core.keyspace.databases[0];
  for (let i = 0; i < 200_000; i++) {
    db.setString(`key:${i}`, String(i).padEnd(100), i % 20 === 0 ? clock.now() + 1e9 + i : undefined);
    if (i === 1000) await client.call('XADD', 'stream'.padEnd(110), '1-1', 'a', 'b');
  }
  for (let i = 0; i < 200_000; i++) if (i % 10 !== 0) db.delete(`key:${i}`);
  const digest = await client.call('DEBUG DIGEST');
  const { arena } = db.table;
  expect(arena.reservedBytes).toBeGreaterThan(5 * arena.usedBytes);
  clock.advance(60_000);
  expect(arena.reservedBytes).toBeLessThan(2 * arena.usedBytes);
  expect(await client.call('DEBUG DIGEST')).toBe(digest);
  expect(db.table.soonestExpiring().key).toBe('key:0');
});
