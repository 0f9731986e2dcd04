import { closeSync, openSync, readFileSync, statSync, writeFileSync, writeSync } from 'node:fs';
import { describe, expect } from 'vitest';
import { failFsync, fillDisk, freezeFolder } from '../../support/disk-faults.ts';
import {
  AOF_ALWAYS,
  digestOf,
  lastIncrement,
  logOf,
  restart,
  SOAK,
  SOAKING,
  startWithClient,
  TALLY,
  untilIdle,
  untilInfo,
} from '../../support/durability.ts';
import { test } from '../../support/server.ts';
import { expectReplies, repliesTo } from '../../support/transcripts.ts';

const AOF = ['--appendonly', 'yes'];

test(
  'an AOF cut at any byte of its last units loses only the unit that was cut',
  SOAKING,
  async ({ start }) => {
    const { server, client } = await startWithClient(start, { flags: [...AOF, ...TALLY] });
    const path = lastIncrement(server.dir);
    const kinds = [
      ['MULTI', 'RPUSH list a', 'TALLY.ADD sum 1', 'EXEC'],
      ['INCR audited:a'],
      ['APPEND text *1\r\n'],
    ];
    const states = [{ size: 0, digest: await digestOf(client) }];
    for (const unit of [['SET first 1'], ...Array(SOAK).fill(kinds).flat()]) {
      await repliesTo(client, unit);
      states.push({ size: statSync(path).size, digest: await digestOf(client) });
    }
    await client.call('CONFIG SET appendonly no');
    const whole = readFileSync(path);
    for (let length = states[1].size; length <= whole.length; length++) {
      writeFileSync(path, whole.subarray(0, length));
      const [, digest] = await repliesTo(client, ['DEBUG LOADAOF', 'DEBUG DIGEST']);
      expect({ size: statSync(path).size, digest }, `cut at ${length}`).toEqual(
        states.findLast(({ size }) => size <= length),
      );
    }
  },
);

test('a cut tail is dropped with a warning, and the log goes on from there, unless that is forbidden', async ({
  start,
}) => {
  const { server, client } = await startWithClient(start, { flags: AOF });
  await repliesTo(client, ['INCR n', 'MULTI', 'INCR n', 'INCR n', 'EXEC']);
  await server.close();
  const path = lastIncrement(server.dir);
  writeFileSync(path, readFileSync(path).subarray(0, -3));
  await expect(restart(start, server, [...AOF, '--aof-load-truncated', 'no'])).rejects.toThrow(
    'set aof-load-truncated',
  );
  const repaired = await restart(start, server, AOF);
  expect(logOf(repaired.server)).toMatch('ends in an unfinished unit');
  expect(logOf(repaired.server)).not.toMatch('is kept as');
  await repaired.client.call('INCR n');
  expect(await (await restart(start, repaired.server, AOF)).client.call('GET n')).toBe('2');
});

test('a damaged length that passes for a cut tail does not cost the commands after it', async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: AOF });
  await repliesTo(client, ['SET first 1', 'SET second 0123456789', 'SET third 3']);
  await server.close();
  const path = lastIncrement(server.dir);
  const damaged = readFileSync(path, 'latin1').replace('$10', '$90');
  writeFileSync(path, damaged);
  const repaired = await restart(start, server, AOF);
  const [, keptPath = ''] = /is kept as (.*)/.exec(logOf(repaired.server)) ?? [];
  expect([await repaired.client.call('KEYS *'), readFileSync(keptPath, 'latin1')]).toEqual([
    ['first'],
    damaged,
  ]);
});

const FAULTS: [string, () => () => void][] = [
  ['a full disk', () => fillDisk(10)],
  ['a failing fsync', failFsync],
];

test.for(FAULTS)(
  'under always, %s acknowledges nothing, and refuses writes until it is repaired',
  async ([, breakDisk], { start, clock }) => {
    const { server, client } = await startWithClient(start, { clock, flags: AOF_ALWAYS });
    await client.call('SET kept 1');
    const repair = breakDisk();
    await expect((await server.connect()).call('SET doubtful 1')).rejects.toThrow('connection closed');
    clock.advance(2000);
    await expectReplies(client, [
      ['SET refused 1', /^MISCONF Errors writing to the AOF file: E[A-Z]+/],
      ['GET kept', '1'],
    ]);
    expect(await client.info('aof_last_write_status')).toBe('err');
    repair();
    clock.advance(1000);
    await client.call('SET later 1');
    const before = await digestOf(client);
    expect(await digestOf((await restart(start, server, AOF)).client)).toBe(before);
  },
);

test.for(FAULTS)(
  'under always, %s is not hidden from a woken client or a subscriber',
  async ([, breakDisk], { start }) => {
    const flags = [...AOF_ALWAYS, '--notify-keyspace-events', 'KA'];
    const { server, client } = await startWithClient(start, { flags });
    const [woken, subscriber, bystander] = await Promise.all([1, 2, 3].map(() => server.connect()));
    await subscriber.call('PSUBSCRIBE *');
    const moved = woken.call('BLMOVE jobs taken LEFT LEFT 0').catch(({ message }) => message);
    bystander.call('BLPOP other 0').catch(() => {});
    await server.untilBlocked(2);
    breakDisk();
    await expect(client.call('RPUSH jobs one')).rejects.toThrow('connection closed');
    expect(await moved).toBe('connection closed');
    await subscriber.closed;
    expect(subscriber.pushes).toEqual([]);
    await server.untilBlocked(1);
  },
);

test('while the disk fails, no write gets in through a transaction or a script', async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: AOF_ALWAYS });
  await repliesTo(client, ['MULTI', 'SET queued 1']);
  failFsync();
  await expect((await server.connect()).call('SET doubtful 1')).rejects.toThrow('connection closed');
  await expect(client.call('EXEC')).rejects.toThrow('MISCONF');
  for (const shebang of ['', '#!lua\n']) {
    await expect(client.call('EVAL', `${shebang}redis.call('SET', 'k', 1)`, 0)).rejects.toThrow('MISCONF');
  }
});

describe.for(['BGREWRITEAOF', 'CONFIG SET appendonly no', 'SHUTDOWN NOSAVE FORCE'])('%s', (line) => {
  test.for(FAULTS)(
    'under always, is the first to meet %s, and acknowledges nothing',
    async ([, breakDisk], { start }) => {
      const { client } = await startWithClient(start, { flags: AOF_ALWAYS });
      breakDisk();
      await expect(client.raw(`SET doubtful 1\r\n${line}\r\n`)).rejects.toThrow('connection closed');
    },
  );
});

test.for(FAULTS)(
  'under everysec, %s refuses writes, and what was acknowledged is stored after the repair',
  async ([, breakDisk], { start, clock }) => {
    const { server, client } = await startWithClient(start, { clock, flags: AOF });
    const repair = breakDisk();
    await client.call('SET acknowledged 1');
    clock.advance(1000);
    await untilInfo(client, 'aof_last_write_status', 'err');
    await expectReplies(client, [
      ['SET refused 1', /^MISCONF/],
      ['WAITAOF 0 0 0', [0, 0]],
    ]);
    // What a failed fsync may do to the pages that it could not write.
    const descriptor = openSync(lastIncrement(server.dir), 'r+');
    repair();
    writeSync(
      descriptor,
      Buffer.alloc(breakDisk === failFsync ? statSync(lastIncrement(server.dir)).size : 0),
    );
    closeSync(descriptor);
    clock.advance(1000);
    await expectReplies(client, [['WAITAOF 0 0 0', [1, 0]], ['SET later 1']]);
    expect(await (await restart(start, server, AOF)).client.call('MGET acknowledged refused later')).toEqual([
      '1',
      null,
      '1',
    ]);
  },
);

test('in a read-only folder a rewrite fails, and the log goes on', async ({ start }) => {
  const { server, client } = await startWithClient(start, { flags: AOF_ALWAYS });
  const repair = freezeFolder(server.dir);
  await expectReplies(client, [['INCR n'], ['BGREWRITEAOF'], ['INCR n']]);
  expect(await client.info('aof_last_bgrewrite_status')).toBe('err');
  repair();
  expect(await (await restart(start, server, AOF)).client.call('GET n')).toBe('2');
});

test('a first rewrite that fails is tried again', async ({ start, server, client, clock }) => {
  const repair = fillDisk();
  await expectReplies(client, [['INCR n'], ['CONFIG SET appendonly yes']]);
  await untilInfo(client, 'aof_last_bgrewrite_status', 'err');
  await client.call('INCR n');
  repair();
  clock.advance(2100);
  await untilIdle(client);
  expect(await (await restart(start, server, AOF)).client.call('GET n')).toBe('2');
});
