import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { expect, onTestFinished } from 'vitest';
import { replicaOf, SYNC_AT_ONCE, TALLY, untilInfo } from '../support/durability.ts';
import { freePort, Running, requirePeer, spawnGraftkv } from '../support/processes.ts';
import { test } from '../support/server.ts';

test('Sentinel fails a killed primary over, a client follows, and no confirmed write is lost', async ({
  scratch,
  skip,
}) => {
  const program = requirePeer('redis-sentinel', skip);
  const primary = await spawnGraftkv(scratch(), [...TALLY, ...SYNC_AT_ONCE]);
  const replica = await spawnGraftkv(scratch(), [...TALLY, ...replicaOf(primary.port)]);
  await untilInfo(replica.client, 'master_link_status', 'up');

  const [dir, port] = [scratch(), await freePort()];
  const monitoring = [
    `monitor main 127.0.0.1 ${primary.port} 1`,
    'down-after-milliseconds main 1500',
    'failover-timeout main 5000',
  ];
  const lines = [
    `port ${port}`,
    'bind 127.0.0.1',
    `dir ${dir}`,
    ...monitoring.map((line) => `sentinel ${line}`),
  ];
  writeFileSync(join(dir, 'sentinel.conf'), lines.join('\n'));
  const sentinel = new Running(program, [join(dir, 'sentinel.conf')]);
  await expect.poll(() => sentinel.output).toMatch('+slave slave');

  const client = new Redis({
    sentinels: [{ host: '127.0.0.1', port }],
    name: 'main',
    maxRetriesPerRequest: null,
  });
  client.on('error', () => {});
  onTestFinished(() => client.disconnect());
  let confirmed = 0;
  for (let i = 0; i < 50; i++) {
    const count = Number(await client.call('TALLY.ADD', 'sum', 1));
    if ((await client.wait(1, 0)) === 1) confirmed = count;
  }
  await primary.kill();

  await expect.poll(() => sentinel.output).toMatch('+switch-master');
  expect([confirmed, await client.call('TALLY.ADD', 'sum', 1)]).toEqual([50, 51]);
  // Sentinel has closed the promoted server's clients.
  const direct = await replica.connect();
  expect([await direct.info('role'), await direct.call('TALLY.GET sum')]).toEqual(['master', 51]);
});
