// The layouts that only other versions write, built here byte by byte.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { writeListpack } from '../../../src/persistence/rdb/listpack.ts';
import { startWithClient } from '../../support/durability.ts';
import { payloadOf, withChecksum } from '../../support/payloads.ts';
import { test } from '../../support/server.ts';
import { expectReplies } from '../../support/transcripts.ts';

const FAR = 4_102_444_800_000;

function little(value: number | bigint, size: number) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64LE(BigInt(value));
  return bytes.toString('latin1', 0, size);
}

/** With the length before it. */
const string = (text: string) => String.fromCharCode(0x40 | (text.length >> 8), text.length & 0xff) + text;
const listpack = (...items: (string | number)[]) => string(writeListpack(items, 10).toString('latin1'));

/** Of items that are encoded already. */
function ziplist(...items: string[]) {
  let previous = 0;
  const entries = items.map((item) => {
    const entry = (previous < 254 ? little(previous, 1) : `\xfe${little(previous, 4)}`) + item;
    previous = entry.length;
    return entry;
  });
  const size = 11 + entries.join('').length;
  return string(
    `${little(size, 4)}${little(size - 1 - previous, 4)}${little(items.length, 2)}${entries.join('')}\xff`,
  );
}

const WIDE_ITEMS = [string('x'.repeat(300)), '\x80\0\0\0\x02hi', '\xf1', '\xfd', '\xfe\x80'];
const INTEGER_ITEMS = [
  `\xc0${little(-300, 2)}`,
  `\xf0${little(70_000, 3)}`,
  `\xd0${little(-(2 ** 30), 4)}`,
  `\xe0${little(2n ** 62n, 8)}`,
];

test.for<[string, number, string, string, unknown]>([
  [
    'zipmap',
    3,
    `\x09${string('\x02\x01a\x02\x01xy?\x01b\x00\x00\xff')}`,
    'HGETALL key',
    ['a', 'xy', 'b', ''],
  ],
  [
    'list in a ziplist',
    6,
    `\x0a${ziplist(...WIDE_ITEMS)}`,
    'LRANGE key 0 -1',
    ['x'.repeat(300), 'hi', '0', '12', '-128'],
  ],
  [
    'list of ziplists',
    9,
    `\x0e\x02${ziplist('\x01a')}${ziplist(...INTEGER_ITEMS)}`,
    'LRANGE key 0 -1',
    ['a', '-300', '70000', '-1073741824', '4611686018427387904'],
  ],
  [
    'list with a plain node',
    10,
    `\x12\x02\x01${string('big')}\x02${listpack('a', 7)}`,
    'LRANGE key 0 -1',
    ['big', 'a', '7'],
  ],
  ['hash in a ziplist', 9, `\x0d${ziplist('\x01f', '\xf6')}`, 'HGETALL key', ['f', '5']],
  [
    'sorted set in a ziplist',
    9,
    `\x0c${ziplist('\x01a', '\x031.5', '\x01b', '\xf3')}`,
    'ZRANGE key 0 -1 WITHSCORES',
    ['a', '1.5', 'b', '2'],
  ],
  [
    'sorted set with scores as text',
    6,
    '\x03\x03\x01a\xff\x01b\x042.25\x01c\xfe',
    'ZRANGE key 0 -1 WITHSCORES',
    ['a', '-inf', 'b', '2.25', 'c', 'inf'],
  ],
  [
    'intset',
    9,
    `\x0b${string(little(8, 4) + little(2, 4) + little(-1, 8) + little(2n ** 60n, 8))}`,
    'SMEMBERS key',
    ['-1', '1152921504606846976'],
  ],
  ['set in a listpack', 11, `\x14${listpack('x', 3)}`, 'SORT key ALPHA', ['3', 'x']],
  [
    "Redis 7.4's hash with expiries",
    12,
    `\x18${little(FAR, 8)}\x02\x06\x01a\x011\x00\x01b\x012`,
    'HPEXPIRETIME key FIELDS 2 a b',
    [FAR + 5, -1],
  ],
  [
    "Redis 7.4's listpack with expiries",
    12,
    `\x19${little(FAR, 8)}${listpack('a', 1, FAR, 'b', 2, 0)}`,
    'HPEXPIRETIME key FIELDS 2 a b',
    [FAR, -1],
  ],
  [
    "Valkey 9's hash with expiries",
    80,
    `\x16\x02\x01a\x011${little(FAR, 8)}\x01b\x012${little(-1, 8)}`,
    'HPEXPIRETIME key FIELDS 2 a b',
    [FAR, -1],
  ],
])('a %s is restored', async ([, version, body, read, expected], { client }) => {
  await client.call('RESTORE', 'key', 0, payloadOf(body, version));
  expect(await client.call(read)).toEqual(expected);
});

test('a stream from before Redis 7 gets its counters from its entries, and leaves out deleted ones', async ({
  client,
}) => {
  const id = (ms: number) => '\0'.repeat(7) + little(ms, 1) + '\0'.repeat(8);
  const block = listpack(2, 1, 1, 'f', 0, 2, 0, 0, 'a', 4, 3, 1, 0, 'gone', 4, 0, 2, 0, 1, 'g', 'c', 6);
  const group = `\x01g\x05\x00\x01${id(5)}${little(1000, 8)}\x02\x01\x03ann${little(2000, 8)}\x01${id(5)}`;
  await client.call(
    'RESTORE',
    'key',
    0,
    payloadOf(`\x0f\x01${string(id(5))}${block}\x02\x07\x00\x01${group}`, 9),
  );
  await expectReplies(client, [
    [
      'XRANGE key - +',
      [
        ['5-0', ['f', 'a']],
        ['7-0', ['g', 'c']],
      ],
    ],
    [
      'XINFO GROUPS key',
      [['name', 'g', 'consumers', 1, 'pending', 1, 'last-delivered-id', '5-0', 'entries-read', 1, 'lag', 1]],
    ],
  ]);
});

test.for([
  [
    'with no checksum, and expiries in seconds',
    `REDIS0002\xfe\x01\xfd${little(2_000_000_000, 4)}\x00\x01k\x01v\x01\x01e\x00\xff`,
  ],
  [
    "with a cluster's slot records",
    withChecksum(`REDIS0012\xfe\x01\xf4\x05\x01\x01\xfc${little(2e12, 8)}\x00\x01k\x01v\xff`),
  ],
])('a snapshot %s loads', async ([, bytes], { start, scratch }) => {
  const dir = scratch();
  writeFileSync(join(dir, 'dump.rdb'), bytes, 'latin1');
  const { client } = await startWithClient(start, { dir });
  await expectReplies(client, [['SELECT 1'], ['KEYS *', ['k']], ['EXPIRETIME k', 2_000_000_000]]);
});
