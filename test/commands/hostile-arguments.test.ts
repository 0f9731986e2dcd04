// Every command in the table, with arguments that fit its declared syntax and that nobody should send.
import fc from 'fast-check';
import { expect } from 'vitest';
import { type ArgumentDoc, parseSyntax } from '../../src/commands/server/command-docs.ts';
import type { Command } from '../../src/execution/command.ts';
import { encodeRequest } from '../../src/resp/request-parser.ts';
import { plain, type TestClient } from '../support/client.ts';
import { SOAK, SOAKING } from '../support/durability.ts';
import { type ServerProcess, spawnGraftkv, spawnGraftkvUnder } from '../support/processes.ts';
import { type TestServer, test } from '../support/server.ts';
import { repliesTo } from '../support/transcripts.ts';

/** These reach for other machines or files, stop or silence the server, or close connections on purpose. */
const LEFT_OUT =
  /^(migrate|replicaof|slaveof|failover|p?sync|replconf|shutdown|debug|module\|.*|client\|(kill|pause|reply))$/;
const PATIENCE_MS = 10_000;
/** Spreading 15,000 arguments overflows this stack. The soak sends a million. */
const SMALL_STACK = '--stack-size=110';
const MANY = Math.min(20_000 * SOAK, 1_000_000);

/** A key of each type, named after the group of its commands. Members, groups and consumers are all `a`. */
const FIXTURES = [
  'FLUSHALL',
  'MSET string 10 bitmap abc generic 9223372036854775807',
  'RPUSH list a 1 0',
  'HSET hash a 1 1 a',
  'HEXPIRE hash 9999 FIELDS 1 a',
  'SADD set a 1 0',
  'ZADD sorted-set -inf a 0 0 inf 1',
  'GEOADD geo 1 1 a -180 85 1',
  'PFADD hyperloglog a',
  'XADD stream 1-0 a 1',
  'XGROUP CREATE stream a 0',
  'XREADGROUP GROUP a a STREAMS stream >',
];
const KEYS = 'string bitmap generic list hash set sorted-set geo hyperloglog stream missing __proto__'.split(
  ' ',
);
const NUMBERS = [31n, 32n, 53n, 63n, 64n]
  .flatMap((bits) => [2n ** bits - 1n, 2n ** bits, 1n - 2n ** bits, -(2n ** bits)])
  .map(String)
  .concat(
    '-1 -2 -0 1000000 -100000 4000000000000 nan inf -inf 1e308 -1e308 5e-324 1e4000 0.5 0x10'.split(' '),
  );
const TEXTS = [
  ...'__proto__ constructor * $ > + - ( [ (1 [a # *->a u63 i64 #99999999999 1-* \\ [^'.split(' '),
  ...['', ' ', 'a\r\n+OK', '\0\xff', '18446744073709551615-18446744073709551615', 'x'.repeat(300)],
];
const mostly = <T>(usual: fc.Arbitrary<T>, ...others: fc.Arbitrary<T>[]) =>
  fc.oneof({ weight: 3, arbitrary: usual }, ...others);

function hostileWord({ type, name }: ArgumentDoc, group: string): fc.Arbitrary<string> {
  const [numbers, texts] = [fc.constantFrom(...NUMBERS), fc.constantFrom(...TEXTS)];
  if (type === 'key') return mostly(fc.constant(group), fc.constantFrom(...KEYS));
  if (name.startsWith('num')) return mostly(fc.constantFrom('1', '1', '2'), numbers);
  if (type === 'string' || type === 'pattern')
    return mostly(fc.constantFrom('a', 'a', '0', '1'), numbers, texts);
  return mostly(
    fc.oneof(fc.constantFrom('0', '1', '2'), numbers),
    fc.constant('1'),
    fc.constantFrom('', 'a'),
  );
}

const joined = (parts: fc.Arbitrary<string[]>[]) => fc.tuple(...parts).map((words) => words.flat());

function hostileWords(argument: ArgumentDoc, group: string): fc.Arbitrary<string[]> {
  const parts = (argument.parts ?? []).map((part) => hostileWords(part, group));
  const isWord = argument.type !== 'pure-token' && parts.length === 0;
  if (isWord) parts.push(hostileWord(argument, group).map((word) => [word]));
  const body = argument.type === 'oneof' ? fc.oneof(...parts) : joined(parts);
  const token = argument.token === undefined ? [] : [argument.token];
  return fc
    .array(body, { minLength: argument.isOptional ? 0 : 1, maxLength: argument.isRepeated ? 2 : 1 })
    .map((repeats) =>
      repeats.flatMap((words, i) => (i === 0 || argument.repeatsToken ? [...token, ...words] : words)),
    );
}

/** Arguments that make sense, with the one that is `repeated` given until there are `count` words. */
function longWords(argument: ArgumentDoc, repeated: ArgumentDoc, group: string, count: number): string[] {
  const holds = (each: ArgumentDoc) => each === repeated || (each.parts?.some(holds) ?? false);
  if (argument.isOptional && !holds(argument)) return [];
  const { type, name, token, parts = [] } = argument;
  const chosen = type === 'oneof' ? [parts.find(holds) ?? parts[0]] : parts;
  const body = chosen.flatMap((part) => longWords(part, repeated, group, count));
  if (type === 'key') body.push(group);
  else if (name === 'group') body.push('a');
  else if (name.startsWith('num')) body.push(String(Math.floor(count / widthOf(repeated))));
  else if (type !== 'pure-token' && parts.length === 0) body.push('1');
  const words = token === undefined ? body : [token, ...body];
  if (argument !== repeated) return words;
  const again = argument.repeatsToken ? words : body;
  const more = Array.from({ length: Math.floor(count / widthOf(repeated)) - 1 }, (_, i) =>
    again.map((word) => (word === '1' && group !== 'geo' ? String(i + 2) : word)),
  );
  return words.concat(more.flat());
}

const widthOf = ({ type, parts }: ArgumentDoc) => (type === 'block' ? parts.length : 1);
const repeatedIn = (parts: ArgumentDoc[] = []): ArgumentDoc[] =>
  parts.flatMap((part) => (part.isRepeated ? [part] : repeatedIn(part.parts)));

function commandsOf(server: TestServer) {
  return server.parts.core.table
    .all()
    .filter(({ name, run }) => run !== undefined && !LEFT_OUT.test(name))
    .map((command) => ({ command, syntax: parseSyntax(command.declaration.syntax ?? '') }));
}

/** What is wrong with the answer to `words`, if anything. */
async function faultOf(server: ServerProcess, command: Command, words: string[], patienceMs: number) {
  const { name, group, categories } = command;
  const changesConnection = /^(connection|pubsub|transactions)$/.test(group) || name === 'monitor';
  const client: TestClient = changesConnection ? await server.connect() : server.client;
  // Inside a transaction, a blocking command answers at once.
  const blocks = categories.has('blocking') || name.startsWith('wait');
  const argv = name.split('|').concat(words);
  const requests = blocks ? [['MULTI'], argv, ['EXEC']] : [argv];
  const watchdog = setTimeout(() => server.kill(), patienceMs);
  const answers = Promise.all(requests.map((request) => client.raw(encodeRequest(request))));
  const errors = await answers.then(
    (replies) => replies.flatMap(plain).filter((reply) => reply instanceof Error),
    (error) => [new Error(`no answer: ${error.message}`)],
  );
  clearTimeout(watchdog);
  if (changesConnection) client.close();
  const fault = errors.find(({ message }) => /internal error|no answer|[\r\n]/.test(message));
  return fault && `${JSON.stringify(argv.slice(0, 16))}: ${fault.message}`;
}

test(
  'every command answers hostile arguments, and what it stores can be saved',
  SOAKING,
  async ({ server, scratch }) => {
    const spawned = await spawnGraftkv(scratch(), ['--proto-max-bulk-len', '1mb']);
    for (const { command, syntax } of commandsOf(server)) {
      const fitting = joined(syntax.map((argument) => hostileWords(argument, command.group)));
      const cutShort = fitting.map((words) => words.slice(0, -1));
      const samples = fc.sample(
        fc.noBias(mostly(fitting, fitting, cutShort)),
        syntax.length > 0 ? 24 * SOAK : 1,
      );
      for (const [i, words] of samples.entries()) {
        if (i % 12 === 0) await repliesTo(spawned.client, FIXTURES);
        expect(await faultOf(spawned, command, words, PATIENCE_MS)).toBeUndefined();
      }
      if (command.categories.has('write'))
        expect(await spawned.client.exact('DEBUG RELOAD'), command.name).toMatchObject({ value: 'OK' });
    }
  },
);

test(
  'no variadic command overflows the stack, or takes quadratic time',
  SOAKING,
  async ({ server, scratch }) => {
    // A million confirmations would pass a subscriber's output limit.
    const spawned = await spawnGraftkvUnder(SMALL_STACK, scratch(), [
      '--client-output-buffer-limit',
      'pubsub 0 0 0',
    ]);
    for (const { command, syntax } of commandsOf(server)) {
      for (const repeated of repeatedIn(syntax)) {
        const words = syntax.flatMap((argument) => longWords(argument, repeated, command.group, MANY));
        await repliesTo(spawned.client, FIXTURES);
        expect(await faultOf(spawned, command, words, 3 * PATIENCE_MS)).toBeUndefined();
      }
    }
  },
);

test('nor does one whose syntax does not tell what it accepts', SOAKING, async ({ scratch }) => {
  const { client } = await spawnGraftkvUnder(SMALL_STACK, scratch());
  const many = (words: (i: number) => string | string[], width = 1) =>
    Array.from({ length: MANY / width }, (_, i) => words(i)).flat();
  const [keys, count] = [many((i) => `k${i}`), String(MANY)];
  for (const argv of [
    ['SORT', 'set', 'ALPHA', ...many((i) => ['GET', `${i}*`], 2)],
    ['ZUNION', count, ...many(() => 'sorted-set'), 'WEIGHTS', ...many(String)],
    ['XREAD', 'STREAMS', ...many(() => 'stream'), ...many(() => '0')],
    ['XREADGROUP', 'GROUP', 'a', 'a', 'STREAMS', ...many(() => 'stream'), ...many(() => '0')],
    ['BLPOP', ...keys, '0.001'],
    ['BITFIELD', 'bitmap', ...many((i) => ['INCRBY', 'u8', String(i), '1'], 4)],
    ['GEOSEARCH', 'geo', 'BYPOLYGON', String(MANY / 2), ...many((i) => [String(i % 9), String(i % 7)], 2)],
    ['EVAL', 'return KEYS', count, ...keys],
    ['EVAL', '#!js\nreturn KEYS.length', count, ...keys],
    ['COMMAND', 'GETKEYSANDFLAGS', 'DEL', ...keys],
    ['ACL', 'DRYRUN', 'default', 'DEL', ...keys],
    ['ACL', 'SETUSER', 'ann', ...many((i) => `~${i}`)],
    ['ACL', 'SETUSER', 'bob', ...many((i) => `&${i}`)],
    ['CLIENT', 'TRACKING', 'ON', 'BCAST', ...many((i) => ['PREFIX', `${i}:`], 2)],
  ]) {
    await repliesTo(client, FIXTURES);
    const { type, value } = await client.raw(encodeRequest(argv));
    expect(type === 'error' ? value : undefined, argv[0]).toBeUndefined();
  }
});

test('a search with no size ends', async ({ client }) => {
  const lines = [
    'GEOADD geo 1 1 a',
    'GEORADIUSBYMEMBER geo a -0 km',
    'GEOSEARCH geo BYPOLYGON 3 0 0 0 0 0 0',
  ];
  expect(await repliesTo(client, lines)).toEqual([1, ['a'], []]);
});

test('tiny arguments count toward the input limit by the memory that they take', async ({
  server,
  client,
}) => {
  await client.call('CONFIG SET client-query-buffer-limit 1mb');
  const [unfinished, queueing] = [await server.connect(), await server.connect()];
  unfinished.socket.write(`*1000000\r\n${'$1\r\na\r\n'.repeat(100_000)}`);
  queueing.socket.write(`MULTI\r\n${'DEL a b c d e f g h\r\n'.repeat(20_000)}`);
  await Promise.all([unfinished.closed, queueing.closed]);
  expect(await client.info('client_query_buffer_limit_disconnections')).toBe('2');
});

test.for(['__proto__', 'constructor', 'toString'])(
  '%s is a name like any other',
  async (name, { client }) => {
    const lines = [
      `HSET ${name} ${name} ${name}`,
      `HGETALL ${name}`,
      `CONFIG GET ${name}`,
      `COMMAND INFO ${name}`,
    ];
    expect(await repliesTo(client, lines)).toEqual([1, [name, name], [], [null]]);
    expect(await client.call('INFO', name)).toBe('');
    await expect(client.call(name)).rejects.toThrow('unknown command');
    await expect(client.call('CLIENT', name)).rejects.toThrow('unknown subcommand');
    await expect(client.call('CONFIG', 'SET', name, 1)).rejects.toThrow('Unknown option');
    await expect(client.call('FCALL', name, 0)).rejects.toThrow('Function not found');
    await client.exact('EVAL', 'return redis.error_reply(ARGV[1] .. " x")', 0, name);
    expect(await client.info(`errorstat_${name}`)).toBe('count=1');
  },
);

test('a line end in an error cannot forge a reply', async ({ client }) => {
  const forged = 'x\r\n+FORGED';
  for (const argv of [
    [forged, forged],
    ['CONFIG', 'SET', forged, forged],
    ['XGROUP', 'CREATECONSUMER', forged, forged, forged],
    ['ACL', 'SETUSER', 'ann', forged],
    ['EVAL', 'error(ARGV[1])', 0, forged],
    ['EVAL', 'return {err = ARGV[1]}', 0, forged],
    ['EVAL', 'return {ok = ARGV[1]}', 0, forged],
    ['EVAL', '#!js\nthrow new Error(ARGV[0])', 0, forged],
  ]) {
    expect((await client.exact(...argv)).value).not.toMatch(/[\r\n]/);
    expect(await client.call('PING')).toBe('PONG');
  }
  expect(await client.call('INFO everything')).not.toMatch(/^\+FORGED/m);
});
