import { expect } from 'vitest';
import { spawnGraftkvUnder } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { expectReplies } from '../support/transcripts.ts';

test("a command that would hold more of the store than fits in Node's heap gets -OOM", async ({
  scratch,
}) => {
  const { client } = await spawnGraftkvUnder('--max-old-space-size=48', scratch());
  const fill = `for i = 1, 7000 do
    local name = string.rep('x', 8000) .. i
    redis.call('SET', name, '') redis.call('SADD', 'set', name) redis.call('ZADD', 'places', 0, name)
  end`;
  await client.call('EVAL', fill, 0);
  const lines = [
    'KEYS *',
    'SRANDMEMBER set -7000',
    'SUNION set',
    'SORT set ALPHA',
    'GEORADIUS places 0 0 40000 km',
  ];
  await expectReplies(
    client,
    lines.map((line) => [line, /^OOM .*heap/]),
  );
  expect(await client.call('SMEMBERS set')).toHaveLength(7000);
});
