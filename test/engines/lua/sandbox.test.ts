import { createRequire } from 'node:module';
import { expect } from 'vitest';
import { test } from '../../support/server.ts';
import { evaluate } from '../replies.ts';

test.for([
  'x = 1',
  'redis.call = nil',
  "rawset(_G, 'x', 1)",
  'setmetatable(_G, nil)',
  'getmetatable(_G).__index = nil',
  "getmetatable('').__index = {}",
  'table.insert(math, 1)',
  'cjson.null = 1',
])('%s is refused', async (script, { client }) => {
  expect(await evaluate(client, script)).toContain('Attempt to modify a readonly table');
});

test('a script leaves nothing for the next', async ({ client }) => {
  const script = `
    local seen = {cjson.encode(math.pi), type(loadstring('return _G')()), tostring(KEYS.left)}
    KEYS.left = 1 cjson.encode_number_precision(2) setfenv(0, {}) setfenv(1, {})
    return seen`;
  for (let run = 0; run < 2; run++)
    expect(await evaluate(client, script)).toEqual(['$3.1415926535898', '$table', '$nil']);
});

test("a seed repeats its numbers, and does not choose the next script's", async ({ client }) => {
  const draws = new Set();
  for (let run = 0; run < 2; run++) {
    draws.add(await evaluate(client, 'math.randomseed(1) return tostring(math.random())'));
    draws.add(await evaluate(client, 'return tostring(math.random())'));
  }
  expect(draws.size).toBe(3);
});

test.for([
  "return string.rep('x', 2 ^ 40)",
  "local s = 'x' while true do s = s .. s end",
  'local t = {} while true do t[#t + 1] = {} end',
  "local t = {} while true do pcall(function() t[#t + 1] = string.rep('x', 1e5) .. #t end) end",
  'local f while true do local previous = f f = function() return previous end end',
  "local s = string.rep('x', 1e4) return (s:gsub('.', s))",
  "local t = {'x'} for i = 1, 40 do t = {t, t} end return cjson.encode(t)",
  "local t = {'x'} for i = 1, 40 do t = {t, t} end return t",
])('runaway allocation is an error for that script alone: %s', async (script, { client }) => {
  await client.call('CONFIG SET lua.memory-limit 4mb');
  expect(await evaluate(client, script)).toMatch(/^-ERR not enough memory/);
  expect(await evaluate(client, 'return 1')).toBe(':1');
});

test('garbage does not count toward the memory limit', async ({ client }) => {
  await client.call('CONFIG SET lua.memory-limit 4mb');
  expect(await evaluate(client, "for i = 1, 200 do local s = string.rep('x', 1e6) end return 1")).toBe(':1');
});

test.for([
  'local function f() return 1 + f() end return f()',
  "local function f() return (string.gsub('a', '.', f)) end return f()",
  "return string.find(string.rep('a', 1e5), string.rep('a?', 1e5))",
  "return cmsgpack.unpack(string.rep('\\145', 1e5))",
  "cjson.decode_max_depth(1e6) return cjson.decode(string.rep('[', 1e5))",
])('deep recursion is an error for that script alone: %s', async (script, { client }) => {
  expect(await evaluate(client, script)).toMatch(/^-ERR .*stack overflow/);
  expect(await evaluate(client, 'return 1')).toBe(':1');
});

test('a cyclic reply ends in an error', async ({ client }) => {
  const reply = await evaluate(client, 'local t = {} t[1] = t t[2] = t return t');
  expect(new Set(reply.flat(Infinity))).toEqual(new Set(['-ERR reached lua stack limit']));
});

test("the process's own fengari is still Lua 5.3", async ({ client }) => {
  expect(await evaluate(client, 'return 100000 * 100000')).toBe(':10000000000');
  const { lua, lauxlib, to_luastring } = createRequire(import.meta.url)('fengari');
  const state = lauxlib.luaL_newstate();
  lauxlib.luaL_dostring(state, to_luastring('return 7 // 2'));
  expect(lua.lua_isinteger(state, -1)).toBe(true);
});
