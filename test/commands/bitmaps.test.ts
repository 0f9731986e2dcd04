import fc from 'fast-check';
import { expect } from 'vitest';
import { spawnRedis } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { expectReplies, expectSameReplies, line, traceWrites } from '../support/transcripts.ts';

test('bits are those of the string, highest first', async ({ client }) => {
  await expectReplies(client, [
    ['SET s 0', 'OK'],
    ['SETBIT s 7 1', 0],
    ['INCR s', 2],
    ['BITFIELD s SET u8 #2 65 GET u4 0', [0, 3]],
    ['GET s', '2\0A'],
    ['BITCOUNT s 1', 2],
    ['BITPOS s 1 8 -1 BIT', 17],
    ['GETBIT s 4294967295', 0],
    ['SETBIT s 4294967296 1', '-ERR bit offset is not an integer or out of range'],
  ]);
});

test('a string stops at what the store can hold, whatever the setting allows', async ({ client }) => {
  await expectReplies(client, [
    ['CONFIG SET proto-max-bulk-len 10gb', 'OK'],
    ['SETBIT s 34359738368 1', '-ERR bit offset is not an integer or out of range'],
    ['SETRANGE s 4294967296 x', '-ERR string exceeds maximum allowed size (proto-max-bulk-len)'],
    ['EXISTS s', 0],
  ]);
});

test('fields are exact over 64 bits', async ({ client }) => {
  await expectReplies(client, [
    ['BITFIELD s SET i64 3 9223372036854775806 INCRBY i64 3 1', [0, 2n ** 63n - 1n]],
    ['BITFIELD s OVERFLOW FAIL INCRBY i64 3 1 OVERFLOW SAT INCRBY i64 3 1', [null, 2n ** 63n - 1n]],
    ['BITFIELD s INCRBY i64 3 1', [-(2n ** 63n)]],
  ]);
});

test('only a write that changes the string has an event and an effect', async ({ server, client }) => {
  const trace = traceWrites(server, client);
  for (const [write, event] of [
    ['SETBIT s 3 0', 'setbit s'],
    ['SETBIT s 3 0'],
    ['BITFIELD s SET u4 0 0 GET u8 800'],
    ['BITFIELD s OVERFLOW FAIL SET u1 8 2', 'setbit s'],
    ['BITOP NOT t s', 'set t'],
    ['BITOP AND t none', 'del t'],
    ['BITOP AND t none'],
  ]) {
    expect(await trace(write)).toEqual(
      event ? { events: [event], effects: [write] } : { events: [], effects: [] },
    );
  }
});

test('BITFIELD needs write access only if it may write', async ({ client }) => {
  await expectReplies(client, [
    ['COMMAND GETKEYSANDFLAGS BITFIELD s OVERFLOW SAT GET u8 0', [['s', ['RO', 'access']]]],
    ['COMMAND GETKEYSANDFLAGS BITFIELD s GET u8 0 SET u8 0 1', [['s', ['RW', 'access', 'update']]]],
    ['BITFIELD_RO s SET u8 0 1', '-ERR BITFIELD_RO only supports the GET subcommand'],
  ]);
});

test('random commands get the replies of Redis', async ({ client, scratch, skip }) => {
  const key = ['a', 'b', 'c'];
  const index = fc.integer({ min: -120, max: 120 });
  const type = fc.tuple(fc.constantFrom('i', 'u'), fc.nat(64)).map((parts) => parts.join(''));
  const offset = fc.oneof(fc.nat(150), fc.constantFrom('#0', '#2', '-1'));
  const value = fc.oneof(index, fc.bigInt(-(2n ** 40n), 2n ** 62n).map(String));
  const overflow = ['', 'OVERFLOW SAT', 'OVERFLOW FAIL'];
  const commands = [
    line('SETBIT', key, offset, [0, 1, 2]),
    line('GETBIT', key, offset),
    line(['GET', 'BITCOUNT'], key),
    line('BITCOUNT', key, index, index, ['', 'BIT', 'BIT', 'BYTE']),
    line('BITPOS', key, [0, 1], ['', 0, 2, -1, 99]),
    line('BITPOS', key, [0, 1], index, index, ['', 'BIT']),
    line('BITOP', ['AND', 'OR', 'XOR', 'NOT'], key, key, ['', 'none', ...key]),
    line('SET', key, ['x', '\xff'.repeat(13), '\0'.repeat(9)]),
    line('BITFIELD', key, overflow, ['SET', 'INCRBY'], type, offset, value, 'GET', type, offset),
  ];
  await expectSameReplies(client, (await spawnRedis(skip, scratch())).client, commands, 10_000);
});
