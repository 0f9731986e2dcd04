import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import type { TestClient } from '../../support/client.ts';
import { spawnRedis } from '../../support/processes.ts';
import { test } from '../../support/server.ts';
import { evaluate } from '../replies.ts';

// Each line is a script, and the reply that Redis 7.0 gives for it.
const cases = readFileSync(new URL('conformance.jsonl', import.meta.url), 'utf8')
  .trimEnd()
  .split('\n')
  .map((line) => JSON.parse(line));

async function expectRecordedReplies(client: TestClient) {
  for (const [script, reply] of cases) expect.soft(await evaluate(client, script), script).toEqual(reply);
}

test('the language, its libraries and its error messages are those of Lua 5.1', ({ client }) =>
  expectRecordedReplies(client));

test('the recorded replies are those of a real Redis', async ({ skip, scratch }) =>
  expectRecordedReplies((await spawnRedis(skip, scratch())).client));

// Redis 7.0 has dropped these functions, and Valkey 8 has them.
test.for([
  ['local function f() return x end setfenv(f, {x = 5}) return {f(), getfenv(f).x}', [':5', ':5']],
  ['return {getfenv() == _G, getfenv(0) == _G, getfenv(type) == _G}', [':1', ':1', ':1']],
  [
    'local function old() return type end setfenv(1, {y = 2}) z = 3 return {(function() return y + z end)(), old()(1)}',
    [':5', '$number'],
  ],
  ['local function f() end local env = {} return getfenv(setfenv(f, env)) == env', ':1'],
  ["setfenv(0, {a = 7}) return loadstring('return a')()", ':7'],
  ['return {pcall(getfenv, 50)}', [null, "$bad argument #1 to '?' (invalid level)"]],
  [
    'local p = newproxy(true) getmetatable(p).__len = function() return 7 end return {#p, type(p)}',
    [':7', '$userdata'],
  ],
  ['return type(os.clock())', '$number'],
])('%s', async ([script, reply], { client }) => {
  expect(await evaluate(client, script)).toEqual(reply);
});

test('whole powers are exact', async ({ client }) => {
  const script =
    "for n = -22, 22 do if 10 ^ n ~= tonumber('1e' .. n) or math.pow(-2, n) * (-2) ^ -n ~= 1 then return n end end";
  expect(await evaluate(client, `${script} return 10 ^ -5 == 1e-5 and 'exact'`)).toBe('$exact');
});

test('a numeral may touch the dots of a concatenation', async ({ client }) => {
  expect(await evaluate(client, "return 1e3..'x'")).toBe('$1000x');
});

test('every kind of line break counts as one line, and reads as one in a long string', async ({ client }) => {
  expect(await evaluate(client, 'return [[a\r\nb\n\rc\rd]]')).toBe('$a\nb\nc\nd');
  expect(await evaluate(client, "local a\r\nlocal b = 'x\\\r\ny'\r\nerror('here')")).toMatch(
    /^-ERR user_script:4: here/,
  );
});
