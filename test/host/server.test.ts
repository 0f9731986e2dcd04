import { describe, expect } from 'vitest';
import { expectReplies } from '../support/transcripts.ts';
import { logOf, type OnLoad, test } from './module-files.ts';

describe('timers', () => {
  const timers: OnLoad = (host, { OK }) => {
    const byName = new Map();
    for (const kind of ['setTimeout', 'setInterval'] as const) {
      host.command(kind, {
        run: (_, [name, ms]) =>
          byName.set(
            name,
            host[kind](Number(ms), (ctx) => ctx.call('RPUSH', 'fired', name)),
          ) && OK,
      });
    }
    host.command('remaining', { run: (_, [name]) => byName.get(name).remainingMs ?? null });
    host.command('cancel', { run: (_, [name]) => byName.get(name).cancel() ?? OK });
  };

  test('fire in order, in the database that set them, unless cancelled', async ({ load, client, clock }) => {
    await load(timers);
    await expectReplies(client, [
      ['SELECT 2'],
      ['SETTIMEOUT b 20'],
      ['SETTIMEOUT a 10'],
      ['SETTIMEOUT never 15'],
      ['SETINTERVAL again 12'],
      ['CANCEL never'],
    ]);
    clock.advance(4);
    await expectReplies(client, [
      ['REMAINING a', 6],
      ['REMAINING never', null],
    ]);
    clock.advance(21);
    await expectReplies(client, [
      ['LRANGE fired 0 -1', ['a', 'again', 'b', 'again']],
      ['REMAINING a', null],
    ]);
  });

  test('end with their module', async ({ load, client, clock }) => {
    await load(timers);
    await expectReplies(client, [['SETTIMEOUT a 10'], ['SETINTERVAL b 10'], ['MODULE UNLOAD m', 'OK']]);
    clock.advance(100);
    expect(await client.call('DBSIZE')).toBe(0);
  });
});

describe('server events', () => {
  const listener: OnLoad = (host) => {
    const seen: string[] = [];
    const names = 'client flush swapdb config module loading persistence role primary-link replica shutdown';
    for (const name of names.split(' ') as 'client'[]) {
      host.on(name, (_, event) => {
        seen.push([name, ...Object.values(event)].join(' ').trim());
        if (name === ('shutdown' as string)) host.log.info('heard of the shutdown');
      });
    }
    const cron = host.on('cron', (_, { hz }) => cron.cancel() ?? seen.push(`cron ${hz}`));
    host.command('seen', { run: () => seen.splice(0) });
  };

  test('tell of clients, data, settings, modules and the shutdown', async ({
    load,
    server,
    client,
    clock,
  }) => {
    await load(listener);
    const visitor = await server.connect();
    const id = await visitor.call('CLIENT ID');
    await expectReplies(client, [
      [`CLIENT KILL ID ${id}`],
      ['FLUSHDB'],
      ['SWAPDB 0 1'],
      ['CONFIG SET timeout 0'],
      ['MODULE UNLOAD js'],
      ['DEBUG RELOAD'],
    ]);
    clock.advance(100);
    const seen = await client.call('SEEN');
    const wanted = [
      [
        'module loaded m 1',
        `client connected ${id}`,
        `client disconnected ${id}`,
        'flush start 0',
        'flush end 0',
      ],
      ['swapdb 0 1', 'config timeout', 'module unloaded js 1', 'persistence start snapshot'],
      ['persistence end snapshot', 'loading start snapshot', 'loading end snapshot', 'cron 10'],
    ];
    expect(seen).toEqual(expect.arrayContaining(wanted.flat()));
    await server.close();
    expect(logOf(server)).toMatch('heard of the shutdown');
  });

  test('tell of replication', async ({ save, replicated }) => {
    const { primary, replica } = await replicated(save(listener));
    await replica.call('REPLICAOF NO ONE');
    const wanted = ['loading end primary', 'primary-link up', 'primary-link down', 'role primary'];
    expect(await replica.call('SEEN')).toEqual(expect.arrayContaining(wanted));
    expect(await primary.call('SEEN')).toContain('replica online');
  });
});

test('a module adds to INFO and LATENCY, reads INFO, and publishes', async ({
  load,
  run,
  client,
  other,
  effects,
}) => {
  await load((host) =>
    host.addInfoSection('shop', (ctx) => ({
      keys: Number(ctx.call('DBSIZE')),
      motto: 'café\r\n',
      split: { a: 1, b: 2 },
    })),
  );
  expect(await client.call('INFO m')).toBe(
    '# m_shop\r\nm_keys:0\r\nm_motto:caf\xc3\xa9  \r\nm_split:a=1,b=2\r\n',
  );
  await Promise.all([client.call('CONFIG SET latency-monitor-threshold 100'), other.call('SUBSCRIBE news')]);
  const results = await run((ctx, host) => {
    host.recordLatency('slow-thing', 250);
    return [ctx.info().get('role'), ctx.info('m').get('m_motto'), ctx.publish('news', 'hello')];
  });
  expect([results, effects]).toEqual([['master', 'café  ', 1], [['PUBLISH news hello']]]);
  expect((await client.call('LATENCY HISTORY slow-thing'))[0][1]).toBe(250);
});

test('a module describes, names and closes a client', async ({ run, client, other }) => {
  await expectReplies(other, [['HELLO 3'], ['SELECT 4'], ['MULTI']]);
  const results = await run((ctx, host) => {
    const peer = host.client(ctx.client.id + 1);
    const { db, resp, transport, inTransaction, user } = peer;
    ctx.client.setName('prober');
    peer.close();
    return [db, resp, transport, inTransaction, user.name, host.client(999)];
  });
  expect([results, await client.call('CLIENT GETNAME')]).toEqual([
    [4, 3, 'tcp', true, 'default', null],
    'prober',
  ]);
  await other.closed;
});

test('per-client state is freed at RESET, on disconnection and with the module', async ({
  load,
  server,
  client,
  other,
}) => {
  await load((host) => {
    const visits = host.clientState({
      create: () => ({ count: 0 }),
      free: ({ count }) => host.log.info(`freed ${count}`),
    });
    host.command('visit', { run: (ctx) => ++visits.of(ctx.client.id).count });
  });
  const freed = () => logOf(server).match(/freed \d/g);
  await expectReplies(other, [
    ['VISIT', 1],
    ['VISIT', 2],
    ['VISIT', 3],
  ]);
  await expectReplies(client, [['VISIT', 1], ['VISIT', 2], ['RESET'], ['VISIT', 1]]);
  other.close();
  await expect.poll(freed).toEqual(['freed 2', 'freed 3']);
  await client.call('MODULE UNLOAD m');
  expect(freed()).toEqual(['freed 2', 'freed 3', 'freed 1']);
});

test('a shared API holds its module in place, and follows it through a reload', async ({
  load,
  save,
  client,
}) => {
  const user: OnLoad = (host, { sharedApi }) => {
    const ids = host.importApi(sharedApi<{ next(ctx: unknown): number }>('ids'));
    host.command('next', { run: (ctx) => ids.next(ctx) });
  };
  await expect(load(user, { name: 'user' })).rejects.toThrow('no module offers the API ids');
  await load((host, { sharedApi }) =>
    host.exportApi(sharedApi('ids'), { next: (ctx) => ctx.call('INCR', 'id') }),
  );
  await load(user, { name: 'user' });
  await expectReplies(client, [
    ['NEXT', 1],
    ['MODULE UNLOAD m', /used by other modules/],
  ]);
  expect(await client.call('INFO modules')).toMatch(/name=m,.*usedby=\[user\]/);
  await expect(
    client.call(
      'MODULE',
      'RELOAD',
      'm',
      save(() => {}),
    ),
  ).rejects.toThrow('lacks the API ids, which module user uses');
  await client.call(
    'MODULE',
    'RELOAD',
    'm',
    save((host, { sharedApi }) => host.exportApi(sharedApi('ids'), { next: () => 42 })),
  );
  await expectReplies(client, [
    ['NEXT', 42],
    ['MODULE UNLOAD user', 'OK'],
    ['MODULE UNLOAD m', 'OK'],
  ]);
});
