import { expect, type TestContext } from 'vitest';
import { encodeRequest } from '../../src/resp/request-parser.ts';
import { freePort, Running, requirePeer } from '../support/processes.ts';
import { type TestServer, test } from '../support/server.ts';

async function redisCli(skip: TestContext['skip'], { port }: TestServer, args: string[], input = '') {
  const cli = new Running(requirePeer('redis-cli', skip), ['-h', '127.0.0.1', '-p', port, ...args]);
  cli.child.stdin.end(input);
  expect(await cli.exited, cli.output).toBe(0);
  return cli.output;
}

test('redis-cli fills the server by --pipe, and walks it by --scan, --bigkeys and --memkeys', async ({
  server,
  skip,
}) => {
  const keys = Array.from({ length: 2000 }, (_, i) => `key:${i}`);
  const commands = [...keys.map((key) => ['SET', key, 'v']), ['RPUSH', 'queue', ...keys]];
  expect(await redisCli(skip, server, ['--pipe'], commands.map(encodeRequest).join(''))).toContain(
    'errors: 0, replies: 2001',
  );
  const scanned = await redisCli(skip, server, ['--scan', '--pattern', 'key:*']);
  expect(scanned.trim().split('\n').sort()).toEqual(keys.sort());
  expect(await redisCli(skip, server, ['--bigkeys'])).toMatch(/Biggest +list found .*queue.* has 2000 items/);
  expect(await redisCli(skip, server, ['--memkeys'])).toMatch(/Biggest +list found .*queue.* has \d+ bytes/);
});

test('redis-cli builds its help from COMMAND DOCS', async ({ server, skip }) => {
  const help = await redisCli(skip, server, ['help', 'client', 'pause']);
  expect(help).toContain('timeout [WRITE|ALL]');
});

test("Prometheus's exporter finds the server up, with memory, keyspace and command figures", async ({
  server,
  client,
  skip,
}) => {
  await Promise.all([client.call('SET a 1'), client.call('SET b 1 EX 100')]);
  const address = `127.0.0.1:${await freePort()}`;
  const flags = [
    '-redis.addr',
    `redis://127.0.0.1:${server.port}`,
    '-web.listen-address',
    address,
    '-export-client-list',
  ];
  const exporter = new Running(requirePeer('prometheus-redis-exporter', skip), flags);
  const scrape = async () => (await fetch(`http://${address}/metrics`)).text();
  await expect.poll(scrape).toContain('\nredis_up 1\n');
  const metrics = await scrape();
  for (const line of [
    `redis_memory_used_bytes ${await client.info('used_memory')}`,
    'redis_db_keys{db="db0"} 2',
    'redis_db_keys_expiring{db="db0"} 1',
    'redis_commands_total{cmd="set"} 2',
    'redis_config_maxclients 10000',
    'redis_exporter_last_scrape_error{err=""} 0',
  ]) {
    expect(metrics).toContain(`\n${line}\n`);
  }
  expect(exporter.output).not.toContain('level=error');
});
