// Data that a release stored opens, whole, in every later one.
import { cpSync } from 'node:fs';
import { expect } from 'vitest';
import { startWithClient, TALLY } from '../support/durability.ts';
import { test } from '../support/server.ts';
import { expectReplies } from '../support/transcripts.ts';

const FAR = 4_102_444_800_000;

const IN_BOTH: Parameters<typeof expectReplies>[1] = [
  ['MGET text number long', ['hello', '-70000', 'abc'.repeat(100)]],
  ['PEXPIRETIME text', FAR],
  ['SORT set ALPHA', ['a', 'b']],
  ['ZRANGE zset 0 -1 WITHSCORES', ['low', '-inf', 'mid', '1.5']],
  ['HGET hash field', 'value'],
  [
    'XRANGE stream - +',
    [
      ['1-1', ['f', 'v']],
      ['2-1', ['g', 'w']],
    ],
  ],
  ['XPENDING stream group', [1, '1-1', '1-1', [['ann', '1']]]],
  ['TALLY.TAGOF text', 'red'],
  ['TALLY.MOTTO', 'onward'],
  ['FCALL lua_one 0', 1],
  ['FCALL js_two 0', 2],
  ['SELECT 3'],
  ['GET elsewhere', 'db3'],
  ['SELECT 0'],
];

function copyOf(version: string, dir: string) {
  cpSync(new URL(`fixtures/${version}`, import.meta.url), dir, { recursive: true });
  return dir;
}

test('the snapshot of 0.1.0 opens', async ({ start, scratch }) => {
  const { client } = await startWithClient(start, { dir: copyOf('0.1.0', scratch()), flags: TALLY });
  await expectReplies(client, [
    ...IN_BOTH,
    ['LRANGE list 0 -1', ['a', '1']],
    ['TALLY.GET sum', 5],
    ['DBSIZE', 9],
  ]);
  const [, neverActive] = await client.call('XINFO CONSUMERS stream group');
  expect(neverActive.slice(-2)).toEqual(['inactive', -1]);
});

test("the AOF of 0.1.0 opens: a base in Valkey 9's format, and effects after it", async ({
  start,
  scratch,
}) => {
  const flags = [...TALLY, '--appendonly', 'yes'];
  const { client } = await startWithClient(start, { dir: copyOf('0.1.0', scratch()), flags });
  await expectReplies(client, [
    ...IN_BOTH,
    ['HPEXPIRETIME hash FIELDS 1 field', [FAR]],
    ['LRANGE list 0 -1', ['a', '1', 'later']],
    ['TALLY.GET sum', 7],
    ['TALLY.TAGOF sum', 'blue'],
    ['HGET audit audited:a', '1'],
    ['DBSIZE', 11],
  ]);
});
