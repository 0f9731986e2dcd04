import { expect } from 'vitest';
import { test } from '../../support/server.ts';

const sectionsIn = (info: string) => [...info.matchAll(/^# (\w+)/gm)].map(([, name]) => name).join(' ');

test('INFO has the sections of Valkey, and each field once', async ({ client }) => {
  expect(sectionsIn(await client.call('INFO'))).toBe(
    'Server Clients Memory Persistence Stats Replication CPU Modules Errorstats Cluster Keyspace',
  );
  expect(sectionsIn(await client.call('INFO latencystats CPU nosuch'))).toBe('CPU Latencystats');
  const all: string = await client.call('INFO everything');
  const fields = all.match(/^(?!module:)\w+(?=:)/gm);
  expect(fields).toEqual([...new Set(fields)]);
  expect(all).not.toMatch(/NaN|undefined|Infinity/);
});

test('its figures follow what clients do, until RESETSTAT', async ({ client, clock }) => {
  clock.advance(100);
  const lines = [
    'SET a 1 EX 100',
    'SET b 1 EX 300',
    'SET c x',
    'GET a',
    'GET none',
    'INCR c',
    'GET',
    'LPOP a',
  ];
  await Promise.all(lines.map((line) => client.exact(line)));
  clock.advance(1000);
  const info = await client.call('INFO everything');
  for (const line of [
    'uptime_in_seconds:1',
    'connected_clients:1',
    'total_commands_processed:7',
    'instantaneous_ops_per_sec:7',
    'keyspace_hits:1',
    'keyspace_misses:1',
    'errorstat_ERR:count=2',
    'errorstat_WRONGTYPE:count=1',
    'db0:keys=3,expires=2,avg_ttl=199000',
  ]) {
    expect(info).toContain(`\r\n${line}\r\n`);
  }
  expect(info).toMatch(/cmdstat_get:calls=2,usec=\d+,usec_per_call=[\d.]+,rejected_calls=1,failed_calls=0/);
  expect(info).toMatch(/cmdstat_incr:calls=1,.*failed_calls=1/);
  expect(info).toMatch(/latency_percentiles_usec_set:p50=[\d.]+,p99=[\d.]+,p99.9=[\d.]+\r/);
  await client.call('CONFIG RESETSTAT');
  expect(await client.call('INFO everything')).not.toMatch(/cmdstat_get|errorstat_|usec_set|keyspace_hits:1/);
});

test('a failure counts against the command that failed, and against a script only if it ends it', async ({
  client,
}) => {
  const scripts = ['pcall', 'call'].map((how) => `EVAL redis.${how}('incr','k') 0`);
  for (const line of ['SET k text', 'MULTI', 'INCR k', 'EXEC', ...scripts]) await client.exact(line);
  expect(await client.info('cmdstat_incr')).toMatch(/failed_calls=3$/);
  expect(await client.info('cmdstat_exec')).toMatch(/failed_calls=0$/);
  expect(await client.info('cmdstat_eval')).toMatch(/^calls=2,.*failed_calls=1$/);
  expect(await client.info('total_error_replies')).toBe('3');
});

test('invented error codes cannot grow errorstats without end', async ({ server, client }) => {
  for (let i = 0; i < 200; i++) server.parts.core.statistics.errorReplied(`CODE${i} message`);
  expect((await client.call('INFO errorstats')).match(/errorstat_/g)).toHaveLength(129);
  expect(await client.info('errorstat_ERRORSTATS_OVERFLOW')).toBe('count=72');
  await client.exact('GET');
  expect(await client.info('errorstat_ERR')).toBe('count=1');
});

test("line breaks in users' text make no new field and no new reply", async ({ client }) => {
  await client.call('CONFIG', 'SET', 'availability-zone', 'a\r\nrole:evil');
  expect(await client.info('availability_zone')).toBe('a  role:evil');
  await expect(client.call('no\r\n+OK', 'x')).rejects.toThrow("unknown command 'no  +OK'");
  for (const name of ['__proto__', 'constructor']) {
    await expect(client.call(name)).rejects.toThrow('unknown command');
    await expect(client.call('CLIENT', name)).rejects.toThrow('unknown subcommand');
    await Promise.all([client.call('HSET', name, name, 'v'), client.call('ACL', 'SETUSER', name)]);
    expect(await client.call('HGETALL', name)).toEqual([name, 'v']);
  }
});

test('MEMORY and INFO account for a value as it comes and goes', async ({ client }) => {
  const empty = Number(await client.info('used_memory'));
  await client.call('SET', 'k', 'x'.repeat(100_000));
  const usage = await client.call('MEMORY USAGE k SAMPLES 0');
  expect(usage).toBeGreaterThan(100_000);
  expect(Math.abs(Number(await client.info('used_memory')) - empty - usage)).toBeLessThan(1000);
  await client.call('HELLO 3');
  expect(await client.call('MEMORY STATS')).toMatchObject({ 'keys.count': 1, 'startup.allocated': empty });
  await client.call('DEL k');
  expect([await client.call('MEMORY USAGE k'), Number(await client.info('used_memory'))]).toEqual([
    null,
    empty,
  ]);
  expect(Number(await client.info('used_memory_peak'))).toBeGreaterThan(100_000);
  expect(await client.call('MEMORY DOCTOR')).toBe('No memory problem was found.\n');
  expect(await client.call('MEMORY MALLOC-STATS')).toContain('heap_size_limit');
  expect(await client.call('MEMORY PURGE')).toBe('OK');
});

test("the scripts' memory has its _human fields", async ({ client }) => {
  await client.call('SCRIPT', 'LOAD', 'return 1');
  expect(await client.info('used_memory_scripts_human')).toBe('8B');
  expect(await client.info('used_memory_lua_human')).toMatch(/^\d+\.\d\dK$/);
});
