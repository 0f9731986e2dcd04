// The script cache and the function libraries.
import { createHash } from 'node:crypto';
import { expect } from 'vitest';
import { test } from '../support/server.ts';
import { expectReplies } from '../support/transcripts.ts';

const sha = (source: string) => createHash('sha1').update(source).digest('hex');
const library = (name: string, ...functions: string[]) =>
  [
    `#!lua name=${name}`,
    ...functions.map((each) => `redis.register_function('${each}', function() return '${name}' end)`),
  ].join('\n');

test('EVAL keeps the 500 scripts that were used last, and all that SCRIPT LOAD gave', async ({ client }) => {
  await client.call('SCRIPT', 'LOAD', 'return "loaded"');
  for (const source of ['return "pinned later"', 'return "used"', 'return "idle"'])
    await client.call('EVAL', source, 0);
  await client.call('SCRIPT', 'LOAD', 'return "pinned later"');
  await client.call('EVALSHA', sha('return "used"').toUpperCase(), 0);
  await Promise.all(Array.from({ length: 499 }, (_, i) => client.call('EVAL', `return ${i}`, 0)));
  const shas = ['loaded', 'pinned later', 'used', 'idle'].map((word) => sha(`return "${word}"`));
  expect(await client.call('SCRIPT', 'EXISTS', ...shas)).toEqual([1, 1, 1, 0]);
  expect([await client.info('number_of_cached_scripts'), await client.info('evicted_scripts')]).toEqual([
    '502',
    '1',
  ]);
  await expectReplies(client, [
    [`SCRIPT SHOW ${shas[0]}`, 'return "loaded"'],
    ['SCRIPT FLUSH'],
    [`EVALSHA ${shas[0]} 0`, /^NOSCRIPT/],
  ]);
});

test('a script that does not compile is not kept', async ({ client }) => {
  for (const source of ['return (', '#!js\nreturn (', '#!cobol\nSTOP RUN'])
    await expect(client.call('SCRIPT', 'LOAD', source)).rejects.toThrow(/^ERR/);
  expect(await client.info('number_of_cached_scripts')).toBe('0');
});

test.for([
  ['a syntax error', `${library('one', 'new')} (`, 'Error compiling'],
  ['an error after it has registered', `${library('one', 'new')} error('late')`, 'Error registering'],
  ['an endless top level', `${library('one', 'new')} while true do end`, 'timeout'],
  ['no functions', library('one', 'new').replace('redis', '--'), 'No functions registered'],
  ["another library's function", library('one', 'new', 'SECOND'), 'Function SECOND already exists'],
  ['a function twice', library('one', 'new', 'new'), 'already exists in the library'],
  ['a bad function name', library('one', 'new', 'a-b'), 'Library names can only contain'],
  ['an unknown engine', '#!cobol name=one\n', "Engine 'cobol' not found"],
])('a load with %s changes nothing', async ([, source, message], { server, client }) => {
  await client.call('FUNCTION', 'LOAD', library('one', 'first'));
  await client.call('FUNCTION', 'LOAD', library('two', 'second'));
  const [before, units] = [await client.call('FUNCTION LIST WITHCODE'), server.recordEffects()];
  await expect(client.call('FUNCTION', 'LOAD', 'REPLACE', source)).rejects.toThrow(message);
  expect([await client.call('FUNCTION LIST WITHCODE'), units]).toEqual([before, []]);
  await expectReplies(client, [
    ['FCALL first 0', 'one'],
    ['FCALL new 0', /Function not found/],
  ]);
});

test('an unknown engine is reported before a name that is taken', async ({ client }) => {
  await client.call('FUNCTION', 'LOAD', library('one', 'first'));
  await expect(client.call('FUNCTION', 'LOAD', '#!cobol name=one\n')).rejects.toThrow(
    "Engine 'cobol' not found",
  );
});

test('FUNCTION RESTORE loads all of its libraries, or none', async ({ client }) => {
  await client.call('FUNCTION', 'LOAD', library('one', 'first'));
  await client.call('FUNCTION', 'LOAD', library('two', 'second'));
  const payload = await client.call('FUNCTION DUMP');
  await client.call('FUNCTION FLUSH');
  await client.call('FUNCTION', 'LOAD', library('rival', 'second'));
  const names = async () => (await client.call('FUNCTION LIST')).map(([, name]) => name);
  for (const policy of ['APPEND', 'REPLACE'])
    await expect(client.call('FUNCTION', 'RESTORE', payload, policy)).rejects.toThrow(
      'second already exists',
    );
  expect(await names()).toEqual(['rival']);
  await client.call('FUNCTION', 'RESTORE', payload, 'FLUSH');
  expect(await names()).toEqual(['one', 'two']);
});

test("unloading an engine removes its code, and replicates the libraries' deletion", async ({
  server,
  client,
}) => {
  await client.call('FUNCTION', 'LOAD', library('one', 'first'));
  const shas = [
    await client.call('SCRIPT', 'LOAD', 'return 1'),
    await client.call('SCRIPT', 'LOAD', '#!js\nreturn 1'),
  ];
  const units = server.recordEffects();
  await client.call('MODULE UNLOAD lua');
  expect([await client.call('SCRIPT', 'EXISTS', ...shas), units]).toEqual([
    [0, 1],
    [['FUNCTION DELETE one']],
  ]);
  await expect(client.call('FCALL first 0')).rejects.toThrow('Function not found');
});

test("FUNCTION LIST matches a library's name in either case", async ({ client }) => {
  await client.call('FUNCTION', 'LOAD', "#!lua name=myLib\nredis.register_function('f', function() end)");
  expect(await client.call('FUNCTION LIST LIBRARYNAME MYl*')).toHaveLength(1);
  expect(await client.call('FUNCTION LIST LIBRARYNAME other*')).toEqual([]);
});

test('SCRIPT FLUSH refuses an empty mode', async ({ client }) => {
  await expect(client.call('SCRIPT', 'FLUSH', '')).rejects.toThrow('only support SYNC|ASYNC');
});
