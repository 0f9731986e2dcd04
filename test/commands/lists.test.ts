import { expect } from 'vitest';
import { test } from '../support/server.ts';
import { expectReplies, recordEvents } from '../support/transcripts.ts';

test('a list is read and changed by index and by content', async ({ client }) => {
  await expectReplies(client, [
    ['RPUSH l a b c b', 4],
    ['LPUSHX missing a', 0],
    ['LINSERT l AFTER a z', 5],
    ['LINSERT l BEFORE nothing z', -1],
    ['LSET l -3 y', 'OK'],
    ['LSET l 5 y', /index out of range/],
    ['LRANGE l -100 100', ['a', 'z', 'y', 'c', 'b']],
    ['LINDEX l -9223372036854775808', null],
    ['LSET l 0 b'],
    ['LPOS l b RANK -1 COUNT 0', [4, 0]],
    ['LPOS l b RANK 2 MAXLEN 4', null],
    ['LPOS l b RANK 0', /RANK can't be zero/],
    ['LREM l -1 b', 1],
    ['RPOP l 2', ['c', 'y']],
    ['LPOP l 0', []],
    ['LTRIM l 1 0'],
    ['EXISTS l', 0],
  ]);
});

test('a move to a key of another type takes nothing, and a lone item can rotate', async ({ client }) => {
  await expectReplies(client, [
    ['RPUSH l a'],
    ['SET s v'],
    ['LMOVE l s LEFT LEFT', /^WRONGTYPE/],
    ['EXPIRE l 100'],
    ['RPOPLPUSH l l', 'a'],
    ['LRANGE l 0 -1', ['a']],
    ['TTL l', 100],
    ['RPOPLPUSH missing other', null],
    ['EXISTS other', 0],
  ]);
});

test('the blocking and multi-key forms replicate as plain pops and moves', async ({ client, server }) => {
  await client.call('RPUSH l a b c d e f');
  const [effects, events] = [server.recordEffects(), recordEvents(server)];
  await expectReplies(client, [
    ['BRPOP missing l 0', ['l', 'f']],
    ['BLMOVE l m LEFT RIGHT 0', 'a'],
    ['BRPOPLPUSH l m 0', 'e'],
    ['LMPOP 1 l LEFT', ['l', ['b']]],
    ['BLMPOP 0 2 missing l RIGHT COUNT 9', ['l', ['d', 'c']]],
    ['LMPOP 1 l LEFT', null],
  ]);
  expect(effects.flat()).toEqual(['RPOP l', 'LMOVE l m LEFT RIGHT', 'RPOPLPUSH l m', 'LPOP l 1', 'RPOP l 2']);
  expect(events).toEqual(['rpop l', 'rpush m', 'lpop l', 'lpush m', 'rpop l', 'lpop l', 'rpop l', 'del l']);
});

test('one command takes and returns more items than a call has room for arguments', async ({ client }) => {
  const items = Array.from({ length: 200_000 }, (_, i) => String(i));
  const bulks = ['RPUSH', 'l', ...items].map((word) => `$${word.length}\r\n${word}\r\n`);
  expect((await client.raw(`*${bulks.length}\r\n${bulks.join('')}`)).value).toBe(items.length);
  expect((await client.call('SORT l DESC')).join()).toBe(items.toReversed().join());
  expect((await client.call('LPOP l 200000')).join()).toBe(items.join());
});
