import fc from 'fast-check';
import { expect } from 'vitest';
import { spawnRedis } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { expectReplies, expectSameReplies, line, traceWrites } from '../support/transcripts.ts';

test('a set stays packed until it has too many members, or too long a one', async ({ client }) => {
  await expectReplies(client, [
    ['CONFIG SET zset-max-ziplist-entries 2 zset-max-ziplist-value 3', 'OK'],
    ['ZADD z 1 a 2 b 3 b', 2],
    ['OBJECT ENCODING z', 'listpack'],
    ['ZADD z 4 c', 1],
    ['OBJECT ENCODING z', 'skiplist'],
    ['ZRANGESTORE part z 0 1', 2],
    ['OBJECT ENCODING part', 'listpack'],
    ['ZADD part 0 long', 1],
    ['OBJECT ENCODING part', 'skiplist'],
  ]);
});

test('scores print in their shortest form, and as doubles in pairs under RESP3', async ({ client }) => {
  await expectReplies(client, [
    ['ZADD z 0.1 a 1e30 b -inf c', 3],
    ['ZRANGE z 0 -1 WITHSCORES', ['c', '-inf', 'a', '0.1', 'b', '1e+30']],
    ['ZREVRANK z a WITHSCORE', [1, '0.1']],
    ['ZSCAN z 0 MATCH [ab] NOSCORES', ['0', ['a', 'b']]],
  ]);
  await client.call('HELLO 3');
  await expectReplies(client, [
    ['ZRANGE z 1 1 WITHSCORES', [['a', 0.1]]],
    ['ZPOPMAX z', ['b', 1e30]],
    ['ZPOPMAX z 1', [['a', 0.1]]],
  ]);
});

test('a write that fails or changes nothing leaves no key, event or effect', async ({ server, client }) => {
  const trace = traceWrites(server, client);
  for (const write of [
    'ZADD z 1 a nan b',
    'ZADD z XX 1 a',
    'ZUNIONSTORE z 1 none',
    'ZPOPMIN z',
    'ZREM z a',
  ]) {
    expect(await trace(write)).toEqual({ events: [], effects: [] });
  }
  expect(await client.call('EXISTS z')).toBe(0);
});

test('writes give their events, and pops replicate as plain ones', async ({ server, client }) => {
  const trace = traceWrites(server, client);
  for (const [write, events, effect = write] of [
    ['ZADD z 1 a 2 b 3 c 4 d', ['zadd z']],
    ['ZINCRBY z 9 a', ['zincr z']],
    ['ZINTERSTORE y 1 z', ['zinterstore y']],
    ['ZDIFFSTORE y 2 z z', ['del y']],
    ['ZREMRANGEBYSCORE z 2 2', ['zremrangebyscore z']],
    ['BZPOPMAX none z 0', ['zpopmax z'], 'ZPOPMAX z'],
    ['ZMPOP 2 none z MIN COUNT 9', ['zpopmin z', 'del z'], 'ZPOPMIN z 2'],
  ]) {
    expect(await trace(write)).toEqual({ events, effects: [effect] });
  }
});

test('blocked clients are served in order, and the rest time out', async ({ server, client, clock }) => {
  const waits = [];
  for (const pop of ['BZPOPMIN other z 0', 'BZMPOP 0 1 z MAX COUNT 5', 'BZPOPMAX z 1.5']) {
    waits.push((await server.connect()).call(pop));
    await server.untilBlocked(waits.length);
  }
  await client.call('ZADD z 1 a 2 b');
  clock.advance(1500);
  expect(await Promise.all(waits)).toEqual([['z', 'a', '1'], ['z', [['b', '2']]], null]);
});

test('random members differ for a positive count, and a huge count is refused', async ({ client }) => {
  await client.call('ZADD z 1 a 2 b 3 c 4 d');
  expect(new Set(await client.call('ZRANDMEMBER z 3')).size).toBe(3);
  expect(new Set(await client.call('ZRANDMEMBER z -500'))).toEqual(new Set('abcd'));
  expect(await client.call('ZRANDMEMBER z 9000000000000000000')).toHaveLength(4);
  await expect(client.call('ZRANDMEMBER z -9000000000000000000')).rejects.toThrow('out of range');
});

const key = ['a', 'b', 'c'];
const source = [...key, 'plain', 'none', 'text'];
const member = fc.nat(25).map((number) => `m${number}`);
// Redis 7.0 prints 17 digits, so the scores are ones that need few.
const score = [-2, 0, 0.5, 1, 3, 7, 'inf', '-inf'];
const scoreBound = [...score, '(0', '(3', '(', '1e999', 'x'];
const memberBound = ['-', '+', '[m1', '(m1', '[m20', '(m7', '[', 'm'];
const rank = fc.integer({ min: -12, max: 12 });
const limit = ['', '', 'LIMIT 0 2', 'LIMIT 1 -1', 'LIMIT 3 3', 'LIMIT -1 2', 'LIMIT 0 0', 'LIMIT 1'];
const withScores = ['', 'WITHSCORES'];
const weights = ['', 'WEIGHTS 1 -1', 'WEIGHTS 0 1', 'WEIGHTS 1 0', 'WEIGHTS 1'];
const aggregate = ['', 'AGGREGATE MIN', 'AGGREGATE MAX', 'AGGREGATE X'];

const commands = [
  ...Array(4).fill(line('ZADD', key, score, member, score, member, score, member)),
  line('ZADD', key, ['NX', 'XX', 'GT', 'LT', ''], ['CH', 'INCR', 'GT', 'xx'], score, member),
  line('ZINCRBY', key, [...score, 'nan'], member),
  line(['ZREM', 'ZMSCORE'], source, member, member),
  line(['ZRANK', 'ZREVRANK', 'ZSCORE'], source, member),
  line('ZRANGE', source, rank, rank, ['', 'REV'], withScores, limit),
  line('ZRANGE', key, scoreBound, scoreBound, 'BYSCORE', ['', 'REV'], withScores, limit),
  line(['ZRANGEBYSCORE', 'ZREVRANGEBYSCORE'], key, scoreBound, scoreBound, withScores, limit),
  line(['ZREVRANGE', 'ZREMRANGEBYRANK', 'ZRANGESTORE c'], key, rank, rank),
  line(['ZCOUNT', 'ZREMRANGEBYSCORE'], key, scoreBound, scoreBound),
  line('ZADD words 0', member, '0', member),
  line(['ZRANGEBYLEX', 'ZREVRANGEBYLEX'], 'words', memberBound, memberBound, limit),
  line(['ZLEXCOUNT', 'ZLEXCOUNT', 'ZREMRANGEBYLEX'], 'words', memberBound, memberBound),
  line(['ZPOPMIN', 'ZPOPMAX'], source, ['', 0, 2, -1]),
  line('ZMPOP', [2, 2, 0, 3], source, key, ['MIN', 'MAX'], ['', 'COUNT 2', 'COUNT 0']),
  line(['ZUNION', 'ZINTER', 'ZDIFF'], '2', source, source, withScores, aggregate),
  line(['ZUNIONSTORE c', 'ZINTERSTORE c'], '2', source, source, weights, aggregate),
  line('ZDIFFSTORE c', [7, 0, 8], source, source, source, source, 'none none none'),
  line('ZINTERCARD 2', source, source, ['', 'LIMIT 1', 'LIMIT 0', 'LIMIT -1']),
];

test.for([0, 8, 128])(
  'random commands get the replies of Redis, packing %i',
  async (packed, { start, scratch, skip }) => {
    const flags = ['--zset-max-listpack-entries', packed];
    const clients = [
      await (await start({ flags })).connect(),
      (await spawnRedis(skip, scratch(), flags)).client,
    ];
    for (const each of clients)
      await Promise.all([each.call('SADD plain m1 m2 m3'), each.call('SET text x')]);
    await expectSameReplies(clients[0], clients[1], commands, 5000);
  },
);
