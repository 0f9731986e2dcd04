import { describe, expect } from 'vitest';
import { spawnGraftkv } from '../support/processes.ts';
import { expectReplies } from '../support/transcripts.ts';
import { fixture, logOf, type OnLoad, test } from './module-files.ts';

const waiters: OnLoad = (host, { arg, OK, ReplyError }) => {
  const key = arg.key('write');
  host.command('take', {
    args: { key, count: arg.integer(), timeoutMs: arg.integer().default(0) },
    run: (ctx, { key, count, timeoutMs }) =>
      ctx.blockOnKeys([key], {
        timeoutMs,
        onReady(unit) {
          const handle = unit.openKey(key, 'write');
          if (!handle.exists) throw new ReplyError('key no longer exists', 'UNBLOCKED');
          return handle.type !== 'list' || handle.list().length < count
            ? undefined
            : unit.call('LPOP', key, count);
        },
        onTimeout: timeoutMs > 0 ? () => 'too late' : undefined,
      }),
  });
  host.command('shift', {
    args: { from: key, to: key },
    run: (ctx, { from, to }) =>
      ctx.blockOnKeys([from], { onReady: (unit) => unit.call('RPOPLPUSH', from, to) ?? undefined }),
  });
  host.command('watchfor', { run: (ctx, keys) => ctx.blockOnKeys(keys, { onReady: (_, ready) => ready }) });
  host.command('signal', { run: (ctx, [name]) => ctx.signalKeyAsReady(name) ?? OK });
  host.command('feed', {
    run(_, [name]) {
      host.setTimeout(10, (ctx) => ctx.openKey(name, 'write').list().push('tail', 'fed'));
      return OK;
    },
  });
};

describe('blockOnKeys', () => {
  test('serves the first waiter that can be served, each in its own unit', async ({
    load,
    server,
    client,
    effects,
  }) => {
    await load(waiters);
    const replies = [];
    for (const count of [4, 1, 1]) {
      replies.push((await server.connect()).call('TAKE', 'l', count));
      await server.untilBlocked(replies.length);
    }
    await expectReplies(client, [
      ['RPUSH l a b c', 3],
      ['RPUSH l d e f', 4],
    ]);
    expect(await Promise.all(replies)).toEqual([['c', 'd', 'e', 'f'], ['a'], ['b']]);
    expect(effects).toEqual([['RPUSH l a b c'], ['LPOP l 1'], ['LPOP l 1'], ['RPUSH l d e f'], ['LPOP l 4']]);
  });

  test('a waiter that declines keeps its first deadline', async ({ load, server, client, other, clock }) => {
    await load(waiters);
    const reply = other.call('TAKE l 2 100');
    await server.untilBlocked(1);
    clock.advance(60);
    await client.call('SET l wrong-type');
    clock.advance(40);
    expect(await reply).toBe('too late');
  });

  test("waiters that decline and write one another's keys do not hold the server", async ({
    load,
    server,
    client,
    other,
  }) => {
    await load((host) => {
      host.command('nudge', {
        run: (ctx, [mine, theirs]) =>
          ctx.blockOnKeys([mine], { onReady: (unit) => void unit.call('INCR', theirs) }),
      });
    });
    for (const pending of [other.call('NUDGE a b'), (await server.connect()).call('NUDGE b a')])
      pending.catch(() => {});
    await server.untilBlocked(2);
    await client.call('INCR a');
    expect(await client.call('GET b')).toBe('100');
  });

  test('a waiter that writes its key and declines does not wake itself', async ({
    server,
    client,
    other,
  }) => {
    await client.call('MODULE', 'LOAD', fixture('tally.ts'));
    const replies = [other.call('TALLY.AWAIT t 2'), (await server.connect()).call('TALLY.AWAIT t 2')];
    await server.untilBlocked(2);
    await expectReplies(client, [
      ['TALLY.ADD t a', 1],
      ['TALLY.ADD t b', 2],
    ]);
    expect(await Promise.all(replies)).toEqual([
      ['a', 'b'],
      ['a', 'b'],
    ]);
  });

  test.for(['DEL l', 'FLUSHALL', 'SWAPDB 0 1'])(
    'wakes when %s takes the key',
    async (line, { load, server, client, other }) => {
      await load(waiters);
      await client.call('RPUSH l a');
      const reply = other.exact('TAKE l 2');
      await server.untilBlocked(1);
      await client.call(line);
      expect((await reply).value).toBe('UNBLOCKED key no longer exists');
    },
  );

  test('wakes when SWAPDB brings the key', async ({ load, server, client, other }) => {
    await load(waiters);
    const reply = other.call('TAKE l 1');
    await server.untilBlocked(1);
    await expectReplies(client, [['SELECT 1'], ['RPUSH l a'], ['SWAPDB 0 1']]);
    expect(await reply).toEqual(['a']);
  });

  test('waiters feed one another, themselves, and BLPOP, starting from a timer', async ({
    load,
    server,
    client,
    clock,
  }) => {
    await load(waiters);
    const replies = [];
    for (const line of ['SHIFT a a', 'SHIFT a b', 'SHIFT b a', 'BLPOP b 0']) {
      replies.push((await server.connect()).call(line));
      await server.untilBlocked(replies.length);
    }
    await client.call('FEED a');
    clock.advance(10);
    await client.call('FEED b');
    clock.advance(10);
    expect(await Promise.all(replies)).toEqual(['fed', 'fed', 'fed', ['b', 'fed']]);
  });

  test('a signal wakes it with no write', async ({ load, server, client, other, effects }) => {
    await load(waiters);
    const reply = other.call('WATCHFOR a b');
    await server.untilBlocked(1);
    await client.call('SIGNAL b');
    expect([await reply, effects]).toEqual(['b', []]);
  });

  test.for([
    ['TAKE l 1 500', 'TIMEOUT', 'too late'],
    ['TAKE l 1', 'TIMEOUT', null],
    ['TAKE l 1', 'ERROR', 'UNBLOCKED client unblocked via CLIENT UNBLOCK'],
  ] as const)(
    '%s answers CLIENT UNBLOCK %s once',
    async ([line, how, wanted], { load, server, client, other, clock }) => {
      await load(waiters);
      const id = await other.call('CLIENT ID');
      const reply = other.exact(line);
      await server.untilBlocked(1);
      await expectReplies(client, [[`CLIENT UNBLOCK ${id} ${how}`, 1], ['RPUSH l a'], ['LLEN l', 1]]);
      clock.advance(500);
      expect([(await reply).value, await other.call('PING'), other.pushes]).toEqual([wanted, 'PONG', []]);
    },
  );

  test('a killed waiter takes nothing, and no longer holds its module', async ({
    load,
    server,
    client,
    other,
  }) => {
    await load(waiters);
    const id = await other.call('CLIENT ID');
    other.call('TAKE l 1').catch(() => {});
    await server.untilBlocked(1);
    await expectReplies(client, [
      ['MODULE UNLOAD m', /has blocked clients/],
      [`CLIENT KILL ID ${id}`, 1],
    ]);
    await server.untilBlocked(0);
    await expectReplies(client, [['RPUSH l a'], ['LLEN l', 1], ['MODULE UNLOAD m', 'OK']]);
  });

  test('is refused in a transaction, a script and a plain call', async ({ load, client, run }) => {
    await load(waiters);
    await expectReplies(client, [
      ['MULTI'],
      ['TAKE l 1'],
      ['EXEC', [new Error('ERR Blocking module command called from transaction')]],
    ]);
    await expect(client.call('EVAL', "return redis.call('TAKE', 'l', 1)", 0)).rejects.toThrow(
      'Blocking module',
    );
    await expect(run((ctx) => ctx.call('TAKE', 'l', 1))).rejects.toThrow('Blocking module');
  });

  test('WAIT covers the write that ended the wait', async ({ save, replicated }) => {
    const { primary, replica } = await replicated(save(waiters));
    await expectReplies(primary, [['FEED a'], ['SHIFT a b', 'fed'], ['WAIT 1 0', 1]]);
    expect(await replica.call('LRANGE b 0 -1')).toEqual(['fed']);
  });
});

const sleepers: OnLoad = (host, { sleep }) => {
  const aborted: string[] = [];
  host.command('aborted', { run: () => aborted });
  host.command('later', {
    async run(ctx, [ms, ...argv]) {
      ctx.signal.addEventListener('abort', () => aborted.push(ms));
      ctx.timeoutAfter(1000, () => 'too late');
      await sleep(Number(ms));
      return ctx.atomic((unit) => unit.callArgv({ resp: 'client' }, argv));
    },
  });
  host.command('eager', { run: async (ctx) => ctx.call('INCR', 'started') });
  host.command('stale', {
    async run(ctx) {
      const list = ctx.openKey('l', 'read').list();
      await Promise.resolve();
      const uses = [
        () => ctx.call('PING'),
        () => ctx.now,
        () => ctx.canWrite,
        () => ctx.scan(),
        () => list.length,
        () => list.iterate().next(),
      ];
      return Promise.all(uses.map(async (use) => use()).map((use) => use.catch(({ message }) => message)));
    },
  });
};

describe('async commands', () => {
  test('hold only their own client, and its pipeline', async ({
    load,
    server,
    client,
    other,
    clock,
    effects,
  }) => {
    await load(sleepers);
    const replies = Promise.all([other.call('LATER 50 INCR n'), other.call('INCR n')]);
    await server.untilBlocked(1);
    expect(await client.call('INCR n')).toBe(1);
    clock.advance(50);
    expect(await replies).toEqual([2, 3]);
    expect(effects).toEqual([['INCR n'], ['INCR n'], ['INCR n']]);
  });

  test("keep the client's database and protocol across an await", async ({ load, server, client, clock }) => {
    await load(sleepers);
    await expectReplies(client, [['HELLO 3'], ['SELECT 3'], ['HSET h f v']]);
    const reply = client.call('LATER 1 HGETALL h');
    await server.untilBlocked(1);
    clock.advance(1);
    expect(await reply).toEqual({ f: 'v' });
  });

  test('are refused before they run where they cannot block', async ({ load, client, run }) => {
    await load(sleepers);
    await expectReplies(client, [
      ['MULTI'],
      ['EAGER'],
      ['EXEC', [new Error('ERR Blocking module command called from transaction')]],
    ]);
    await expect(run((ctx) => ctx.call('EAGER'))).rejects.toThrow('Blocking module');
    await expectReplies(client, [
      ['EXISTS started', 0],
      ['EAGER', 1],
    ]);
    expect((await client.call('COMMAND INFO eager'))[0][2]).toContain('blocking');
  });

  test('a context, a handle and an iterator say so when used after an await', async ({ load, client }) => {
    await load(sleepers);
    expect(await client.call('STALE')).toEqual(
      Array(6).fill(expect.stringContaining('after its unit had ended')),
    );
  });

  test.for([1000, 2000])(
    'a timeout answers once when the work takes %i ms',
    async (ms, { load, server, client, clock }) => {
      await load(sleepers);
      const reply = client.call(`LATER ${ms} PING`);
      await server.untilBlocked(1);
      clock.advance(2000);
      expect([await reply, await client.call('ABORTED'), client.pushes]).toEqual([
        'too late',
        [String(ms)],
        [],
      ]);
    },
  );

  test('a disconnection aborts the signal', async ({ load, server, client, other }) => {
    await load(sleepers);
    other.call('LATER 5 PING').catch(() => {});
    await server.untilBlocked(1);
    other.close();
    await expect.poll(() => client.call('ABORTED')).toEqual(['5']);
  });

  test('SLOWLOG counts the waits that were measured, up to a timeout', async ({ save, open }) => {
    const path = save((host, { sleep }) =>
      host.command('nap', {
        async run(ctx, [how]) {
          if (how === 'timeout') ctx.timeoutAfter(60);
          for (const ms of [30, how === 'timeout' ? 5000 : 30])
            await (how === 'unmeasured' ? sleep(ms) : ctx.measure(sleep(ms)));
          return how;
        },
      }),
    );
    const { client } = await open(['--loadmodule', path, '--slowlog-log-slower-than', 0]);
    const microseconds = async (how: string) => {
      await client.call('NAP', how);
      return (await client.call('SLOWLOG GET 1'))[0][2];
    };
    const [measured, timedOut] = [await microseconds('measured'), await microseconds('timeout')];
    expect(Math.min(measured, timedOut)).toBeGreaterThan(55_000);
    expect(await microseconds('unmeasured')).toBeLessThan(measured);
  });

  test('a large reply meets the output limit', async ({ load, client, other }) => {
    await load((host) => host.command('big', { run: async () => 'x'.repeat(20_000_000) }));
    await client.call('CONFIG', 'SET', 'client-output-buffer-limit', 'normal 100000 0 0');
    await expect(other.call('BIG')).rejects.toThrow('connection closed');
  });
});

describe('workers', () => {
  test('run an export on another thread, and pass its failures on', async ({ client, server }) => {
    await client.call('MODULE', 'LOAD', fixture('threads.ts'));
    await expectReplies(client, [
      ['THREADS.DO square 7', [49, 0]],
      ['THREADS.DO refuse', /^HARD too hard$/],
      ['THREADS.DO throw', /module threads .* a bug on the thread .*threads\.ts:6:/],
      ['THREADS.DO exit', /the worker thread exited/],
      ['THREADS.PRIVATE', /entry file exports/],
      ['THREADS.DO square 3', [9, 0]],
    ]);
    expect(logOf(server)).toMatch('a bug on the thread');
  });

  test('a thread stops when its client leaves, so others get their turn', async ({ client, server }) => {
    await client.call('MODULE', 'LOAD', fixture('threads.ts'));
    const spinners = [await server.connect(), await server.connect()];
    for (const spinner of spinners) spinner.call('THREADS.DO spin').catch(() => {});
    await server.untilBlocked(2);
    for (const spinner of spinners) spinner.close();
    expect(await client.call('THREADS.DO square 2')).toEqual([4, 0]);
  });
});

test.for(['SPIN', 'NESTED', 'BACKGROUND'])(
  '%s yields: others get -BUSY, and allow-busy commands run',
  async (line, { save, scratch }) => {
    const path = save((host, { OK }) => {
      let isStopped = false;
      host.command('spin', {
        run(ctx) {
          while (!isStopped) ctx.yield('Slow module operation');
          return OK;
        },
      });
      host.command('nested', { run: (ctx) => ctx.call('SPIN') });
      host.command('background', {
        run: async (ctx) => (await Promise.resolve(ctx)).atomic((unit) => unit.call('SPIN')),
      });
      host.command('stop', {
        flags: ['allow-busy'],
        run() {
          isStopped = true;
          return OK;
        },
      });
    });
    const { client, connect } = await spawnGraftkv(scratch(), [
      '--loadmodule',
      path,
      '--busy-reply-threshold',
      10,
    ]);
    const spinning = (await connect()).call(line);
    await expect.poll(async () => (await client.exact('PING')).value).toBe('BUSY Slow module operation');
    const newcomer = await connect();
    await expectReplies(newcomer, [
      ['GET k', /^BUSY Slow/],
      ['STOP', 'OK'],
    ]);
    expect([await spinning, await newcomer.call('PING'), await client.call('PING')]).toEqual([
      'OK',
      'PONG',
      'PONG',
    ]);
  },
);
