import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import fc from 'fast-check';
import { expect } from 'vitest';
import { test } from '../../support/server.ts';
import { evaluate, send } from '../replies.ts';

test('keys, arguments and values keep every byte', ({ client }) => {
  const bytes = fc.oneof(
    fc.uint8Array({ maxLength: 60 }).map((codes) => Buffer.from(codes).toString('latin1')),
    fc.string({ unit: 'binary', maxLength: 60 }).map((text) => Buffer.from(`${text}\0`).toString('latin1')),
    fc.string({ maxLength: 60 }),
  );
  const script = `#!js
    redis.call('SET', KEYS[0], ARGV[0]);
    const value = redis.call('GET', KEYS[0]);
    return [value, redis.toBytes(value).length, redis.call('ECHO', redis.toBytes(value))]`;
  return fc.assert(
    fc.asyncProperty(bytes, bytes, async (key, value) => {
      expect(await evaluate(client, script, [key], [value])).toEqual([
        `$${value}`,
        `:${value.length}`,
        `$${value}`,
      ]);
      expect(await client.call('GET', key)).toBe(value);
    }),
  );
});

test('strings are text, however QuickJS holds them', async ({ client }) => {
  const text = Buffer.from('é😀').toString('latin1');
  expect(await evaluate(client, '#!js\nreturn [...ARGV[0]].length', [], [text])).toBe(':2');
  const joined =
    "#!js\nconst long = 'a'.repeat(9000) + 'b'.repeat(9000); redis.call('SET', 'k', long); return long + long";
  expect(await client.call('EVAL', joined, 0)).toBe((await client.call('GET k')).repeat(2));
});

test('integers are exact over 64 bits', async ({ client }) => {
  const script =
    "#!js\nredis.call('SET', 'n', 2n ** 63n - 2n); const n = redis.call('INCR', 'n'); return [typeof n, n]";
  expect(await evaluate(client, script)).toEqual(['$bigint', ':9223372036854775807']);
});

test.for([
  ['undefined', null],
  ['[1, 2 ** 40, 1.5, true, null]', [':1', ':1099511627776', ',1.5', '#true', null]],
  ['10n ** 20n', '(100000000000000000000'],
  ['{ a: 1 }', { map: ['$a', ':1'] }],
  ["new Map([[1, new Set(['x'])]])", { map: [':1', { set: ['$x'] }] }],
  ['new Uint8Array([0, 255])', '$\0\xff'],
  ["[redis.statusReply('FINE'), redis.doubleReply(2)]", ['+FINE', ',2']],
  ["[redis.errorReply('MINE went wrong'), redis.errorReply('oops')]", ['-MINE went wrong', '-ERR oops']],
  ["redis.sha1hex('')", '$da39a3ee5e6b4b0d3255bfef95601890afd80709'],
  ["redis.aclCheckCmd('GET', 'k')", '#true'],
])('returning %s gives its reply', async ([expression, reply], { client }) => {
  await client.call('HELLO 3');
  expect(await evaluate(client, `#!js\nreturn ${expression}`)).toEqual(reply);
});

test('setResp(3) gives maps', async ({ client }) => {
  const script = "#!js\nredis.setResp(3); return redis.call('HGETALL', 'hash').get('field')";
  await client.call('HSET hash field value');
  expect(await evaluate(client, script)).toBe('$value');
});

test('setRepl leaves writes out of the effects', async ({ server, client }) => {
  const units = server.recordEffects();
  await evaluate(
    client,
    "#!js\nredis.call('SET', 'a', 1); redis.setRepl(redis.REPL_NONE); redis.call('SET', 'b', 1)",
  );
  expect(units.flat()).toEqual(['SET a 1']);
});

test("Date is the server's clock", async ({ client, clock }) => {
  const now = `:${clock.now()}`;
  expect(await evaluate(client, '#!js\nreturn [Date.now(), +new Date(), +new Date(5)]')).toEqual([
    now,
    now,
    ':5',
  ]);
});

test.for([
  ["#!js\n\nthrow new Error('no')", '-ERR user_script:3: no script: <sha>, on @user_script:3.'],
  [
    "#!js\nthrow new redis.ReplyError('sold out', 'SHOP')",
    '-SHOP sold out script: <sha>, on @user_script:2.',
  ],
  ["#!js\nredis.call('NOPE')", '-ERR Unknown command called from script script: <sha>, on @user_script:2.'],
  ["#!js\nredis.call('GET', {})", expect.stringMatching(/^-ERR Command arguments must be strings/)],
  ['#!js\n\nlet x = ;', expect.stringMatching(/^-ERR Error compiling script.*user_script:3: SyntaxError/)],
  ['#!js\nreturn (async () => 1)()', expect.stringMatching(/cannot be async/)],
  ['#!js\nconst a = []; a.push(a, a); return a', expect.stringMatching(/cyclic/)],
  ['#!js\nthrow Object.create(null)', expect.stringMatching(/cannot be shown/)],
  [
    '#!ts\ninterface A {\n  a: 1;\n}\n\n(null as A).a',
    expect.stringMatching(/^-ERR user_script:6: TypeError/),
  ],
  ['#!ts\n\nlet a: = 1', expect.stringMatching(/^-ERR Error compiling script.*user_script:3:/)],
])('%j fails on its own line', async ([script, reply], { client }) => {
  expect(await evaluate(client, script)).toEqual(reply);
});

test('a failed call can be caught, and pcall returns its error', async ({ client }) => {
  await client.call('RPUSH list a');
  const caught = "#!js\ntry { redis.call('GET', 'list') } catch (error) { return error.code }";
  expect(await evaluate(client, caught)).toBe('$WRONGTYPE');
  expect(await evaluate(client, "#!js\nreturn redis.pcall('GET', 'list')")).toMatch(/^-WRONGTYPE .* value$/);
});

test('a TypeScript library registers functions with flags, which share its variables', async ({ client }) => {
  const library = `#!ts name=counter
    enum Step { Small = 1, Large = 10 }
    let count: number = 0;
    redis.registerFunction('bump', (_keys, [size]) => (count += Step[size]));
    server.registerFunction({ name: 'peek', callback: () => count, flags: ['no-writes'], description: 'Reads it' });`;
  await client.call('FUNCTION', 'LOAD', library);
  await client.call('FCALL bump 0 Large');
  expect(await send(client, 'FCALL_RO peek 0')).toBe(':10');
  expect((await client.call('FUNCTION LIST')).flat(3)).toContain('Reads it');
});

test.for([
  ["redis.call('PING')", 'only available while a script or a function runs'],
  ["redis.registerFunction('f')", 'the callback must be a function'],
  ["redis.registerFunction({ name: 'f', callback() {}, colour: 1 })", "unknown option 'colour'"],
  ['for (;;);', 'FUNCTION LOAD timeout'],
])('a library that runs %s is refused', async ([code, message], { client }) => {
  await expect(client.call('FUNCTION', 'LOAD', `#!js name=bad\n${code}`)).rejects.toThrow(message);
  expect(await evaluate(client, "#!js\nredis.registerFunction('f', () => 1)")).toMatch(
    /only be called on FUNCTION LOAD/,
  );
});

test('the shipped types declare exactly the members that scripts have', async ({ client, scratch }) => {
  const members: string[] = await client.call('EVAL', '#!js\nreturn Object.keys(redis)', 0);
  const file = join(scratch(), 'script.ts');
  writeFileSync(
    file,
    `const members: Record<keyof typeof redis, 1> = { ${members.map((name) => `${name}: 1`)} };
     const value: server.Value = redis.call('GET', KEYS[0], ARGV[0]);`,
  );
  const options = ['--ignoreConfig', '--noEmit', '--strict', '--lib', 'es2023', '--types', ''];
  const checked = spawnSync('npx', ['tsc', ...options, resolve('modules-api/script-globals.d.ts'), file]);
  expect([String(checked.stdout), checked.status]).toEqual(['', 0]);
});
