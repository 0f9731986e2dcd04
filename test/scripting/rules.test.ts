// The rules that the core holds every script to, whatever its language.
import { describe, expect } from 'vitest';
import { send } from '../engines/replies.ts';
import type { TestClient } from '../support/client.ts';
import { replicaOf, startWithClient } from '../support/durability.ts';
import { connectAs } from '../support/login.ts';
import { freePort } from '../support/processes.ts';
import { test } from '../support/server.ts';

describe.for(['lua', 'js'])('in %s', (engine) => {
  /** Runs `lines` as a script with these flags, which returns the last one's reply. */
  function run(client: TestClient, flags: string, lines: string[], command = 'EVAL') {
    const calls = lines.map((line) => `redis.call('${line.split(' ').join("', '")}')`);
    const code = [`#!${engine} flags=${flags}`, ...calls.slice(0, -1), `return ${calls.at(-1)}`].join('\n');
    return send(client, command, code, 0);
  }

  test('no-writes refuses whatever would replicate, and EVAL_RO needs it', async ({ client }) => {
    for (const line of ['SET k v', 'PUBLISH channel hello'])
      expect(await run(client, 'no-writes', [line])).toMatch('not allowed from read-only scripts');
    expect(await run(client, '', ['EXISTS k'], 'EVAL_RO')).toMatch('script with write flag using *_ro');
    expect(await run(client, 'no-writes', ['EXISTS k'], 'EVAL_RO')).toBe(':0');
    expect(await run(client, 'no-such', ['PING'])).toBe('-ERR Unexpected flag in script shebang: no-such');
  });

  test('over maxmemory, only no-writes and allow-oom let a script start', async ({ client }) => {
    await client.call('CONFIG SET maxmemory 1');
    expect(await run(client, '', ['EXISTS k'])).toMatch(/^-OOM/);
    expect(await run(client, 'no-writes', ['EXISTS k'])).toBe(':0');
    expect(await run(client, 'allow-oom', ['INCR k'])).toBe(':1');
  });

  test('a replica runs only no-writes scripts, and a stale one needs allow-stale too', async ({ start }) => {
    const { client } = await startWithClient(start, { flags: replicaOf(await freePort()) });
    expect(await run(client, '', ['EXISTS k'])).toMatch(/^-READONLY/);
    expect(await run(client, 'no-writes', ['EXISTS k'])).toBe(':0');
    await client.call('CONFIG SET replica-serve-stale-data no');
    expect(await run(client, 'no-writes', ['ECHO hi'])).toMatch(/^-MASTERDOWN/);
    expect(await run(client, 'no-writes,allow-stale', ['ECHO hi'])).toBe('$hi');
    expect(await run(client, 'no-writes,allow-stale', ['EXISTS k'])).toMatch('on a stale replica');
  });

  test("its commands run as the caller's user", async ({ server, client }) => {
    const ann = await connectAs(server, client, 'ann', '~own:* +eval +incr +select db=0');
    expect(await run(ann, '', ['INCR own:1'])).toBe(':1');
    for (const lines of [['INCR other'], ['DEL own:1'], ['SELECT 1', 'INCR own:1']])
      expect(await run(ann, '', lines)).toMatch(/^-ERR ACL failure in script/);
    expect(await run(client, '', ['INCR other'])).toBe(':1');
  });

  test('it cannot block, nest, or take over the connection', async ({ client }) => {
    for (const line of ['MULTI', 'SUBSCRIBE a', 'EVAL 1 0', 'SCRIPT FLUSH', 'HELLO 3'])
      expect(await run(client, '', [line])).toMatch('not allowed from script');
    expect(await run(client, '', ['BLPOP empty 0'])).toBeNull();
  });

  test('it replicates as its effects, in one unit, even if it then fails', async ({
    server,
    client,
    clock,
  }) => {
    const units = server.recordEffects();
    await run(client, '', ['SADD s a', 'EXISTS s', 'SET k v PX 5', 'INCR k', 'DEL s']);
    await run(client, '', ['GET k']);
    expect(units).toEqual([['SADD s a', `SET k v PXAT ${clock.now() + 5}`]]);
  });

  test("SELECT starts from the caller's database, and lasts until the script ends", async ({ client }) => {
    await client.call('SELECT 2');
    await run(client, '', ['SET k two', 'SELECT 3', 'SET k three']);
    expect([await client.call('GET k'), await run(client, '', ['GET k'])]).toEqual(['two', '$two']);
    expect(await run(client, '', ['SELECT 3', 'GET k'])).toBe('$three');
  });

  test('time stands still, so no key expires half way', async ({ server, client, clock }) => {
    const now = clock.now.bind(clock);
    let drift = 0;
    clock.now = () => now() + 1000 * drift;
    server.parts.core.executor.observers.add({ ran: () => drift++ });
    expect(await run(client, '', ['SET k v PX 5', 'PING', 'PTTL k'])).toBe(':5');
    expect(await client.call('EXISTS k')).toBe(0);
  });
});

test('a script with no shebang meets maxmemory at its first write, and never after', async ({ client }) => {
  await client.call('SET old v');
  await client.call('CONFIG SET maxmemory 1');
  expect(await send(client, 'EVAL', "return redis.call('GET', 'old')", 0)).toBe('$v');
  expect(await send(client, 'EVAL', "return redis.call('INCR', 'k')", 0)).toMatch(/^-OOM/);
  expect(await send(client, 'EVAL', "redis.call('DEL', 'old') return redis.call('INCR', 'k')", 0)).toBe(':1');
});

test.for([
  ['a byte-order mark', '\xef\xbb\xbf', '\n'],
  ['CRLF', '', '\r\n'],
])('scripts and libraries may have %s', async ([, mark, end], { client }) => {
  expect(await client.call('EVAL_RO', `${mark}#!lua flags=no-writes${end}return 1${end}`, 0)).toBe(1);
  const library = `${mark}#!js name=lib${end}redis.registerFunction('f', () => 2)${end}`;
  expect([await client.call('FUNCTION', 'LOAD', library), await client.call('FCALL f 0')]).toEqual([
    'lib',
    2,
  ]);
});

test('a refusal that a script catches is no failure of the script', async ({ client }) => {
  await client.call('EVAL', "redis.pcall('GET') return 1", 0);
  expect(await client.info('cmdstat_eval')).toMatch(/failed_calls=0/);
  await client.exact('EVAL', "return redis.pcall('GET')", 0);
  expect(await client.info('cmdstat_eval')).toMatch(/failed_calls=1/);
});
