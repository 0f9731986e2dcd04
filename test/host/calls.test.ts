import { describe, expect } from 'vitest';
import { connectAs } from '../support/login.ts';
import { expectReplies } from '../support/transcripts.ts';
import { type OnLoad, test, untilInSync } from './module-files.ts';

/** `CALL options command...`, and the same after an await, or blocking. */
const caller: OnLoad = (host, { arg, OK }) => {
  const args = { options: arg.json<object>({ type: 'object' }), argv: arg.string().many() };
  host.command('call', { args, run: (ctx, { options, argv }) => ctx.callArgv(options, argv) });
  host.command('later', {
    args,
    run: async (ctx, { options, argv }) =>
      (await Promise.resolve(ctx)).atomic((unit) => unit.callArgv(options, argv)),
  });
  host.command('relay', { run: async (ctx, [name, ...rest]) => ctx.callBlocking({}, name, ...rest) });
  host.command('forget', {
    run(ctx, [name, ...rest]) {
      ctx.callBlocking({}, name, ...rest).onReply((unit, reply) => {
        unit.call('RPUSH', 'replies', reply.type === 'error' ? reply.value.split(' ')[0] : reply.type);
        unit.call('INCR', 'count');
      });
      return OK;
    },
  });
};

describe('calls', () => {
  test('give plain values, exact over 64 bits, and throw error replies', async ({ run, client }) => {
    await expectReplies(client, [['HSET h f v'], ['SET big 9007199254740992']]);
    const values = await run((ctx) => [
      ctx.call('SET', 'k', 1.5),
      ctx.call('GET', 'k'),
      ctx.call('GET', 'absent'),
      ctx.call('HGETALL', 'h'),
      ctx.callWith({ resp: 3 }, 'HGETALL', 'h') instanceof Map,
      ctx.call('INCR', 'big') === 2n ** 53n + 1n,
      ctx.call('BLPOP', 'absent', 0),
    ]);
    expect(values).toEqual(['OK', '1.5', null, ['f', 'v'], true, true, null]);
    await expect(run((ctx) => ctx.call('GET', 'h'))).rejects.toThrow(/^WRONGTYPE Operation/);
    await expect(run((ctx) => ctx.call('NOSUCH'))).rejects.toThrow(/^ERR unknown command/);
  });

  test('keys and values arrive as their own text, whatever the pipeline holds', async ({ load, client }) => {
    await load((host) =>
      host.command('lengths', {
        run: (ctx, [key]) => `${key.length} ${String(ctx.call('GET', key)).length}`,
      }),
    );
    const texts = [1, 12, 13, 200].flatMap((size) => ['e', 'é', 'f'].map((last) => last.padStart(size, 'k')));
    const encoded = texts.map((text) => Buffer.from(text).toString('latin1'));
    for (const bytes of encoded) await client.call('SET', bytes, bytes);
    client.socket.cork();
    const replies = encoded.map((bytes) => client.call('LENGTHS', bytes));
    client.socket.uncork();
    expect(await Promise.all(replies)).toEqual(texts.map(({ length }) => `${length} ${length}`));
  });

  test('an exact reply of any type passes on unchanged', async ({ load, client }) => {
    await load(caller);
    await client.call('HELLO 3');
    for (const type of 'string integer double bignum null array set map attrib verbatim true false'.split(
      ' ',
    )) {
      const line = `DEBUG PROTOCOL ${type}`;
      expect(await client.exact(`CALL {"resp":"client"} ${line}`), type).toEqual(await client.exact(line));
    }
  });

  test.for(['CALL', 'LATER'])('%s applies each option', async (name, { load, client, effects }) => {
    await load(caller);
    await expectReplies(client, [
      [`${name} {"noWrites":true} SET k 1`, /Write command 'set' was called while write is not allowed/],
      [`${name} {"scriptMode":true} SAVE`, /not allowed on script mode/],
      [`${name} {"dryRun":true} SET k 1`, null],
      [`${name} {"dryRun":true} SET k`, /wrong number of arguments/],
      [`${name} {"replicate":false} SET local 1`, 'OK'],
      ['CONFIG SET min-replicas-to-write 1'],
      [`${name} {"scriptMode":true} SET k 1`, /^NOREPLICAS/],
      ['CONFIG SET min-replicas-to-write 0 maxmemory 1'],
      [`${name} {"checkOom":true} SET k 1`, /^OOM/],
      [`${name} {} SET k 2`, 'OK'],
    ]);
    expect(effects).toEqual([['SET k 2']]);
  });

  test("checkAcl applies the caller's rules, and logs a denial", async ({ load, server, client }) => {
    await load(caller);
    const limited = await connectAs(server, client, 'limited', '+call +later +get ~open:*');
    await expectReplies(limited, [
      ['CALL {} SET secret 1', 'OK'],
      ['CALL {"checkAcl":true} GET open:1', null],
      ['CALL {"checkAcl":true} SET open:1 1', /^NOPERM .*'set' command/],
      ['LATER {"checkAcl":true} GET secret', /^NOPERM .*key/],
    ]);
    expect((await client.call('ACL LOG 1'))[0].slice(2, 10).join(' ')).toBe(
      'reason key context module object secret username limited',
    );
  });

  test("a call as a given user holds its scripts to that user's rules", async ({ run }) => {
    const replies = await run((ctx, host) => {
      const user = host.acl.createUser('reader', '+get +eval ~*');
      const script = "return redis.call('SET', 'k', 1)";
      const lines = [
        ['GET', 'k'],
        ['SET', 'k', 1],
        ['EVAL', script, 0],
      ];
      return [...lines.map((argv) => ctx.callArgv({ user }, argv).value), ctx.call('EVAL', script, 0)];
    });
    expect(replies).toEqual([
      null,
      expect.stringMatching(/^NOPERM User reader/),
      expect.stringMatching('ACL failure in script'),
      'OK',
    ]);
  });

  test('a command that changes its client is refused, or leaves nothing for the next call', async ({
    load,
    client,
  }) => {
    await load(caller);
    await expectReplies(client, [
      ['CALL {} SUBSCRIBE c', /DENY BLOCKING/],
      ['CALL {} MONITOR', /DENY BLOCKING/],
      ['RELAY SUBSCRIBE c', /DENY BLOCKING/],
      ['PUBLISH c hello', 0],
      ['CALL {} MULTI'],
      ['CALL {} WATCH k'],
      ['CALL {} SELECT 5'],
      ['CALL {} SET k 1', 'OK'],
      ['GET k', '1'],
    ]);
  });

  test('an error counts once if it reaches the client, and not at all if it is handled', async ({
    load,
    client,
  }) => {
    await load((host) => {
      host.command('pass', { run: (ctx) => ctx.call('INCR', 'k') });
      host.command('handle', { run: (ctx) => ctx.callExact({}, 'NOSUCH').type });
    });
    await expectReplies(client, [['SET k text'], ['PASS', /not an integer/], ['HANDLE', 'error']]);
    expect(await client.info('errorstat_ERR')).toBe('count=1');
    const failures = await Promise.all(
      ['pass', 'incr', 'handle'].map((name) => client.info(`cmdstat_${name}`)),
    );
    expect(failures.map((line) => /failed_calls=(\d+)/.exec(line)[1])).toEqual(['1', '1', '0']);
  });

  test('no write gets through a pause', async ({ load, client, effects }) => {
    await load(caller);
    await client.call('CLIENT PAUSE 10000 WRITE');
    await expect(client.call('CALL {} SET k 1')).rejects.toThrow('writes are paused');
    await expect(client.call('CALL', '{}', 'EVAL', "redis.call('SET', 'k', 1)", 0)).rejects.toThrow(
      'writes are paused',
    );
    expect(effects).toEqual([]);
  });

  test('effects may go to the AOF or the replicas alone', async ({ save, replicated }) => {
    const { primary, replica } = await replicated(save(caller));
    await expectReplies(primary, [
      ['CALL {"replicate":"aof"} SET aof 1'],
      ['CALL {"replicate":"replicas"} SET replicas 1'],
      ['WAITAOF 1 0 0'],
    ]);
    await untilInSync(primary, replica);
    await expectReplies(replica, [
      ['KEYS *', ['replicas']],
      ['CALL {} SET k 1', /^READONLY/],
    ]);
    await expectReplies(primary, [['DEBUG LOADAOF'], ['KEYS *', ['aof']]]);
  });

  test('keysOf names the keys of a command line', async ({ run }) => {
    expect(await run((ctx) => ctx.keysOf('COPY', 'a', 'b'))).toEqual([
      { key: 'a', access: 'read' },
      { key: 'b', access: 'write' },
    ]);
  });
});

describe('blocking calls', () => {
  test.for([
    ['BLPOP k 0', 'RPUSH k a', ['k', 'a'], 'LPOP k'],
    ['BRPOP k 0', 'RPUSH k a', ['k', 'a'], 'RPOP k'],
    ['BRPOPLPUSH k to 0', 'RPUSH k a', 'a', 'RPOPLPUSH k to'],
    ['BLMOVE k to LEFT LEFT 0', 'RPUSH k a', 'a', 'LMOVE k to LEFT LEFT'],
    ['BZPOPMIN k 0', 'ZADD k 1 a', ['k', 'a', '1'], 'ZPOPMIN k'],
    ['BZPOPMAX k 0', 'ZADD k 1 a', ['k', 'a', '1'], 'ZPOPMAX k'],
  ] as const)(
    '%s answers when it is fed',
    async ([line, feed, wanted, effect], { load, server, client, other, effects }) => {
      await load(caller);
      const reply = other.call(`RELAY ${line}`);
      await server.untilBlocked(2);
      await client.call(feed);
      expect(await reply).toEqual(wanted);
      expect(effects).toEqual([[feed], [effect]]);
    },
  );

  test('nest through async commands, and time out', async ({ load, server, client, clock }) => {
    await load(caller);
    await expectReplies(client, [['RELAY RELAY LATER {} PING', 'PONG']]);
    const reply = client.call('RELAY RELAY BLPOP k 1');
    await server.untilBlocked(3);
    clock.advance(1000);
    expect(await reply).toBe(null);
  });

  test('each onReply is a unit of its own, straight after its command', async ({ load, client, effects }) => {
    await load(caller);
    await expectReplies(client, [
      ['FORGET BLPOP k 0'],
      ['FORGET BLPOP k 0'],
      ['RPUSH k a b'],
      ['FORGET SET s 1'],
      ['PING'],
    ]);
    const handler = (type: string) => [`RPUSH replies ${type}`, 'INCR count'];
    expect(effects).toEqual([
      ['RPUSH k a b'],
      ['LPOP k'],
      handler('array'),
      ['LPOP k'],
      handler('array'),
      ['SET s 1'],
      handler('status'),
    ]);
  });

  test("a handler's unit takes in its lazy expiries and jobs", async ({ load, client, clock, effects }) => {
    await load(caller);
    await load(
      (host) =>
        host.onKeyspaceEvent(['expired'], (ctx) =>
          ctx.addPostNotificationJob((job) => job.call('SET', 'job', 1)),
        ),
      { name: 'jobs' },
    );
    await expectReplies(client, [['SET count 5 PX 10'], ['DEBUG SET-ACTIVE-EXPIRE 0'], ['FORGET BLPOP k 0']]);
    clock.advance(20);
    await client.call('RPUSH k a');
    expect(effects.at(-1)).toEqual(['RPUSH replies array', 'DEL count', 'INCR count', 'SET job 1']);
  });

  test('a handler may make the next call, and abort ends the chain', async ({ load, client, effects }) => {
    await load((host) => {
      let pending: { abort(): boolean };
      const next = (ctx) => {
        const pop = ctx.callBlocking({ replicate: false }, 'BLPOP', 'k', 0);
        pop.onReply((unit) => unit.call('INCR', 'popped') && next(unit));
        pending = pop;
      };
      host.atomic(next);
      host.command('abort', { run: () => pending.abort() });
    });
    await expectReplies(client, [['RPUSH k a b'], ['ABORT', 1], ['ABORT', 0], ['RPUSH k c'], ['LLEN k', 1]]);
    expect(effects.flat()).toEqual(['RPUSH k a b', 'INCR popped', 'INCR popped', 'RPUSH k c']);
  });

  test("wait on a module's command that blocks on keys", async ({ load, client, effects }) => {
    await load(caller);
    await load(
      (host) =>
        host.command('take', {
          run: (ctx) => ctx.blockOnKeys(['k'], { onReady: (unit) => unit.call('GETDEL', 'k') ?? undefined }),
        }),
      { name: 'taker' },
    );
    await expectReplies(client, [['FORGET TAKE'], ['SET k 1'], ['EXISTS k', 0]]);
    expect(effects).toEqual([
      ['SET k 1'],
      [expect.stringMatching(/DEL k$/)],
      ['RPUSH replies bulk', 'INCR count'],
    ]);
  });

  test('unloading the module aborts its calls', async ({ load, client }) => {
    await load(caller);
    await expectReplies(client, [['FORGET BLPOP k 0'], ['MODULE UNLOAD m'], ['RPUSH k a'], ['LLEN k', 1]]);
  });

  test('becoming a replica ends them with an error', async ({ load, server, client, other, start }) => {
    await load(caller);
    const reply = other.exact('RELAY BLPOP k 0');
    await server.untilBlocked(2);
    await client.call('REPLICAOF', '127.0.0.1', (await start()).port);
    expect((await reply).value).toMatch(/^UNBLOCKED/);
  });
});
