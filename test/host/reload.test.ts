import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { TestClient } from '../support/client.ts';
import { SOAK, SOAKING } from '../support/durability.ts';
import { freePort, GRAFTKV, Running } from '../support/processes.ts';
import { testFlags } from '../support/server.ts';
import { expectReplies } from '../support/transcripts.ts';
import { fixture, logOf, type OnLoad, sourceOf, test, untilInSync } from './module-files.ts';

const [TALLY, TALLY_2] = [fixture('tally.ts'), fixture('tally-v2.ts')];

test('no command fails while the file at the same path is reloaded', async ({ save, client, other }) => {
  const path = save((host) => host.command('which', { run: () => 1 }));
  await client.call('MODULE', 'LOAD', path);
  writeFileSync(
    path,
    sourceOf((host) => host.command('which', { run: () => 2 }), { version: 2 }),
  );
  const reloading = client.call('MODULE RELOAD m');
  let answer = 1;
  while (answer === 1) answer = await other.call('WHICH');
  expect([answer, await reloading, (await client.call('MODULE LIST')).at(-1)[3]]).toEqual([2, 'OK', 2]);
});

test('blocked clients and async commands finish on the old code, which is unloaded after them', async ({
  load,
  save,
  server,
  client,
  other,
  clock,
}) => {
  await load(
    (host, { sleep }) => {
      host.setInterval(5, (ctx) => ctx.call('INCR', 'routine'));
      host.command('await', { run: (ctx) => ctx.blockOnKeys(['k'], { onReady: () => 'old' }) });
      host.command('slow', {
        async run(ctx) {
          await sleep(10);
          await ctx.atomic(() => sleep(10));
          return ctx.atomic((unit) => unit.call('INCR', 'n'));
        },
      });
    },
    { onUnload: (host) => host.log.info('old version gone') },
  );
  const [waiting, slow] = [other.call('AWAIT'), (await server.connect()).call('SLOW')];
  await server.untilBlocked(2);
  await client.call(
    'MODULE',
    'RELOAD',
    'm',
    save(() => {}),
  );
  await expectReplies(client, [
    ['SLOW', /unknown command/],
    ['MODULE UNLOAD m', /blocked clients/],
  ]);
  for (const _ of ['first sleep', 'second sleep']) {
    clock.advance(10);
    await client.call('PING');
  }
  expect([await slow, logOf(server).includes('old version gone')]).toEqual([1, false]);
  await expectReplies(client, [['SET k 1'], ['EXISTS routine', 0]]);
  expect([await waiting, logOf(server).includes('old version gone')]).toEqual(['old', true]);
});

test('settings and arguments keep their values, and state is handed over', async ({ save, client }) => {
  const counter: OnLoad = (host, { args }) => {
    let state = { reloads: 0, from: 0 };
    const step = host.config.integer('step', { default: 1 });
    host.onHandOver(() => state.reloads);
    host.onTakeOver((reloads, from) => {
      state = { reloads: Number(reloads) + 1, from };
    });
    host.command('state', { run: () => [step.value, ...args, state.reloads, state.from] });
  };
  await client.call('MODULE', 'LOAD', save(counter, { version: 7 }), 'word');
  await expectReplies(client, [
    ['CONFIG SET m.step 5'],
    ['MODULE RELOAD m'],
    ['MODULE RELOAD m'],
    ['STATE', [5, 'word', 2, 7]],
    ['CONFIG SET m.step 6'],
    ['STATE', [6, 'word', 2, 7]],
  ]);
});

test.for<[string, OnLoad, RegExp]>([
  ['onLoad throws', () => JSON.parse('{'), /JSON.* \(.*module\.ts:\d+/],
  ['a command is taken', (host) => host.command('get', { run: () => 1 }), /named 'get' already/],
  ['a setting does not fit', (host) => host.config.integer('step', { default: 1, max: 2 }), /m\.step "5"/],
  ['the state is refused', (host) => host.onTakeOver(() => JSON.parse('{')), /JSON.* \(.*module\.ts:\d+/],
])('if %s, the old version goes on untouched', async ([, next, message], { load, save, client, clock }) => {
  await load((host) => {
    const step = host.config.integer('step', { default: 5 });
    host.onHandOver(() => 1);
    host.setInterval(10, (ctx) => ctx.call('INCRBY', 'n', step.value));
    host.command('which', { run: () => 'old' });
  });
  await expect(client.call('MODULE', 'RELOAD', 'm', save(next))).rejects.toThrow(message);
  clock.advance(10);
  await expectReplies(client, [
    ['WHICH', 'old'],
    ['GET n', '5'],
    ['CONFIG GET m.step', ['m.step', '5']],
  ]);
});

test('values and aux data pass through the old save and the new load, all or none', async ({
  save,
  client,
  effects,
}) => {
  await client.call('MODULE', 'LOAD', TALLY);
  await expectReplies(client, [
    ['TALLY.ADD t a'],
    ['TALLY.ADD t b'],
    ['EXPIRE t 100'],
    ['SELECT 1'],
    ['TALLY.ADD u obsolete'],
  ]);
  const reload = (path: string) => client.call('MODULE', 'RELOAD', 'tally', path);
  await expect(reload(TALLY_2)).rejects.toThrow(
    /^ERR Error reloading module: module tally .*cannot convert that \(.*tally-v2\.ts:\d+/,
  );
  await expect(reload(save(() => {}, { name: 'tally' }))).rejects.toThrow('has no type tallytype');
  await expect(reload(save(() => {}))).rejects.toThrow('that is module m, not tally');
  await expectReplies(client, [
    ['TALLY.GET u', ['obsolete']],
    ['DEL u'],
    ['SELECT 0'],
    ['TALLY.GET t', ['a', 'b']],
  ]);
  effects.length = 0;
  await reload(TALLY_2);
  await expectReplies(client, [
    ['TALLY.GET t', 2],
    ['TTL t', 100],
    ['TALLY.STATS', [3]],
  ]);
  await expect(reload(TALLY)).rejects.toThrow('in encoding version 1, and the new version reads up to 0');
  expect(effects).toEqual([]);
});

test('old code may touch a value only while its encoding version stands', async ({
  server,
  client,
  other,
}) => {
  await client.call('MODULE', 'LOAD', TALLY);
  const replies = [other.exact('TALLY.AWAIT t 1'), (await server.connect()).exact('TALLY.AWAIT u 1')];
  await server.untilBlocked(2);
  await expectReplies(client, [['MODULE RELOAD tally'], ['TALLY.ADD t a']]);
  await client.call('MODULE', 'RELOAD', 'tally', TALLY_2);
  await client.call('TALLY.ADD u');
  expect(await Promise.all(replies)).toMatchObject([
    { type: 'array' },
    { value: expect.stringMatching('no longer in encoding version 0') },
  ]);
});

test('a replica that meets a later encoding version drops the link, and says why', async ({ open }) => {
  const primary = await open(['--loadmodule', TALLY, '--repl-diskless-sync-delay', 0]);
  const replica = await open(['--loadmodule', TALLY, '--replicaof', '127.0.0.1', primary.server.port]);
  await untilInSync(primary.client, replica.client);
  await primary.client.call('MODULE', 'RELOAD', 'tally', TALLY_2);
  await primary.client.call('TALLY.ADD t');
  await expect.poll(() => logOf(replica.server)).toMatch(/encoding version 1/);
  await replica.client.call('MODULE', 'RELOAD', 'tally', TALLY_2);
  await expect.poll(async () => (await replica.client.exact('TALLY.GET t')).value).toBe(1);
});

test('CONFIG REWRITE records the new path', async ({ scratch, start }) => {
  const configFile = join(scratch(), 'graftkv.conf');
  writeFileSync(configFile, `loadmodule "${TALLY}"\n`);
  const client = await (await start({ configFile })).connect();
  await client.call('MODULE', 'RELOAD', 'tally', TALLY_2);
  await client.call('CONFIG REWRITE');
  expect(readFileSync(configFile, 'utf8').match(/tally[\w-]*\.ts/g)).toEqual(['tally-v2.ts']);
});

test('reloads leave nothing behind', SOAKING, async ({ save, scratch }) => {
  const reloads = 20 * SOAK;
  const path = save((host, { arg, sharedApi }) => {
    // Every callback holds `host`, so a version is collected only if the server has let go of them all.
    globalThis.versions ??= [];
    globalThis.versions.push(new WeakRef(host));
    const hold = () => void host;
    const type = host.dataType({ name: 'soak-type', encodingVersion: 0, save: hold, load: () => ({ host }) });
    const state = host.clientState({ create: () => host });
    host.config.integer('size', { default: 1, apply: hold });
    host.engine({ name: 'soak', compileScript: () => ({ run: () => hold() ?? 1 }) });
    host.exportApi(sharedApi('soak'), { hold });
    host.acl.createUser('soaker');
    host.acl.onAuth(hold);
    host.filterCommands(hold);
    host.onKeyspaceEvent(['string'], hold);
    host.onKeyExpiry(hold);
    host.on('cron', hold);
    host.addInfoSection('soak', () => ({}));
    host.setInterval(60_000, hold);
    host.command('use', {
      args: { options: arg.json({ type: 'object' }) },
      async run(ctx) {
        state.of(ctx.client.id);
        ctx.openKey('k', 'write').setValue(type, { host });
        ctx.callBlocking({}, 'BLPOP', 'never', 0);
        host.setTimeout(60_000, hold);
        return ctx.call('EVAL', '#!soak\n', 0);
      },
    });
    host.command('alive', {
      async run() {
        await new Promise((resolve) => setImmediate(resolve));
        globalThis.gc();
        return globalThis.versions.filter((version) => version.deref()).length;
      },
    });
  });
  const port = await freePort();
  const server = new Running(process.execPath, [
    '--expose-gc',
    GRAFTKV,
    ...testFlags(scratch(), port),
    '--loadmodule',
    path,
  ]);
  await expect.poll(() => server.output).toMatch('Ready to accept');
  const client = await TestClient.connect(port);
  for (let i = 0; i < reloads; i++) await expectReplies(client, [['USE {}', 1], ['MODULE RELOAD m']]);
  // V8 may hold the last few for a while, in its caches.
  await expect.poll(() => client.call('ALIVE')).toBeLessThan(5);
  expect(await client.info('blocked_clients')).toBe('0');
});
