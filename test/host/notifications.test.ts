import { describe, expect } from 'vitest';
import { TO_ALL } from '../../src/execution/effects.ts';
import { expectReplies } from '../support/transcripts.ts';
import { logOf, type OnLoad, test } from './module-files.ts';

const auditor: OnLoad = (host) => {
  host.onKeyRemoval((ctx, { key, reason }) => {
    if (key !== 'x') return;
    const value = ctx.openKey(key, 'read').string().get() ?? '';
    ctx.addPostNotificationJob((job) => job.call('RPUSH', reason, value));
  });
  host.onKeyspaceEvent(['string', 'expired', 'evicted'], (ctx, { event, key }) => {
    if (key === 'x') ctx.addPostNotificationJob((job) => job.call('SADD', 'events', event));
    if (key === 'read-x') ctx.addPostNotificationJob((job) => job.call('GET', 'x'));
  });
  host.command('later', {
    run: async (ctx) => (await Promise.resolve(ctx)).atomic((unit) => unit.call('SET', 'x', 1)),
  });
};

const recorder: OnLoad = (host, { args }) => {
  const seen: string[] = [];
  const classes = [
    'generic',
    'string',
    'list',
    'set',
    'hash',
    'zset',
    'stream',
    'expired',
    'module',
  ] as const;
  host.onKeyspaceEvent([...classes, 'key-miss', 'new', 'loaded'], (_, { event, key, db }) => {
    seen.push(`${event} ${key} ${db}`);
  });
  host.onKeyRemoval((_, { key, reason }) => args.includes('removals') && seen.push(`(${reason} ${key})`));
  host.command('seen', { run: () => seen.splice(0) });
};

describe('jobs', () => {
  test("run in the order added, in the command's unit", async ({ load, client, effects }) => {
    await load(auditor);
    await expectReplies(client, [['SET x 1'], ['SET x 2']]);
    expect(effects).toEqual([
      ['SET x 1', 'SADD events set'],
      ['SET x 2', 'RPUSH overwritten 1'],
    ]);
  });

  test('run after the whole of an EXEC or a script', async ({ load, client, effects }) => {
    await load(auditor);
    await expectReplies(client, [['MULTI'], ['SET x 1'], ['SET y 1'], ['EXEC']]);
    await client.call('EVAL', "redis.call('INCR', 'x') redis.call('INCR', 'y')", 0);
    expect(effects).toEqual([
      ['SET x 1', 'SET y 1', 'SADD events set'],
      ['INCR x', 'INCR y', 'SADD events incrby'],
    ]);
  });

  test('join the unit of an atomic after an await', async ({ load, client, effects }) => {
    await load(auditor);
    expect(await client.call('LATER')).toBe('OK');
    expect(effects).toEqual([['SET x 1', 'SADD events set']]);
  });

  test.for([
    ['an active expiry', undefined, []],
    ['a lazy expiry', 'GET x', []],
    ['a lazy expiry that a job meets', 'SET read-x 1', ['SET read-x 1']],
  ] as const)('join the unit of %s', async ([, line, before], { load, client, clock, effects }) => {
    await load(auditor);
    await expectReplies(client, [['SET x 1 PX 10'], [`DEBUG SET-ACTIVE-EXPIRE ${line ? 0 : 1}`]]);
    clock.advance(200);
    if (line) await client.call(line);
    expect(effects.slice(1)).toEqual([[...before, 'DEL x', 'RPUSH expired 1', 'SADD events expired']]);
  });

  test('join the unit of an eviction', async ({ load, client, effects }) => {
    await client.call('SET x 1');
    await load(auditor);
    await client.call('CONFIG SET maxmemory-policy allkeys-random maxmemory 1');
    await expect(client.call('SET y 1')).rejects.toThrow(/^OOM/);
    expect(effects[1]).toEqual(['DEL x', 'RPUSH evicted 1', 'SADD events evicted']);
  });

  test('are atomic with an expiry that SCAN meets', async ({ load, server, client, clock }) => {
    await load(auditor);
    await expectReplies(client, [['SET x 1 PX 10'], ['DEBUG SET-ACTIVE-EXPIRE 0']]);
    const atomic: boolean[] = [];
    server.parts.core.effects.consumers.add({
      target: TO_ALL,
      consume: (_, isAtomic) => atomic.push(isAtomic),
    });
    clock.advance(20);
    await client.call('SCAN 0');
    expect(atomic).toEqual([true]);
  });

  test('chain breadth first, and outlive one that throws', async ({ run, server, effects }) => {
    await run((ctx) => {
      ctx.addPostNotificationJob((job) => {
        job.addPostNotificationJob((next) => next.call('SET', 'third', 1));
        job.call('SET', 'first', 1);
        throw new Error('careless');
      });
      ctx.addPostNotificationJob((job) => job.call('SET', 'second', 1));
    });
    expect(effects).toEqual([['SET first 1', 'SET second 1', 'SET third 1']]);
    expect(logOf(server)).toMatch('module probe threw in a job: careless');
  });

  test("an endless chain is cut, and logged with the module's name", async ({ load, client, server }) => {
    await load((host) =>
      host.onKeyspaceEvent(['string'], (ctx) => ctx.addPostNotificationJob((job) => job.call('INCR', 'n'))),
    );
    await expectReplies(client, [['SET n 0'], ['GET n', '1000']]);
    expect(logOf(server)).toMatch('jobs of module m was cut');
  });

  test('an async function is refused', async ({ run }) => {
    await expect(run((ctx) => ctx.addPostNotificationJob(async () => {}))).rejects.toThrow('cannot be async');
    await expect(run((ctx) => ctx.atomic(async () => {}))).rejects.toThrow('cannot be async');
  });

  test('run once: not again on a replica or from the AOF', async ({ save, replicated }) => {
    const { primary, replica, expectCopiesAgree } = await replicated(save(auditor));
    await expectReplies(primary, [['SET x 1'], ['SET x 2'], ['DEL x']]);
    await expectCopiesAgree();
    expect(await replica.call('LRANGE overwritten 0 -1')).toEqual(['1']);
  });
});

describe('keyspace events', () => {
  test('every class arrives, with its database', async ({ load, client, clock }) => {
    await load(recorder);
    const lines = [
      'SELECT 2',
      'GET s',
      'SET s 1',
      'PEXPIRE s 5',
      'LPUSH l 1',
      'SADD e 1',
      'HSET h f 1',
      'ZADD z 1 a',
    ];
    await expectReplies(
      client,
      [...lines, 'XADD x * f 1'].map((line) => [line]),
    );
    clock.advance(200);
    const events = (await client.call('SEEN')).filter((line) => !/^new [^s]/.test(line));
    const wanted = 'keymiss s,new s,set s,expire s,lpush l,sadd e,hset h,zadd z,xadd x,expired s';
    expect(events).toEqual(wanted.split(',').map((line) => `${line} 2`));
  });

  test('a snapshot announces each key as loaded', async ({ load, client }) => {
    await client.call('SET k 1');
    await load(recorder);
    await expectReplies(client, [['DEBUG RELOAD'], ['SEEN', ['loaded k 0']]]);
  });

  test('a removal comes first, with its reason', async ({ save, client }) => {
    await client.call('MSET a 1 b 2');
    await client.call('MODULE', 'LOAD', save(recorder), 'removals');
    await expectReplies(client, [
      ['RENAME a b'],
      ['DEL b'],
      [
        'SEEN',
        [
          '(deleted a)',
          '(overwritten b)',
          'new b 0',
          'rename_from a 0',
          'rename_to b 0',
          '(deleted b)',
          'del b 0',
        ],
      ],
    ]);
  });

  test("a module's own event reaches modules and subscribers, and is no effect", async ({
    load,
    run,
    client,
    other,
    effects,
  }) => {
    await load(recorder);
    await client.call('CONFIG SET notify-keyspace-events Kd');
    await other.call('SUBSCRIBE __keyspace@0__:k');
    await run((ctx) => ctx.notifyKeyspaceEvent('module', 'polished', 'k'));
    expect(await client.call('SEEN')).toEqual(['polished k 0']);
    await expect.poll(() => other.pushes).toEqual([['message', '__keyspace@0__:k', 'polished']]);
    expect(effects).toEqual([]);
  });

  test('only a nested handler hears the events that it raises', async ({ load, client }) => {
    await load((host) => {
      const heard = [false, true].map((nested) => {
        const keys: string[] = [];
        host.onKeyspaceEvent(
          ['module', 'string'],
          (ctx, { key }) => {
            keys.push(key);
            if (key === String(nested)) ctx.notifyKeyspaceEvent('module', 'echo', 'inner');
          },
          { nested },
        );
        return keys;
      });
      host.command('heard', { run: (_, [index]) => heard[Number(index)].splice(0) });
    });
    await expectReplies(client, [
      ['SET false 1'],
      ['HEARD 0', ['false']],
      ['HEARD 1'],
      ['SET true 1'],
      ['HEARD 1', ['true', 'inner']],
    ]);
  });

  test('a write from a handler throws, and points to jobs', async ({ load, client, server, effects }) => {
    await load((host) => {
      host.onKeyspaceEvent(['string'], (ctx) => ctx.call('SET', 'a', 1));
      host.onKeyspaceEvent(['string'], (ctx) => ctx.openKey('a', 'write').list().push('head', 1));
      host.onKeyspaceEvent(['string'], () => host.atomic((ctx) => ctx.call('DEL', 'k')));
      host.onKeyspaceEvent(['string'], (ctx) => ctx.call('EVAL', "redis.call('DEL', 'k')", 0));
    });
    await client.call('SET k 1');
    expect(effects).toEqual([['SET k 1']]);
    expect(
      logOf(server).match(/cannot write; write in a job, with ctx.addPostNotificationJob/g),
    ).toHaveLength(4);
  });

  test("a miss's job replicates, and the read does not", async ({ load, client, effects }) => {
    await load((host) =>
      host.onKeyspaceEvent(['key-miss'], (ctx) =>
        ctx.addPostNotificationJob((job) => job.call('INCR', 'misses')),
      ),
    );
    await client.call('GET absent');
    expect(effects).toEqual([['INCR misses']]);
  });

  test('a subscription ends when it is cancelled, or its module is unloaded', async ({ load, client }) => {
    await load((host, { OK }) => {
      const [first] = ['a', 'b'].map((key) =>
        host.onKeyspaceEvent(['list'], (ctx) => ctx.addPostNotificationJob((job) => job.call('INCR', key))),
      );
      host.command('cancel', { run: () => first.cancel() ?? OK });
    });
    await expectReplies(client, [
      ['LPUSH l 1'],
      ['CANCEL'],
      ['LPUSH l 1'],
      ['MODULE UNLOAD m'],
      ['LPUSH l 1'],
      ['MGET a b', ['1', '2']],
    ]);
  });
});

describe('expiry handlers', () => {
  const keeper: OnLoad = (host) =>
    host.onKeyExpiry((ctx, { key }) => {
      if (key === 'renewed') return { keep: true, expiresAt: ctx.now + 100_000 };
      if (key === 'unlinked') return { replicateAs: ['UNLINK', key] };
      if (key === 'unknown') return { replicateAs: ['NOSUCH', key] };
      if (key === 'past') return { keep: true, expiresAt: ctx.now };
      if (key === 'greedy') ctx.call('SET', 'another', 1);
      if (key !== 'changed') return undefined;
      ctx.openKey(key, 'write').string().append('!');
      return { keep: true, expiresAt: null };
    });

  test.for([
    ['renewed', 'v', [/^PEXPIREAT renewed 18000001000\d\d$/]],
    ['changed', 'v!', [/^APPEND changed !$/, /^PERSIST changed$/]],
    ['unlinked', null, [/^UNLINK unlinked$/]],
    ...['plain', 'unknown', 'past', 'greedy'].map((key) => [key, null, [/^DEL /]] as const),
  ] as const)('the key %s', async ([key, value, wanted], { load, client, clock, effects }) => {
    await load(keeper);
    await client.call(`SET ${key} v PX 10`);
    clock.advance(20);
    expect(await client.call('GET', key)).toBe(value);
    expect(effects.slice(1)).toEqual([wanted.map((line) => expect.stringMatching(line))]);
  });

  test('a replica and the AOF follow what was decided', async ({ save, replicated }) => {
    const { primary, expectCopiesAgree } = await replicated(save(keeper));
    for (const key of ['renewed', 'changed', 'unlinked']) await primary.call(`SET ${key} v PX 1`);
    await expect.poll(() => primary.call('MGET renewed changed unlinked')).toEqual(['v', 'v!', null]);
    await expectCopiesAgree();
  });
});
