import { expect } from 'vitest';
import { spawnRedis } from '../support/processes.ts';
import { expectReplies } from '../support/transcripts.ts';
import { logOf, type OnLoad, test, untilInSync } from './module-files.ts';

/** A command for each mode. It counts, and then does what its arguments say. */
const modes: OnLoad = (host, { OK }) => {
  for (const replication of ['effects', 'verbatim', 'manual'] as const) {
    host.command(replication, {
      flags: ['write'],
      replication,
      run(ctx, [step, ...rest]) {
        ctx.call('INCR', replication);
        if (replication === 'manual') ctx.replicate('INCRBY', replication, 1);
        if (step === 'job') ctx.addPostNotificationJob((job) => job.call('INCR', 'job'));
        if (step === 'timer') host.setTimeout(1, (unit) => unit.canWrite && unit.call('INCR', 'timer'));
        if (step === 'call' || step === 'call-and-throw') ctx.call(rest[0], ...rest.slice(1));
        if (step?.endsWith('throw')) throw new Error('halfway');
        return OK;
      },
    });
  }
  host.command('quiet', { replication: 'verbatim', run: () => OK });
};

test.for([
  ['EFFECTS', ['INCR effects']],
  ['VERBATIM', ['VERBATIM']],
  ['MANUAL', ['INCRBY manual 1']],
  ['QUIET', ['QUIET']],
  ['VERBATIM job', ['VERBATIM job', 'INCR job']],
  ['MANUAL job', ['INCRBY manual 1', 'INCR job']],
  ['VERBATIM throw', ['INCR verbatim']],
  ['MANUAL throw', ['INCR manual']],
  ['EFFECTS call VERBATIM', ['INCR effects', 'VERBATIM']],
  ['EFFECTS call MANUAL', ['INCR effects', 'INCRBY manual 1']],
  ['VERBATIM call MANUAL', ['VERBATIM call MANUAL']],
  ['VERBATIM call VERBATIM', ['VERBATIM call VERBATIM']],
  ['MANUAL call VERBATIM', ['INCRBY manual 1']],
  ['VERBATIM call-and-throw MANUAL', ['INCR verbatim', 'INCRBY manual 1']],
  ['MANUAL call-and-throw VERBATIM', ['INCR manual', 'VERBATIM']],
] as const)('%s replicates as %j', async ([line, wanted], { load, client, effects }) => {
  await load(modes);
  await client.exact(line);
  expect(effects).toEqual([wanted]);
});

test('each mode holds inside EXEC and scripts, also after a script that failed', async ({
  load,
  client,
  effects,
}) => {
  await load(modes);
  await expectReplies(client, [['MULTI'], ['VERBATIM'], ['MANUAL'], ['EFFECTS'], ['EXEC']]);
  await client.exact('EVAL', "redis.call('VERBATIM') redis.call('MANUAL') error('bad')", 0);
  await client.call('EFFECTS');
  expect(effects).toEqual([
    ['VERBATIM', 'INCRBY manual 1', 'INCR effects'],
    ['VERBATIM', 'INCRBY manual 1'],
    ['INCR effects'],
  ]);
});

test("a lazy expiry's DEL comes before the command that met it", async ({ load, client, clock, effects }) => {
  await load(modes);
  await client.call('SET verbatim 5 PX 10');
  clock.advance(20);
  await client.call('VERBATIM');
  expect(effects.slice(1)).toEqual([['DEL verbatim', 'VERBATIM']]);
});

test('a timer and an atomic are units of their own, and replicate as effects', async ({
  load,
  client,
  clock,
  effects,
}) => {
  await load(modes);
  await load(
    (host) =>
      host.atomic((ctx) => [ctx.call('SET', 'a', 1), ctx.replicate('SET', 'b', 1), ctx.call('MANUAL')]),
    { name: 'n' },
  );
  await client.call('VERBATIM timer');
  clock.advance(1);
  expect(effects).toEqual([['SET a 1', 'SET b 1', 'INCRBY manual 1'], ['VERBATIM timer'], ['INCR timer']]);
});

test('ctx.replicate refuses what a replica could not run', async ({ run }) => {
  await expect(run((ctx) => ctx.replicate('NOSUCH'))).rejects.toThrow("cannot replicate 'NOSUCH'");
  await expect(run((ctx) => ctx.replicate('SET', 'k'))).rejects.toThrow('wrong arity');
});

test('a replica, the AOF and a snapshot agree after every mode, in any database', async ({
  save,
  replicated,
}) => {
  const { primary, expectCopiesAgree } = await replicated(save(modes));
  await primary.call('SELECT 3');
  for (const name of ['EFFECTS', 'VERBATIM', 'MANUAL']) {
    for (const rest of ['job', 'throw', 'call-and-throw MANUAL']) await primary.exact(`${name} ${rest}`);
  }
  await primary.call('VERBATIM call MANUAL');
  await expectCopiesAgree();
});

test("a timer cannot change a replica, nor a command that lacks the 'write' flag", async ({ save, open }) => {
  const path = save((host) => {
    host.setInterval(1, (ctx) => ctx.canWrite || ctx.openKey('k', 'write').string().set(1));
    host.command('sly', { run: (ctx) => ctx.call('SET', 'k', 1) });
    host.command('job', { run: (ctx) => [ctx.addPostNotificationJob(() => {}), ctx.state.role] });
  });
  const primary = await open(['--repl-diskless-sync-delay', 0]);
  const { server, client } = await open([
    '--loadmodule',
    path,
    '--replicaof',
    '127.0.0.1',
    primary.server.port,
  ]);
  await untilInSync(primary.client, client);
  await expect
    .poll(() => logOf(server))
    .toMatch("threw in a timer: You can't write against a read only replica");
  await expectReplies(client, [
    ['SLY', /^READONLY/],
    ['JOB', [0, 'replica']],
    ['DBSIZE', 0],
  ]);
});

test('a job added when loading ends runs, and reaches the AOF', async ({ save, open }) => {
  const path = save((host) =>
    host.on('loading', (ctx, { phase }) =>
      ctx.addPostNotificationJob((job) => job.call('RPUSH', 'loads', phase)),
    ),
  );
  const first = await open(['--appendonly', 'yes']);
  await first.client.call('SET k 1');
  await first.client.call('SHUTDOWN').catch(() => {});
  const { client } = await open(['--appendonly', 'yes', '--loadmodule', path], first.server.dir);
  await expectReplies(client, [
    ['LRANGE loads 0 -1', ['end']],
    ['DEBUG LOADAOF'],
    ['LRANGE loads 0 -1', ['end', 'end']],
  ]);
});

test.for(['UNLOAD', 'RELOAD'])(
  '%s rewrites an AOF that was loaded with the commands of the module',
  async (verb, { save, open }) => {
    const flags = ['--appendonly', 'yes', '--loadmodule', save(modes)];
    const first = await open(flags);
    await first.client.call('VERBATIM');
    await first.client.call('SHUTDOWN').catch(() => {});
    const second = await open(flags, first.server.dir);
    await second.client.call('MODULE', verb, 'm');
    await expect.poll(() => second.client.info('aof_rewrites')).toBe('1');
    await expect.poll(() => second.client.info('aof_rewrite_in_progress')).toBe('0');
    await second.client.call('SHUTDOWN').catch(() => {});
    const { client } = await open(['--appendonly', 'yes'], first.server.dir);
    expect(await client.call('GET verbatim')).toBe('1');
  },
);

test('unloading a module that sent only built-in commands rewrites nothing', async ({ save, open }) => {
  const { client } = await open(['--appendonly', 'yes', '--loadmodule', save(modes)]);
  await expectReplies(client, [['EFFECTS'], ['MANUAL'], ['MODULE UNLOAD m']]);
  expect([await client.info('aof_rewrites'), await client.info('aof_rewrite_in_progress')]).toEqual([
    '0',
    '0',
  ]);
});

test('a module saves and loads snapshots, and the copies follow', async ({ save, replicated }) => {
  const { primary, replica, expectCopiesAgree } = await replicated(
    save((host, { OK }) => {
      host.command('backup', { run: (ctx, [path]) => ctx.saveSnapshot(path) ?? OK });
      host.command('revert', { flags: ['write'], run: (ctx, [path]) => ctx.loadSnapshot(path) ?? OK });
    }),
  );
  await expectReplies(primary, [
    ['SET k old'],
    ['BACKUP backup.rdb', 'OK'],
    ['BACKUP no/such/folder.rdb', /cannot save the snapshot/],
    ['MSET k new more 1'],
    ['REVERT absent.rdb', /cannot load the snapshot/],
    ['DBSIZE', 2],
    ['REVERT backup.rdb', 'OK'],
    ['MGET k more', ['old', null]],
  ]);
  await expect.poll(async () => (await replica.exact('DBSIZE')).value).toBe(1);
  await expect.poll(() => primary.info('aof_rewrite_in_progress')).toBe('0');
  await expectCopiesAgree();
});

test('plain Redis follows list edits, and ignores metadata', async ({ save, open, scratch, skip }) => {
  const path = save((host) =>
    host.command('edit', {
      flags: ['write'],
      run(ctx) {
        const key = ctx.openKey('l', 'write');
        key.list().delete(1);
        key.metadata.set('note', 'edited');
        key.list().insert(2, 'x');
        return key.list().length;
      },
    }),
  );
  const { server, client } = await open(['--loadmodule', path, '--repl-diskless-sync-delay', 0]);
  const redis = await spawnRedis(skip, scratch(), ['--replicaof', '127.0.0.1', server.port]);
  await untilInSync(client, redis.client);
  await expectReplies(client, [['RPUSH l a b a c'], ['EDIT', 4]]);
  await untilInSync(client, redis.client);
  expect(await redis.client.call('LRANGE l 0 -1')).toEqual(['a', 'a', 'x', 'c']);
});

test("a module's calls are not counted again when the AOF is replayed", async ({ save, open }) => {
  const { client } = await open(['--appendonly', 'yes', '--loadmodule', save(modes)]);
  await expectReplies(client, [['VERBATIM'], ['CONFIG RESETSTAT'], ['DEBUG LOADAOF'], ['GET verbatim', '1']]);
  expect([await client.info('cmdstat_verbatim'), await client.info('cmdstat_incr')]).toEqual([
    undefined,
    undefined,
  ]);
});
