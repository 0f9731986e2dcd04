import { expect } from 'vitest';
import { test } from '../support/server.ts';
import { expectReplies, recordEvents } from '../support/transcripts.ts';

const members = (count: number) => Array.from({ length: count }, (_, i) => `m${i}`);

test('a stored result may replace one of its operands, and an empty one deletes', async ({
  client,
  server,
}) => {
  await expectReplies(client, [['SADD a 1 2 3'], ['SADD b 3 4'], ['EXPIRE a 100'], ['SET s v']]);
  const events = recordEvents(server);
  await expectReplies(client, [
    ['SUNIONSTORE a a b missing', 4],
    ['TTL a', -1],
    ['SDIFF a b', ['1', '2']],
    ['SINTERCARD 2 a b LIMIT 1', 1],
    ['SINTER missing s', /^WRONGTYPE/],
    ['SINTERSTORE s a missing', 0],
    ['EXISTS s', 0],
  ]);
  expect(events).toEqual(['sunionstore a', 'del s']);
});

test('SMOVE changes nothing unless it can move', async ({ client }) => {
  await expectReplies(client, [
    ['SADD a 1'],
    ['SET s v'],
    ['SMOVE a s 1', /^WRONGTYPE/],
    ['SMOVE a b 2', 0],
    ['SMOVE a a 1', 1],
    ['EXISTS b', 0],
    ['SMOVE a b 1', 1],
    ['EXISTS a', 0],
  ]);
});

test('SPOP replicates the members that it chose', async ({ client, server }) => {
  await client.call('SADD', 't', ...members(1500));
  const effects = server.recordEffects();
  const popped = [await client.call('SPOP t'), ...(await client.call('SPOP t 1200'))];
  expect(effects.flat().flatMap((effect) => effect.replace('SREM t ', '').split(' '))).toEqual(popped);
  expect([...popped, ...(await client.call('SPOP t 299'))].sort()).toEqual(members(1500).sort());
  expect(effects.at(-1)).toEqual(['UNLINK t']);
});

test.for([30, 300])('SRANDMEMBER reaches all of %i members, whatever the count', async (size, { client }) => {
  await client.call('SADD', 't', ...members(size));
  for (const count of [size / 5, size / 2, size, -size / 2, -2 * size]) {
    const draws = await Promise.all(
      Array.from({ length: 150 }, () => client.call('SRANDMEMBER', 't', count)),
    );
    for (const draw of draws) expect(count > 0 ? new Set(draw).size : draw.length).toBe(Math.abs(count));
    expect(new Set(draws.flat())).toEqual(new Set(members(size)));
  }
});

test('a count that would make a huge reply is refused', async ({ client }) => {
  await client.call('SADD', 't', 'x'.repeat(100_000));
  await expectReplies(client, [
    ['SRANDMEMBER t -9000000000000000000', /value is out of range/],
    ['SRANDMEMBER t -100000', /value is out of range/],
    ['SRANDMEMBER missing -9000000000000000000', []],
  ]);
  expect(await client.call('SRANDMEMBER t 9000000000000000000')).toHaveLength(1);
});
