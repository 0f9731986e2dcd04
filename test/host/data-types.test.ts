import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { expectReplies } from '../support/transcripts.ts';
import { fixture, logOf, test } from './module-files.ts';

const TALLY = fixture('tally.ts');
const abridged = (units: string[][]) => units.map((unit) => unit.map((line) => /^\S+( \w+)?/.exec(line)[0]));

test('a value has its type, its size and a copy, and is freed once', async ({ client }) => {
  await client.call('MODULE', 'LOAD', TALLY);
  await expectReplies(client, [
    ['TALLY.ADD t a', 1],
    ['COPY t u', 1],
    ['TALLY.ADD t b', 2],
    ['TALLY.GET u', ['a']],
    ['TYPE t', 'tallytype'],
    ['GET t', /^WRONGTYPE/],
    ['RENAME t v'],
    ['SET u text'],
    ['TALLY.GET u', /^WRONGTYPE/],
    ['MODULE UNLOAD tally', /data types, can't unload/],
  ]);
  expect(await client.call('MEMORY USAGE v')).toBeGreaterThan(2000);
  await expectReplies(client, [['FLUSHALL'], ['TALLY.STATS', [2, ['a', 'a,b']]]]);
});

test('every kind of item survives DUMP and RESTORE', async ({ load, client }) => {
  await load((host, { OK }) => {
    const sample = [-5, 2n ** 64n - 1n, -(2n ** 63n), 0.1, 'é\udcff', Buffer.from([0, 255])] as const;
    const type = host.dataType<readonly unknown[]>({
      name: 'every-one',
      encodingVersion: 7,
      save(_, out) {
        for (const n of [sample[0], sample[1], sample[2]]) out.integer(n);
        out.double(sample[3]);
        for (const s of [sample[4], sample[5]]) out.string(s);
      },
      load: (input, version) => [
        input.integer(),
        input.bigint(),
        input.bigint(),
        input.double(),
        input.string(),
        input.bytes(),
        version,
      ],
    });
    host.command('make', { run: (ctx) => ctx.openKey('k', 'write').setValue(type, sample) ?? OK });
    host.command('same', {
      run: (ctx) => `${ctx.openKey('copy', 'read').value(type)}` === `${[...sample, 7]}`,
    });
  });
  await client.call('MAKE');
  await client.call('RESTORE', 'copy', 0, await client.call('DUMP k'));
  expect(await client.call('SAME')).toBe(1);
});

test('RESTORE refuses what load refuses, a later encoding version and an unknown type', async ({
  client,
  open,
}) => {
  await client.call('MODULE', 'LOAD', TALLY);
  const newer = (await open(['--loadmodule', fixture('tally-v2.ts')])).client;
  await Promise.all([client.call('TALLY.ADD t unloadable'), newer.call('TALLY.ADD t')]);
  const payload = await client.call('DUMP t');
  await expect(client.call('RESTORE', 'u', 0, payload)).rejects.toThrow(/^ERR Bad data format/);
  await expect(client.call('RESTORE', 'u', 0, await newer.call('DUMP t'))).rejects.toThrow(
    /encoding version/,
  );
  await expect((await open([])).client.call('RESTORE', 'u', 0, payload)).rejects.toThrow('tallytype');
  expect([await client.call('EXISTS u'), await newer.call('RESTORE', 'u', 0, payload)]).toEqual([0, 'OK']);
});

test("a written value goes as one RESTORE: before the next effect on its key, or at the unit's end", async ({
  client,
  effects,
}) => {
  await client.call('MODULE', 'LOAD', TALLY);
  const lines = ['TALLY.ADD t a', 'TALLY.ADD t b', 'TALLY.ADD u a', 'SET x 1', 'RENAME t v', 'SET y 1'];
  await expectReplies(
    client,
    ['MULTI', ...lines, 'EXEC', 'TALLY.GET v', 'TALLY.VERBATIM v c'].map((line) => [line]),
  );
  expect(abridged(effects)).toEqual([
    ['SET x', 'RESTORE t', 'RENAME t', 'SET y', 'RESTORE u'],
    ['TALLY.VERBATIM v'],
  ]);
  expect(effects[0][1]).toMatch(/^RESTORE t 0 .* REPLACE ABSTTL$/s);
});

test('copies agree on values, their expiry and their metadata, however they are written', async ({
  replicated,
}) => {
  const { primary, replica, expectCopiesAgree } = await replicated(TALLY);
  const unit = [
    'TALLY.ADD t b',
    'TALLY.VERBATIM t c',
    'TALLY.ADD t d',
    'MOVE t 1',
    'TALLY.AROUND t e',
    'SWAPDB 0 1',
    'TALLY.ADD t f',
  ];
  await expectReplies(
    primary,
    ['TALLY.ADD t a', 'EXPIRE t 1000', 'TALLY.NOTE t hello', 'MULTI', ...unit, 'EXEC'].map((line) => [line]),
  );
  await primary.call('EVAL', "redis.call('TALLY.ADD', 's', 'a') redis.call('RENAME', 's', 'r')", 0);
  await expectCopiesAgree();
  await expectReplies(replica, [
    ['TALLY.GET t', [...'abcdf']],
    ['SELECT 1'],
    ['TALLY.GET t', [...'ee']],
    ['TALLY.GET t:copy', ['e']],
  ]);
});

test('a change in place counts until the unit ends, in a job or an expiry handler too', async ({
  save,
  replicated,
}) => {
  const { primary, replica, expectCopiesAgree } = await replicated(
    save((host, { OK }) => {
      const type = host.dataType<{ n: number }>({
        name: 'counter-1',
        encodingVersion: 0,
        save: ({ n }, out) => out.integer(n),
        load: (input) => ({ n: input.integer() }),
      });
      host.command('make', {
        run(ctx) {
          const value = { n: 0 };
          host.atomic((unit) => unit.openKey('k', 'write').setValue(type, value));
          value.n++;
          ctx.addPostNotificationJob(() => value.n++);
          return OK;
        },
      });
      host.command('count', { run: (ctx) => ctx.openKey('k', 'read').value(type)?.n ?? null });
      host.onKeyExpiry((ctx, { key }) => {
        ctx.openKey(key, 'write').value(type).n += 10;
        return { keep: true, expiresAt: null };
      });
    }),
  );
  await primary.call('MAKE');
  await expect.poll(() => replica.call('COUNT')).toBe(2);
  await primary.call('PEXPIRE k 2');
  await expect.poll(() => primary.call('COUNT')).toBe(12);
  await expectCopiesAgree();
});

test('a snapshot carries values and aux data, and a failed save leaves the old one', async ({ open }) => {
  const { server, client } = await open(['--loadmodule', TALLY]);
  await expectReplies(client, [['TALLY.ADD t a'], ['TALLY.ADD t b'], ['SAVE']]);
  const saved = readFileSync(join(server.dir, 'dump.rdb'));
  await expectReplies(client, [
    ['TALLY.ADD t unsavable'],
    ['SAVE', /^ERR/],
    ['DUMP t', /module tally failed in save/],
  ]);
  expect(logOf(server)).toMatch('module tally threw in save of tallytype: cannot save that');
  expect(readFileSync(join(server.dir, 'dump.rdb'))).toEqual(saved);
  const restarted = await open(['--loadmodule', TALLY], server.dir);
  await expectReplies(restarted.client, [
    ['TALLY.GET t', ['a', 'b']],
    ['TALLY.STATS', [2, []]],
  ]);
});

test('a write that cannot be saved is undone, its client is told, and the copies agree', async ({
  replicated,
}) => {
  const { primary, expectCopiesAgree } = await replicated(TALLY);
  const undone = /^ERR module tally failed in save: cannot save that .*; the write is undone$/;
  await expectReplies(primary, [
    ['TALLY.ADD t a', 1],
    ['PEXPIREAT t 99999999999999', 1],
    ['TALLY.ADD t unsavable', undone],
    ['TALLY.GET t', ['a']],
    ['PEXPIRETIME t', 99999999999999],
    ['TALLY.ADD new unsavable', undone],
    ['EXISTS new', 0],
    ...['MULTI', 'TALLY.ADD t b', 'TALLY.ADD t unsavable', 'TALLY.ADD t c'].map((line) => [line]),
  ]);
  expect((await primary.exact('EXEC')).value.map(({ type }) => type)).toEqual([
    'integer',
    'error',
    'integer',
  ]);
  await expect(primary.call('EVAL', "return redis.call('TALLY.ADD', 't', 'unsavable')", 0)).rejects.toThrow(
    'the write is undone',
  );
  expect(await primary.call('TALLY.GET t')).toEqual([...'abc']);
  await expectCopiesAgree();
});

test('an unsavable write from a later unit or a job, or over another value, loses nothing', async ({
  save,
  replicated,
}) => {
  const { primary, expectCopiesAgree } = await replicated(
    save((host, { OK }) => {
      let isBroken = false;
      const type = host.dataType<{ n: number }>({
        name: 'counter-1',
        encodingVersion: 0,
        save: ({ n }, out) => out.integer(isBroken ? Number.NaN : n),
        load: (input) => ({ n: input.integer() }),
      });
      const set = (ctx, key, n) => ctx.openKey(key, 'write').setValue(type, { n: Number(n) }) ?? OK;
      host.command('put', { run: (ctx, [key, n]) => set(ctx, key, n) });
      host.command('later', { run: async (ctx) => (await ctx).atomic((unit) => set(unit, 'k', 0.5)) });
      host.command('job', { run: (ctx) => ctx.addPostNotificationJob((job) => set(job, 'k', 0.5)) });
      host.command('bump', { run: (ctx) => ++ctx.openKey('k', 'write').value(type).n });
      host.command('toggle', {
        run() {
          isBroken = !isBroken;
          return OK;
        },
      });
    }),
  );
  const failed = /module m failed in save/;
  await expectReplies(primary, [
    ['PUT k 1', 'OK'],
    ['PUT k 0.5', failed],
    ['LATER', failed],
    ['JOB', 1],
    ['SET text kept'],
    ['PUT text 0.5', failed],
    ['GET text', 'kept'],
    ['TOGGLE'],
    ['BUMP', failed],
    ['PUT k 7', failed],
    ['TOGGLE'],
    ['BUMP', 2],
  ]);
  await expectCopiesAgree();
});
