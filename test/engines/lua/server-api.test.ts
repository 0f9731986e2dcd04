import { expect } from 'vitest';
import { test } from '../../support/server.ts';
import { evaluate, send } from '../replies.ts';

test('keys, arguments and values keep every byte', async ({ client }) => {
  const bytes = String.fromCharCode(...Array(256).keys());
  const script = "redis.call('SET', KEYS[1], ARGV[1]) return {#KEYS[1], server.call('GET', KEYS[1])}";
  expect(await evaluate(client, script, [bytes], [bytes])).toEqual([':256', `$${bytes}`]);
});

test.for([
  ['1700000000000 * 4096', '6963200000000000'],
  ['2 ^ 62', '4611686018427387904'],
  ['0.1', '0.1'],
  ['1 / 3', '0.3333333333333333'],
  ['-1 / 0', '-inf'],
])('the number %s reaches a command as %s', async ([expression, text], { client }) => {
  expect(await evaluate(client, `return redis.call('ECHO', ${expression})`)).toBe(`$${text}`);
});

test('a failed call raises its error with the line, and pcall returns it', async ({ client }) => {
  await client.call('RPUSH list a');
  const wrongType = 'WRONGTYPE Operation against a key holding the wrong kind of value';
  expect(await evaluate(client, "\nredis.call('GET', 'list')")).toBe(
    `-${wrongType} script: <sha>, on @user_script:2.`,
  );
  expect(await evaluate(client, "return redis.pcall('GET', 'list').err")).toBe(`$${wrongType}`);
  expect(await evaluate(client, "return select(2, pcall(redis.call, 'GET', 'list'))")).toBe(`$${wrongType}`);
});

test('setresp changes nulls and booleans, for one run', async ({ client }) => {
  await client.call('HELLO 3');
  const body = "return {type(redis.call('GET', 'missing')), true, false}";
  expect(await evaluate(client, `redis.setresp(3) ${body}`)).toEqual(['$nil', '#true', '#false']);
  expect(await evaluate(client, body)).toEqual(['$boolean', ':1', null]);
  expect(await evaluate(client, 'redis.setresp(4)')).toMatch(/^-ERR RESP version must be 2 or 3/);
});

test('tables stand for the types of RESP3', async ({ client }) => {
  await client.call('HELLO 3');
  const script = "return {{map = {a = 1}}, {set = {b = true}}, {double = 1.5}, {big_number = '12'}}";
  expect(await evaluate(client, script)).toEqual([{ map: ['$a', ':1'] }, { set: ['$b'] }, ',1.5', '(12']);
});

test('set_repl leaves writes out of the effects, for one run', async ({ server, client }) => {
  const units = server.recordEffects();
  await evaluate(
    client,
    "redis.call('SET', 'a', 1) redis.set_repl(redis.REPL_NONE) redis.call('SET', 'b', 1)",
  );
  await evaluate(client, "redis.call('SET', 'c', 1)");
  expect(units.flat()).toEqual(['SET a 1', 'SET c 1']);
  expect(await evaluate(client, 'redis.set_repl(9)')).toMatch(/^-ERR Invalid replication flags/);
});

test('acl_check_cmd answers for a valid command only', async ({ client }) => {
  expect(await evaluate(client, "return redis.acl_check_cmd('GET', 'k')")).toBe(':1');
  expect(await evaluate(client, "return redis.acl_check_cmd('NOPE')")).toMatch(
    /^-ERR Invalid command passed/,
  );
});

test("log writes to the server's log", async ({ server, client }) => {
  await evaluate(client, "redis.log(redis.LOG_WARNING, 'low on', 3)");
  expect(server.logs).toContainEqual(expect.objectContaining({ level: 40, msg: 'low on 3', module: 'lua' }));
  expect(await evaluate(client, "redis.log(9, 'x')")).toMatch(/^-ERR Invalid log level/);
});

test('the functions of a library share its locals, and report their own lines', async ({ client }) => {
  const library = `#!lua name=counter
    local count = 0
    redis.register_function('bump', function(keys, args) count = count + args[1] return count end)
    redis.register_function{function_name = 'fail', callback = function() error('no') end, flags = {'no-writes'}}`;
  await client.call('FUNCTION', 'LOAD', library);
  await client.call('FCALL bump 0 2');
  expect(await send(client, 'FCALL bump 0 3')).toBe(':5');
  expect(await send(client, 'FCALL_RO fail 0')).toBe(
    '-ERR user_function:4: no script: fail, on @user_function:4.',
  );
});

test.for([
  ["redis.call('PING')", "nonexistent global variable 'call'"],
  ['math.random()', "nonexistent global variable 'math'"],
  ["redis.register_function('f')", 'only applicable to Lua table'],
  ["redis.register_function('f', 1)", 'second argument to server.register_function must be a function'],
  ["redis.register_function{function_name = 'f'}", 'must get a callback argument'],
  ['redis.register_function{colour = 1}', 'unknown argument'],
  ['while true do end', 'FUNCTION LOAD timeout'],
  ['return +', "Error compiling function: user_function:2: unexpected symbol near '+'"],
])('a library that runs %s is refused', async ([code, message], { client }) => {
  await expect(client.call('FUNCTION', 'LOAD', `#!lua name=bad\n${code}`)).rejects.toThrow(message);
});

test.for(['double', 'bignum', 'verbatim', 'true', 'null'])(
  'a %s reply passes through a script unchanged',
  async (type, { client }) => {
    const script = "redis.setresp(3) return redis.call('DEBUG', 'PROTOCOL', ARGV[1])";
    expect(await evaluate(client, script, [], [type])).toMatch(/not allowed from script/);
    await client.call('HELLO 3');
    await client.call('DEBUG SET-DISABLE-DENY-SCRIPTS 1');
    expect(await evaluate(client, script, [], [type])).toEqual(await send(client, 'DEBUG', 'PROTOCOL', type));
  },
);

test('setresp(3) gives maps and sets as tables', async ({ client }) => {
  await client.call('HSET hash field value');
  await client.call('SADD set member');
  const script =
    "redis.setresp(3) return {redis.call('HGETALL', 'hash').map.field, redis.call('SMEMBERS', 'set').set.member}";
  expect(await evaluate(client, script)).toEqual(['$value', ':1']);
});

test('a big number cannot break the protocol', async ({ client }) => {
  await client.call('HELLO 3');
  expect(await evaluate(client, "return {big_number = '1\\r\\n2'}")).toBe('(1  2');
});

test.for([
  ['2^62', '4611686018427387904'],
  ['2^64', '18446744073709552000'],
  ['1e19', '1e+19'],
  ['1 / 3', '0.3333333333333333'],
  ['1700000000.123', '1700000000.123'],
  ['371361.80396191776', '3.7136180396191776e+5'],
  ['-0.00001234', '-1.234e-5'],
])('the number %s reaches a command as %s', async ([number, text], { client }) => {
  expect(await evaluate(client, `return redis.call('ECHO', ${number})`)).toBe(`$${text}`);
});
