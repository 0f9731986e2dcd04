import fc from 'fast-check';
import { expect } from 'vitest';
import { spawnRedis } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { expectReplies, expectSameReplies, line, repliesTo, traceWrites } from '../support/transcripts.ts';

const NOW = 1_800_000_000_000;
const MAX = '18446744073709551615';
const entry = (id: string) => [id, ['f', 'v']];
const addEntries = (client, count: number) =>
  repliesTo(
    client,
    Array.from({ length: count }, (_, i) => `XADD s ${i + 1}-0 f v`),
  );

test('IDs follow the clock, and are exact over 64 bits', async ({ client }) => {
  await expectReplies(client, [
    ['XADD s * f v', `${NOW}-0`],
    ['XADD s * f v', `${NOW}-1`],
    ['XADD s 9007199254740993-9007199254740991 f v', '9007199254740993-9007199254740991'],
    ['XADD s 9007199254740993-* f v', '9007199254740993-9007199254740992'],
    ['XRANGE s (9007199254740993-9007199254740991 +', [entry('9007199254740993-9007199254740992')]],
    [`XADD s 18446744073709551614-${MAX} f v`, `18446744073709551614-${MAX}`],
    ['XADD s * f v', `${MAX}-0`],
    [`XADD s ${MAX}-${MAX} f v`, `${MAX}-${MAX}`],
    ['XADD s * f v', '-ERR The stream has exhausted the last possible ID, unable to add more items'],
    ['XADD t 18446744073709551616 f v', '-ERR Invalid stream ID specified as stream command argument'],
    ['XADD t NOMKSTREAM * f v', null],
    ['EXISTS t', 0],
  ]);
});

test('effects name the ID that was chosen, and what an approximate trim left', async ({ server, client }) => {
  await client.call('CONFIG SET stream-node-max-entries 2');
  await addEntries(client, 8);
  const trace = traceWrites(server, client);
  expect(await trace('XADD s MAXLEN ~ 6 LIMIT 100 * f v')).toEqual({
    events: ['xadd s', 'xtrim s'],
    effects: [`XADD s MAXLEN = 7 ${NOW}-0 f v`],
  });
  expect(await trace('XTRIM s MINID ~ 6')).toEqual({ events: ['xtrim s'], effects: ['XTRIM s MINID = 5-0'] });
  expect(await trace('XTRIM s MINID ~ 6')).toEqual({ events: [], effects: [] });
});

test('a group read replicates as claims and a new position', async ({ server, client }) => {
  await addEntries(client, 2);
  const trace = traceWrites(server, client);
  expect((await trace('XGROUP CREATE s g 0')).events).toEqual(['xgroup-create s']);
  expect(await trace('XREADGROUP GROUP g ann COUNT 1 STREAMS s >')).toEqual({
    events: ['xgroup-createconsumer s'],
    effects: [
      `XCLAIM s g ann 0 1-0 TIME ${NOW} RETRYCOUNT 1 FORCE JUSTID LASTID 1-0`,
      'XGROUP SETID s g 1-0 ENTRIESREAD 1',
    ],
  });
  expect((await trace('XREADGROUP GROUP g bob NOACK STREAMS s >')).effects).toEqual([
    'XGROUP CREATECONSUMER s g bob',
    'XGROUP SETID s g 2-0 ENTRIESREAD 2',
  ]);
  expect(await trace('XREADGROUP GROUP g bob STREAMS s >')).toEqual({ events: [], effects: [] });
});

test('only entries that have been idle for long enough are claimed', async ({ client, clock }) => {
  await addEntries(client, 3);
  await repliesTo(client, ['XGROUP CREATE s g 0', 'XREADGROUP GROUP g ann COUNT 2 STREAMS s >']);
  clock.advance(100);
  await expectReplies(client, [
    ['XREADGROUP GROUP g ann STREAMS s >', [['s', [entry('3-0')]]]],
    ['XDEL s 1-0', 1],
    ['XCLAIM s g bob 101 2-0', []],
    ['XAUTOCLAIM s g bob 100 -', ['0-0', [entry('2-0')], ['1-0']]],
    ['XPENDING s g - + 9 bob', [['2-0', 'bob', 0, 2]]],
    ['XGROUP CREATECONSUMER s g cy', 1],
  ]);
  clock.advance(5);
  await client.call('HELLO 3');
  expect(await client.call('XINFO CONSUMERS s g')).toEqual([
    { name: 'ann', pending: 1, idle: 5, inactive: 5 },
    { name: 'bob', pending: 1, idle: 5, inactive: 5 },
    { name: 'cy', pending: 0, idle: 5, inactive: -1 },
  ]);
});

test('lag is unknown while a deletion lies ahead of the group', async ({ client }) => {
  await addEntries(client, 4);
  await repliesTo(client, ['HELLO 3', 'XGROUP CREATE s g 0']);
  const lagAfter = async (write: string) => (await repliesTo(client, [write, 'XINFO GROUPS s']))[1][0].lag;
  expect(await lagAfter('XREADGROUP GROUP g ann COUNT 1 STREAMS s >')).toBe(3);
  expect(await lagAfter('XDEL s 3-0')).toBe(null);
  expect(await lagAfter('XREADGROUP GROUP g ann STREAMS s >')).toBe(0);
  expect(await lagAfter('XADD s * f v')).toBe(1);
});

test('a blocked XREAD gets what follows the end that it saw', async ({ server, client }) => {
  await addEntries(client, 1);
  const read = (await server.connect()).call('XREAD BLOCK 0 STREAMS other s 0 $');
  await server.untilBlocked(1);
  await repliesTo(client, ['MULTI', 'XADD s 2-0 f v', 'XADD s 3-0 f v', 'EXEC']);
  expect(await read).toEqual([['s', [entry('2-0'), entry('3-0')]]]);
  expect(await client.call('XREAD STREAMS s +')).toEqual([['s', [entry('3-0')]]]);
});

test('a woken consumer that finds nothing keeps its first deadline', async ({ server, client, clock }) => {
  await client.call('XGROUP CREATE s g $ MKSTREAM');
  const reads = [];
  for (const name of ['ann', 'bob']) {
    reads.push((await server.connect()).call(`XREADGROUP GROUP g ${name} BLOCK 100 STREAMS s >`));
    await server.untilBlocked(reads.length);
  }
  clock.advance(60);
  await addEntries(client, 1);
  clock.advance(40);
  expect(await Promise.all(reads)).toEqual([[['s', [entry('1-0')]]], null]);
});

test.for([
  ['DEL s', 'NOGROUP'],
  ['XGROUP DESTROY s g', 'NOGROUP'],
  ['SET s text', 'WRONGTYPE'],
])('a blocked consumer gets an error after %s', async ([write, code], { server, client }) => {
  await client.call('XGROUP CREATE s g $ MKSTREAM');
  const read = (await server.connect()).exact('XREADGROUP GROUP g ann BLOCK 0 STREAMS s >');
  await server.untilBlocked(1);
  await client.call(write);
  expect((await read).value).toMatch(code);
});

const id = fc.tuple(fc.nat(3), fc.nat(40)).map((halves) => halves.join('-'));
const bound = fc.oneof(
  id,
  id.map((each) => `(${each}`),
  fc.constantFrom('-', '+', '1', '2', '(+', '1-x'),
);
const count = ['', 'COUNT 1', 'COUNT 3', 'COUNT 0'];
const group = ['g', 'h'];
const consumer = ['ann', 'bob'];
const writes = [
  ...Array(5).fill(
    line('XADD s', ['', '', '', 'MAXLEN 25', 'MAXLEN ~ 20'], ['0-*', '1-*', '1-*'], ['f v', 'g w f v']),
  ),
  line('XDEL s', id, id, id),
  line('XTRIM s', ['MAXLEN', 'MINID'], ['', '=', '~'], [30, 18, 1, -1], ['', '', 'LIMIT 4']),
  line('XGROUP', ['CREATE', 'CREATE', 'SETID'], 's', group, ['0', '$', '1-9']),
  line('XREADGROUP GROUP', group, consumer, count, ['', '', 'NOACK'], 'STREAMS s', ['>', '>', '0', '1-5']),
  line('XACK s', group, id, id),
  line('XCLAIM s', group, consumer, '0', id, id, [
    '',
    'FORCE',
    'JUSTID',
    'RETRYCOUNT 7',
    'IDLE',
    'LASTID 1-3',
  ]),
  line('XAUTOCLAIM s', group, consumer, '0', bound, count, ['', 'JUSTID']),
  line(['XGROUP DELCONSUMER s g ann', 'XGROUP DESTROY s h', 'XLEN s', 'XLEN s', 'XLEN s', 'XLEN s', 'DEL s']),
];
const reads = [
  line(['XRANGE', 'XREVRANGE'], 's', bound, bound, count),
  line('XREAD', count, 'STREAMS s none', id, '0'),
  line('XPENDING s', group),
];
const flags = ['--stream-node-max-entries', 4];

test('random commands get the replies of Redis', async ({ start, scratch, skip }) => {
  const redis = await spawnRedis(skip, scratch(), flags);
  await expectSameReplies(
    await (await start({ flags })).connect(),
    redis.client,
    [...writes, ...reads],
    8000,
  );
});

test('effects rebuild the same stream and groups, with blocks of another size', async ({ start, clock }) => {
  const [primary, replica] = [await start({ flags, clock }), await start({ clock })];
  const [writer, follower] = [await primary.connect(), await replica.connect()];
  const units = primary.recordEffects();
  for (const lines of fc.sample(
    fc.noBias(fc.array(fc.oneof(...writes), { minLength: 40, maxLength: 40 })),
    50,
  )) {
    await repliesTo(writer, lines);
    await repliesTo(follower, units.splice(0).flat());
    const [expected, actual] = await Promise.all(
      [writer, follower].map(async (client) => {
        const [, description] = await repliesTo(client, ['HELLO 3', 'XINFO STREAM s FULL COUNT 0']);
        // Blocks are a server's own affair, and so is whether a consumer has been active.
        return JSON.stringify(description, (name, value) =>
          /^radix|^active/.test(name) ? undefined : value,
        );
      }),
    );
    expect(JSON.parse(actual)).toEqual(JSON.parse(expected));
  }
});
