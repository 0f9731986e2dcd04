import { expect } from 'vitest';
import { spawnGraftkv } from '../support/processes.ts';
import { expectReplies } from '../support/transcripts.ts';
import { logOf, test } from './module-files.ts';

test("a command's exception names the module and the line, and its writes stay", async ({
  load,
  server,
  client,
  effects,
}) => {
  await load((host) => {
    const run = (ctx) => [ctx.call('INCR', 'n'), JSON.parse('{')];
    host.command('now', { run });
    host.command('later', { run: async (ctx) => run(ctx) });
  });
  await expectReplies(client, [
    ['NOW', /^ERR module m failed in command 'now': .*module\.ts:\d+/],
    ['LATER', /^ERR module m failed/],
    ['GET n', '2'],
  ]);
  expect(effects).toEqual([['INCR n'], ['INCR n']]);
  expect(server.logs.at(-1)).toMatchObject({
    module: 'm',
    err: { stack: expect.stringMatching(/module\.ts:\d+/) },
  });
});

test('every other kind of callback may throw, and the server goes on', async ({
  load,
  server,
  client,
  other,
  clock,
}) => {
  await load((host, { OK }) => {
    const bug = (): never => {
      throw new Error('careless');
    };
    const type = host.dataType({
      name: 'careless1',
      encodingVersion: 0,
      save: bug,
      load: bug,
      copy: bug,
      digest: bug,
      memoryUsage: bug,
      free: bug,
    });
    const state = host.clientState({ create: () => 1, free: bug });
    host.onKeyspaceEvent(['string'], (ctx) => ctx.addPostNotificationJob(bug) && bug());
    host.onKeyRemoval(bug);
    host.onKeyExpiry(bug);
    host.on('cron', bug);
    host.filterCommands(bug);
    host.addInfoSection('broken', bug);
    host.setTimeout(1, bug);
    host.engine({ name: 'broken', compileScript: () => ({ run: bug, free: bug }), memoryUsage: bug });
    host.command('block', {
      run: (ctx, [key]) => ctx.blockOnKeys([key], { timeoutMs: 10, onReady: bug, onTimeout: bug }),
    });
    host.command('all', {
      findKeys: bug,
      run(ctx) {
        state.of(ctx.client.id);
        ctx.openKey('value', 'write').setValue(type, {});
        ctx.callBlocking({}, 'PING').onReply(bug);
        return OK;
      },
    });
  });
  const blocked = [other.exact('BLOCK k'), (await server.connect()).exact('BLOCK never')];
  await server.untilBlocked(2);
  const failed = /module m failed.*careless/;
  await expectReplies(client, [
    ['ALL', 'OK'],
    ['COMMAND GETKEYS ALL a'],
    ['SET k 1 PX 5', 'OK'],
    ['COPY value copy', failed],
    ['DUMP value', failed],
    ['DEBUG DIGEST', failed],
    ['INFO everything'],
    ['RESET'],
  ]);
  await expect(client.call('EVAL', '#!broken\n', 0)).rejects.toThrow(failed);
  clock.advance(200);
  await expectReplies(client, [['SCRIPT FLUSH'], ['DEL value', 1], ['DBSIZE', 0]]);
  for (const { value } of await Promise.all(blocked)) expect(value).toMatch(failed);
  const places = new Set(logOf(server).match(/(?<=module m threw in ).*(?=: careless)/g));
  expect([...places].sort()).toEqual(
    [
      ...[
        'a command filter',
        'a job',
        'a search for keys, channels or secrets',
        'a timer',
        "a client state's free",
      ],
      ...[
        'an INFO section',
        'an event handler',
        'an expiry handler',
        'an onReply handler',
        "command 'block'",
      ],
      ...["engine 'broken'", 'free', 'memoryUsage', 'measuring a value of careless1'],
      ...['copy', 'digest', 'free', 'save'].map((hook) => `${hook} of careless1`),
    ].sort(),
  );
});

test('what is thrown or returned may be anything', async ({ load, client }) => {
  await load((host, { ReplyError }) => {
    const cyclic: unknown[] = ['first'];
    cyclic.push(cyclic, cyclic);
    const returned = { cyclic, nothing: undefined, function: [1, () => 1], promise: [Promise.resolve(1)] };
    const thrown = { null: null, bare: Object.create(null), lines: new ReplyError('a\r\n+OK') };
    host.command('return', { run: (_, [name]) => returned[name] });
    host.command('throw', {
      run(_, [name]) {
        throw thrown[name];
      },
    });
  });
  await expectReplies(client, [
    ['RETURN cyclic', /module m failed.*cyclic/],
    ['RETURN function', /a function cannot be part of a reply/],
    ['RETURN promise', /a promise cannot be part of a reply/],
    ['RETURN nothing', null],
    ['THROW null', /module m failed/],
    ['THROW bare', /module m failed/],
    ['THROW lines', /^ERR a +\+OK$/],
    ['PING', 'PONG'],
  ]);
});

test('a handle or a context that was kept says so, and changes nothing', async ({ load, client }) => {
  await load((host) => {
    let uses: (() => unknown)[];
    host.command('keep', {
      run(ctx) {
        const key = ctx.openKey('l', 'write');
        const [list, { value: item }] = [key.list(), key.list().iterate().next()];
        uses = [
          () => ctx.call('DEL', 'l'),
          () => key.delete(),
          () => list.pop('head'),
          () => item.delete(),
          () => ctx.replicate('PING'),
        ];
        return uses.length;
      },
    });
    host.command('use', { run: (_, [index]) => String(uses[Number(index)]()) });
  });
  await expectReplies(client, [['RPUSH l a'], ['KEEP', 5]]);
  for (let i = 0; i < 5; i++) await expect(client.call('USE', i)).rejects.toThrow('after its unit had ended');
  expect(await client.call('LLEN l')).toBe(1);
});

test('a command that never answers holds only its client, which can be unblocked', async ({
  load,
  server,
  client,
  other,
}) => {
  await load((host) => host.command('never', { run: () => new Promise(() => {}) }));
  const id = await other.call('CLIENT ID');
  const reply = other.exact('NEVER');
  await server.untilBlocked(1);
  await expectReplies(client, [
    ['MODULE RELOAD m', 'OK'],
    [`CLIENT UNBLOCK ${id} ERROR`, 1],
    ['MODULE UNLOAD m', 'OK'],
  ]);
  expect((await reply).value).toMatch(/^UNBLOCKED/);
});

test("a stray promise and a Node timer are logged with the module's name", async ({ save, scratch }) => {
  const path = save((host) =>
    host.command('stray', {
      run(ctx) {
        Promise.reject(new Error('stray promise'));
        setTimeout(() => ctx.call('SET', 'k', 1));
        return 1;
      },
    }),
  );
  const server = await spawnGraftkv(scratch(), ['--loadmodule', path]);
  await server.client.call('STRAY');
  await expect.poll(() => server.output).toMatch('module m threw in an unhandled rejection: stray promise');
  await expect
    .poll(() => server.output)
    .toMatch(/module m threw in an uncaught exception: .*after its unit had ended/);
  expect(await server.client.call('DBSIZE')).toBe(0);
});

test.for(['calls', 'writes', 'itself', 'events'])(
  'endless recursion through %s is an error, and loses no effect',
  async (how, { save, replicated }) => {
    const { primary, expectCopiesAgree } = await replicated(
      save((host) => {
        const recurse = (step: () => unknown): number => Number(step()) + recurse(step);
        host.onKeyspaceEvent(['module'], (ctx) => ctx.notifyKeyspaceEvent('module', 'again', 'k'), {
          nested: true,
        });
        host.command('calls', { run: (ctx) => recurse(() => ctx.call('RPUSH', 'l', 1)) });
        host.command('writes', {
          run: (ctx) => recurse(() => ctx.openKey('l', 'write').list().push('tail', 1)),
        });
        host.command('itself', { run: (ctx) => [ctx.call('INCR', 'n'), ctx.call('ITSELF')] });
        host.command('events', {
          run: (ctx) => ctx.notifyKeyspaceEvent('module', 'first', 'k') ?? ctx.call('CALLS'),
        });
      }),
    );
    await expectReplies(primary, [[how, /module m failed.*call stack size/], ['SET after 1']]);
    await expectCopiesAgree();
  },
);

test('what is thrown may throw when it is read, even from a stray promise', async ({ save, scratch }) => {
  const path = save((host, { ReplyError }) => {
    const bug = (): never => {
      throw new Error('getter');
    };
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    const values = [
      Object.defineProperty(new Error('a'), 'stack', { get: bug }),
      Object.defineProperty(new ReplyError('b'), 'code', { get: bug }),
      proxy,
      'plain text',
    ];
    const raise = (_, [index]) => {
      throw values[index];
    };
    host.command('now', { run: raise });
    host.command('later', { run: async (ctx, args) => raise(await ctx, args) });
    host.command('stray', { run: (ctx, args) => void setTimeout(() => raise(ctx, args)) });
  });
  const server = await spawnGraftkv(scratch(), ['--loadmodule', path]);
  for (const index of [0, 1, 2, 3]) {
    await expectReplies(server.client, [
      [`NOW ${index}`, /^ERR module m failed/],
      [`LATER ${index}`, /^ERR module m failed/],
      [`STRAY ${index}`, null],
    ]);
  }
  await expect.poll(() => server.output).toMatch('exception: plain text (it may come from module m)');
  expect(await server.client.call('PING')).toBe('PONG');
});

test.for(['false', "''", '0', 'Array(2)', "'PING'", 'new Uint8Array(2)'])(
  'a filter that returns %s leaves the command as it was',
  async (code, { load, client }) => {
    await load((host) => {
      let result: unknown;
      host.filterCommands(() => result);
      host.command('choose', {
        run(_, [text]) {
          result = new Function(`return ${text}`)();
          return 1;
        },
      });
    });
    await client.call('CHOOSE', code);
    expect(await client.call('ECHO a')).toBe('a');
  },
);

test.for(['[0]', '[null]', '[{ index: 0 }]', "[{ index: 0, access: 'rw' }]", "[{ index: '0' }]", '7'])(
  'a search for keys that returns %s lets no key past the ACL',
  async (code, { load, client }) => {
    await load((host) =>
      host.command('use', { findKeys: ([, text]) => new Function(`return ${text}`)(), run: () => 1 }),
    );
    await client.call('ACL SETUSER default resetkeys %R~k');
    await expect(client.call('USE', 'k', code)).rejects.toThrow(/^NOPERM/);
  },
);

test('hooks that give the wrong kind of result are refused or ignored', async ({ load, server, client }) => {
  const onUnload = async () => Promise.reject(new Error('too late'));
  await load((host, { reply }) => {
    const type = host.dataType({
      name: 'careless1',
      encodingVersion: 0,
      save() {},
      load: () => 1,
      copy() {},
      memoryUsage: () => Symbol(),
    });
    host.engine({ name: 'odd', memoryUsage: () => Symbol() });
    host.command('make', { run: (ctx) => ctx.openKey('k', 'write').setValue(type, 1) });
    host.command('format', { run: () => reply.verbatim('text', 'markdown') });
  });
  await expectReplies(client, [
    ['MAKE'],
    ['MEMORY USAGE k'],
    ['FUNCTION STATS'],
    ['COPY k copy', /copy returned no value/],
    ['FORMAT', /format is three letters/],
  ]);
  const slow = load(
    (host) => host.dataType({ name: 'careless2', encodingVersion: 0, async save() {}, load: () => 1 }),
    { name: 'slow' },
  );
  await expect(slow).rejects.toThrow('save of careless2 cannot be async');
  await load(() => {}, { name: 'late', onUnload });
  await client.call('MODULE UNLOAD late');
  await expect.poll(() => logOf(server)).toMatch('module late threw in onUnload: too late');
});

test('an authentication that never ends holds its module only while the client stays', async ({
  load,
  server,
  client,
  other,
}) => {
  await load((host) => host.acl.onAuth(() => new Promise(() => {})));
  const id = await other.call('CLIENT ID');
  other.call('AUTH a b').catch(() => {});
  await server.untilBlocked(1);
  await expectReplies(client, [
    ['MODULE UNLOAD m', /blocked clients/],
    [`CLIENT KILL ID ${id}`, 1],
    ['MODULE UNLOAD m', 'OK'],
  ]);
});
