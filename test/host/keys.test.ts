import { describe, expect } from 'vitest';
import { expectReplies, recordEvents } from '../support/transcripts.ts';
import { type OnLoad, test } from './module-files.ts';

describe('key handles', () => {
  test('write as built-in commands do, with their events', async ({ run, server, effects }) => {
    const events = recordEvents(server);
    const results = await run((ctx) => {
      const [text, hash, set, sorted] = ['s', 'h', 'e', 'z'].map((name) => ctx.openKey(name, 'write'));
      text.string().set('é');
      text.setExpiry(ctx.now + 1000);
      return [
        [text.string().append('!'), text.string().get(), text.expiresAt - ctx.now],
        [hash.exists, hash.hash().set('f', 1), hash.hash().get('f'), hash.hash().delete('f'), hash.exists],
        [set.set().add('a'), set.set().add('a'), set.set().has('a'), set.type, set.delete()],
        [
          sorted.sortedSet().add('a', 1),
          sorted.sortedSet().add('a', 0, { only: 'greater' }),
          sorted.sortedSet().increment('a', 1.5),
        ],
      ];
    });
    expect(results).toEqual([
      [3, 'é!', 1000],
      [false, true, '1', true, false],
      [true, false, true, 'set', true],
      [true, false, 2.5],
    ]);
    expect(
      effects
        .flat()
        .map((line) => line.split(' ')[0])
        .join(' '),
    ).toBe('SET PEXPIREAT APPEND HSET HDEL SADD DEL ZADD ZINCRBY');
    expect(events.join()).toBe('set s,expire s,append s,hset h,hdel h,del h,sadd e,del e,zadd z,zincr z');
  });

  test('refuse another type, and a write through a read handle', async ({ run, client }) => {
    await client.call('RPUSH l a');
    await expect(run((ctx) => ctx.openKey('l', 'read').hash())).rejects.toThrow(/^WRONGTYPE/);
    await expect(run((ctx) => ctx.openKey('l', 'read').list().set(0, 'b'))).rejects.toThrow(
      "open it with 'write'",
    );
    await expect(run((ctx) => ctx.openKey('l', 'read', { db: 99 }))).rejects.toThrow('out of range');
  });

  test('edit a string in place, and keep its expiry', async ({ run, client }) => {
    await client.call('SET s hello EX 100');
    const results = await run((ctx) => {
      const text = ctx.openKey('s', 'write').string();
      text.write(1, 'ipp');
      text.truncate(3);
      text.truncate(4);
      return [text.get(), [...text.bytes(1, 3)]];
    });
    expect([results, await client.call('TTL s')]).toEqual([['hip\0', [105, 112]], 100]);
  });

  test("set and read a hash field's expiry", async ({ run, client, clock }) => {
    await client.call('HSET h a 1 b 2');
    const results = await run((ctx) => {
      const hash = ctx.openKey('h', 'write').hash();
      return [
        hash.setExpiry('a', ctx.now + 50),
        hash.setExpiry('absent', null),
        hash.expiresAt('a') - ctx.now,
        hash.expiresAt('b'),
      ];
    });
    clock.advance(51);
    expect([results, await client.call('HKEYS h')]).toEqual([[true, false, 50, null], ['b']]);
  });

  test('can skip the touch, the statistics, the event and the expiry', async ({
    run,
    client,
    clock,
    effects,
  }) => {
    await expectReplies(client, [['DEBUG SET-ACTIVE-EXPIRE 0'], ['SET idle 1'], ['SET due 1 PX 1']]);
    clock.advance(5000);
    const results = await run((ctx) => {
      const quietly = { touch: false, stats: false, notify: false, expire: false };
      return [
        ctx.openKey('idle', 'read', quietly).idleMs,
        ctx.openKey('due', 'read', quietly).exists,
        ctx.openKey('idle', 'read').idleMs,
      ];
    });
    expect([results, effects.length, await client.info('keyspace_misses')]).toEqual([
      [5000, false, 0],
      2,
      '0',
    ]);
  });

  test('set the access that the eviction policy uses', async ({ run, client }) => {
    await client.call('SET k 1');
    const age = (ctx) => ctx.openKey('k', 'read').setAccess({ idleMs: 60_000, frequency: 200 });
    await run(age);
    await expectReplies(client, [['OBJECT IDLETIME k', 60], ['CONFIG SET maxmemory-policy allkeys-lfu']]);
    await run(age);
    expect(await client.call('OBJECT FREQ k')).toBe(200);
  });

  test("reach other databases, and leave the client's alone", async ({ run, client }) => {
    await run((ctx) => {
      ctx.openKey('k', 'write', { db: 2 }).string().set(2);
      ctx.select(3);
      ctx.call('SET', 'k', 3);
    });
    await expectReplies(client, [
      ['GET k', null],
      ['SELECT 2'],
      ['GET k', '2'],
      ['SELECT 3'],
      ['GET k', '3'],
    ]);
  });

  test('a write, or a signal, breaks WATCH', async ({ run, client, other }) => {
    await client.call('RPUSH l a');
    for (const work of [
      (ctx) => ctx.openKey('l', 'write').list().set(0, 'b'),
      (ctx) => ctx.signalKeyAsModified('l'),
    ]) {
      await other.call('WATCH l');
      await run(work);
      await expectReplies(other, [['MULTI'], ['EXEC', null]]);
    }
  });

  test('walk a sorted set by score and by member, while the loop deletes', async ({ run }) => {
    const results = await run((ctx) => {
      const [scored, lexical] = ['z', 'lex'].map((name) => ctx.openKey(name, 'write').sortedSet());
      for (let i = 0; i < 500; i++) scored.add(`m${i}`, i);
      for (const member of 'abcde') lexical.add(member, 0);
      const names = (members) => [...members].map(({ member }) => member).join();
      const ranges = [
        names(scored.iterate({ min: 1, max: 3, minExclusive: true })),
        names(scored.iterate({ min: 498, reverse: true })),
        names(lexical.iterateLexically({ min: 'b', max: 'd', maxExclusive: true })),
      ];
      for (const { member } of scored.iterate({ min: 2 })) scored.delete(member);
      return [...ranges, scored.size, scored.rank('m1')];
    });
    expect(results).toEqual(['m2,m3', 'm499,m498', 'b,c', 2, 1]);
  });
});

describe('streams', () => {
  test('add with the ID that was chosen as the effect, and wake XREAD', async ({
    run,
    server,
    other,
    effects,
  }) => {
    const reader = other.call('XREAD BLOCK 0 STREAMS x $');
    await server.untilBlocked(1);
    const id = await run((ctx) => ctx.openKey('x', 'write').stream().add(['f', 1]));
    expect(effects).toEqual([[`XADD x ${id} f 1`]]);
    expect(await reader).toEqual([['x', [[id, ['f', '1']]]]]);
  });

  test('a refused entry makes no key', async ({ run, client }) => {
    await expect(run((ctx) => ctx.openKey('x', 'write').stream().add(['f']))).rejects.toThrow('in pairs');
    await expect(run((ctx) => ctx.openKey('x', 'write').stream().add(['f', 1], '0-0'))).rejects.toThrow(
      'greater than 0-0',
    );
    await expect(run((ctx) => ctx.openKey('x', 'write').stream().add(['f', 1], 'MAXLEN'))).rejects.toThrow(
      'Invalid stream ID',
    );
    expect(await client.call('EXISTS x')).toBe(0);
  });

  test('iterate by range, in reverse and exclusively', async ({ run }) => {
    const results = await run((ctx) => {
      const stream = ctx.openKey('x', 'write').stream();
      for (const id of ['1-0', '1-1', '2-0', '3-0']) stream.add(['f', id], id);
      const ranges = [
        {},
        { end: '1' },
        { start: '1-1', reverse: true },
        { start: '1-0', end: '3-0', exclusive: true },
      ];
      return ranges.map((range) => [...stream.iterate(range)].map(({ fields }) => fields[1]).join());
    });
    expect(results).toEqual(['1-0,1-1,2-0,3-0', '1-0,1-1', '3-0,2-0,1-1', '1-1,2-0']);
  });

  test('delete as they go, across blocks and in both directions, and stay when empty', async ({ run }) => {
    const results = await run((ctx) =>
      [false, true].map((reverse) => {
        const key = ctx.openKey('x', 'write');
        for (let i = 0; i < 2000; i++) key.stream().add(['n', i]);
        let seen = 0;
        for (const entry of key.stream().iterate({ reverse })) if (++seen) entry.delete();
        return [seen, key.stream().length, key.exists];
      }),
    );
    expect(results).toEqual(Array(2).fill([2000, 0, true]));
  });

  test('delete by ID, and trim by length and by ID', async ({ run, effects }) => {
    const results = await run((ctx) => {
      const stream = ctx.openKey('x', 'write').stream();
      for (let i = 1; i <= 250; i++) stream.add(['n', i], `${i}-0`);
      const trims = [{ maxLength: 120, approximate: true }, { maxLength: 120 }, { minId: '200' }];
      return [
        ...trims.map((limit) => stream.trim(limit)),
        stream.delete('200-0'),
        stream.delete('200-0'),
        stream.length,
      ];
    });
    expect(results).toEqual([100, 30, 69, true, false, 50]);
    expect(effects[0].slice(250).join()).not.toMatch('~');
  });
});

describe('scans', () => {
  test('the keyspace, by a cursor and as an iterable that allows deletion', async ({ run, client }) => {
    await expectReplies(client, [['DEBUG POPULATE 1000'], ['LPUSH list 1']]);
    const results = await run((ctx) => {
      const paged: string[] = [];
      for (
        let page = ctx.scan({ match: 'key:*' });
        ;
        page = ctx.scan({ match: 'key:*', cursor: page.cursor })
      ) {
        paged.push(...page.keys);
        if (page.done) break;
      }
      for (const key of ctx.keys({ type: 'string' })) ctx.openKey(key, 'write').delete();
      return [paged.length, new Set(paged).size, [...ctx.keys()]];
    });
    expect(results).toEqual([1000, 1000, ['list']]);
    await expect(run((ctx) => ctx.scan({ cursor: 'nonsense' }))).rejects.toThrow('ERR invalid cursor');
  });

  test('the fields of a key, in every encoding', async ({ run }) => {
    const results = await run((ctx) =>
      [
        [3, ''],
        [3, 'm'],
        [1000, 'm'],
      ].map(([size, prefix]) => {
        const [hash, set, sorted] = ['h', 's', 'z'].map((name) =>
          ctx.openKey(`${name}${size}${prefix}`, 'write'),
        );
        for (let i = 0; i < Number(size); i++) {
          hash.hash().set(`${prefix}${i}`, i);
          set.set().add(`${prefix}${i}`);
          sorted.sortedSet().add(`${prefix}${i}`, i);
        }
        const first = { match: `${prefix}1`, count: 10_000 };
        const pages = [
          hash.hash().scan(first).fields[0].value,
          set.set().scan(first).members.length,
          sorted.sortedSet().scan(first).members[0].score,
        ];
        for (const { field } of hash.hash().iterate()) hash.hash().delete(field);
        for (const member of set.set().iterate()) set.set().delete(member);
        return [...pages, hash.exists, set.exists];
      }),
    );
    expect(results).toEqual(Array(3).fill(['1', 1, 1, false, false]));
  });
});

describe('metadata', () => {
  const notes: OnLoad = (host, { OK }) => {
    host.command('note', {
      flags: ['write'],
      run: (ctx, [key, text]) => ctx.openKey(key, 'write').metadata.set('n', text) ?? OK,
    });
    host.command('unnote', {
      flags: ['write'],
      run: (ctx, [key]) => ctx.openKey(key, 'write').metadata.delete('n'),
    });
    host.command('noted', {
      run: (ctx, keys) => keys.map((key) => ctx.openKey(key, 'read').metadata.get('n')),
    });
  };

  test('follows RENAME, COPY and MOVE, outlasts a SET, and goes with the key', async ({ load, client }) => {
    await load(notes);
    await expectReplies(client, [
      ['NOTE a text', /no such key/],
      ...[
        'SET a 1',
        'NOTE a text',
        'SET a 2',
        'RENAME a b',
        'COPY b c',
        'COPY b d',
        'DEL d',
        'SET d 1',
        'SET a 1',
      ].map((line) => [line] as [string]),
      ['NOTED a b c d', [null, 'text', 'text', null]],
      ['MOVE c 1', 1],
      ['SELECT 1'],
      ['NOTED c', ['text']],
      ['UNNOTE c', 1],
      ['UNNOTE c', 0],
    ]);
  });

  test('is hidden from other modules, and part of the digest', async ({ load, run, client }) => {
    await load(notes);
    await client.call('SET k 1');
    const digest = await client.call('DEBUG DIGEST');
    await client.call('NOTE k text');
    expect(await client.call('DEBUG DIGEST')).not.toBe(digest);
    expect(await run((ctx) => ctx.openKey('k', 'read').metadata.get('n'))).toBe(null);
  });

  test('is persisted and replicated', async ({ save, replicated }) => {
    const { primary, replica, expectCopiesAgree } = await replicated(save(notes));
    await expectReplies(primary, [['MSET a 1 b 1'], ['NOTE a one'], ['NOTE b two'], ['UNNOTE b']]);
    await expectCopiesAgree();
    expect(await replica.call('NOTED a b')).toEqual(['one', null]);
  });
});
