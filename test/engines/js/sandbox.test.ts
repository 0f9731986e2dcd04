import { expect } from 'vitest';
import { test } from '../../support/server.ts';
import { evaluate, send } from '../replies.ts';

const LIBRARY = "#!js name=kept\nconst answer = 42; redis.registerFunction('answer', () => answer)";

test('there is no way out to Node', async ({ client }) => {
  const script =
    "#!js\nreturn redis.call.constructor('return [typeof process, typeof require, typeof fetch]')()";
  expect(await evaluate(client, script)).toEqual(Array(3).fill('$undefined'));
});

test.for([
  'leak = 1',
  'globalThis.leak = 1',
  'redis.call = null',
  'Object.prototype.leak = 1',
  'Object.prototype.toString = null',
  'Array.prototype.push = null',
  'Object.getPrototypeOf([].values()).next = null',
  'Object.getPrototypeOf(function* () {}).prototype.next = null',
  'Date.now = null',
])('%s is refused', async (code, { client }) => {
  expect(await evaluate(client, `#!js\n${code}`)).toMatch(/^-ERR user_script:2: (Type|Reference)Error/);
});

test('an object may still override what it inherits', async ({ client }) => {
  const script = `#!js
    const counts = {}; counts.constructor = 1;
    class Mine extends Error { constructor() { super(); this.name = 'Mine'; } }
    return [counts.constructor, new Mine().name]`;
  expect(await evaluate(client, script)).toEqual([':1', '$Mine']);
});

test("a promise's reactions run before the script ends, not in the next", async ({ client }) => {
  await evaluate(client, "#!js\nPromise.resolve().then(() => redis.call('SET', 'k', 'late'))");
  expect(await client.call('GET k')).toBe('late');
});

test('a function cannot leave a finalizer to write during a later script', async ({ client }) => {
  const library = `#!js name=late
    const registry = globalThis.FinalizationRegistry && new FinalizationRegistry(() => redis.call('SET', 'k', 1));
    const callback = () => { const cycle = {}; cycle.self = cycle; registry?.register(cycle, 1); };
    redis.registerFunction({ name: 'late', flags: ['no-writes'], callback })`;
  await client.call('FUNCTION', 'LOAD', library);
  await client.call('FCALL_RO late 0');
  await evaluate(client, '#!js\nfor (let i = 0; i < 1e5; i++) { const cycle = {}; cycle.self = cycle; }');
  expect(await client.call('GET k')).toBe(null);
});

test.for([
  ['const f = () => 1 + f(); return f()', /stack overflow/],
  ["return eval('('.repeat(1e5))", /stack overflow/],
  ['const all = []; for (;;) all.push(new Uint8Array(1 << 20))', /js\.memory-limit/],
  ['const all = []; for (;;) try { all.push({ all }) } catch {}', /js\.memory-limit/],
])('after %s the next script runs, and the libraries are there', async ([code, message], { client }) => {
  await client.call('CONFIG SET js.memory-limit 24mb');
  await client.call('FUNCTION', 'LOAD', LIBRARY);
  const sha = await client.call('SCRIPT', 'LOAD', '#!ts\nreturn 1 as number');
  expect(await evaluate(client, `#!js\n${code}`)).toMatch(message);
  expect(await send(client, 'FCALL answer 0')).toBe(':42');
  expect(await send(client, 'EVALSHA', sha, 0)).toBe(':1');
});

test('the limits take effect when they are set', async ({ client }) => {
  const allocate = '#!js\nreturn new Uint8Array(40 << 20).length';
  const recurse = '#!js\nconst f = (n) => n && 1 + f(n - 1); return f(400)';
  expect([await evaluate(client, allocate), await evaluate(client, recurse)]).toEqual([':41943040', ':400']);
  await client.call('CONFIG SET js.memory-limit 32mb js.stack-limit 32kb');
  expect(await evaluate(client, allocate)).toMatch(/memory/);
  expect(await evaluate(client, recurse)).toMatch(/stack overflow/);
});

// The smallest memory has about 10 MB free, which a leak of one 16-byte handle a call would use up.
test('a million calls leak nothing', async ({ client }) => {
  await client.call('CONFIG SET js.memory-limit 16mb');
  await client.call('RPUSH list a b');
  const script = `#!js
    for (let round = 0; round < 25000; round++) {
      redis.call('ECHO', 'text' + round);
      redis.call('ECHO', round + 0.5);
      redis.call('LRANGE', 'list', 0, -1);
      round % 8 ? redis.call('GET', 'missing') : redis.pcall('GET', 'list');
    }
    return [KEYS, ARGV]`;
  for (let run = 0; run < 10; run++)
    expect(await evaluate(client, script, ['k'], ['a'])).toEqual([['$k'], ['$a']]);
});

test('runs, failures and removed scripts leak nothing', async ({ client }) => {
  await client.call('CONFIG SET js.memory-limit 16mb');
  const large = 'x'.repeat(200_000);
  for (let round = 0; round < 100; round++) {
    await client.call(
      'FUNCTION',
      'LOAD',
      'REPLACE',
      `${LIBRARY}; const held = '${large}${round}'; () => held`,
    );
    expect(await evaluate(client, '#!js\nreturn [ARGV[0].length]', [], [large])).toEqual([':200000']);
    expect(
      await evaluate(client, "#!js\nthrow Object.assign(new Error('no'), { ARGV })", [], [large]),
    ).toMatch(/: no /);
  }
});
