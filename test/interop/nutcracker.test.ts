import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { TestClient } from '../support/client.ts';
import { startWithClient, TALLY } from '../support/durability.ts';
import { freePort, Running, requirePeer } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { repliesTo } from '../support/transcripts.ts';

test("twemproxy shards keys and scripts over three servers, and reaches a module's command through EVAL", async ({
  start,
  scratch,
  skip,
}) => {
  const program = requirePeer('nutcracker', skip);
  const shards = await Promise.all([1, 2, 3].map(() => startWithClient(start, { flags: TALLY })));
  const [port, statisticsPort, file] = [
    await freePort(),
    await freePort(),
    join(scratch(), 'nutcracker.yml'),
  ];
  const servers = shards.map(({ server }, i) => `    - 127.0.0.1:${server.port}:1 shard${i}\n`).join('');
  writeFileSync(
    file,
    `main:\n  listen: 127.0.0.1:${port}\n  redis: true\n  hash: murmur\n  hash_tag: "{}"\n  servers:\n${servers}`,
  );
  new Running(program, ['--conf-file', file, '--stats-addr', '127.0.0.1', '--stats-port', statisticsPort]);
  await expect.poll(async () => (await TestClient.connect(port)).close()).toBeUndefined();
  const client = await TestClient.connect(port);

  const keys = Array.from({ length: 60 }, (_, i) => `key:${i}`);
  await repliesTo(
    client,
    keys.map((key) => `SET ${key} ${key}`),
  );
  expect(await client.call('MGET', ...keys)).toEqual(keys);
  for (const key of keys) {
    expect(await client.call('EVAL', "return redis.call('GET', KEYS[1])", 1, key)).toBe(key);
    expect(
      await client.call('EVAL', "#!js\nreturn redis.call('TALLY.ADD', KEYS[0], 2)", 1, `{${key}}:sum`),
    ).toBe(2);
  }
  const sizes = await Promise.all(shards.map((shard) => shard.client.call('DBSIZE')));
  expect([Math.min(...sizes) > 0, sizes[0] + sizes[1] + sizes[2]]).toEqual([true, 120]);

  for (const line of [
    'TALLY.GET key:1',
    'FCALL f 1 key:1',
    'MULTI',
    'XLEN key:1',
    'BLPOP key:1 1',
    'HELLO 3',
    'SUBSCRIBE news',
    'HTTL key:1 FIELDS 1 f',
  ]) {
    await expect((await TestClient.connect(port)).call(line), line).rejects.toThrow('connection closed');
  }
});
