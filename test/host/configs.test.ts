import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { expectReplies } from '../support/transcripts.ts';
import { type OnLoad, test } from './module-files.ts';

const configurable: OnLoad = (host, { OK }) => {
  let applied = 0;
  const apply = () => {
    applied++;
    if (low.value > high.value) throw new Error('low is above high');
  };
  const low = host.config.integer('low', { default: 1, min: -5, max: 100, apply });
  const high = host.config.integer('high', { default: 10, apply });
  const validate = (value: string) => {
    if (value === 'rejected') throw new Error('that word is not allowed');
  };
  const others = [
    host.config.boolean('on', { default: true }),
    host.config.memory('size', { default: 1024, max: 2 ** 30 }),
    host.config.string('word', { default: 'a b', validate }),
    host.config.enum('mode', { default: 'fast', values: ['fast', 'Safe'] }),
    host.config.flags('checks', { default: ['one'], values: ['one', 'two'] }),
    host.config.boolean('fixed', { default: false, immutable: true }),
  ];
  host.command('values', { run: () => JSON.stringify([low, ...others].map(({ value }) => value)) });
  host.command('applied', { run: () => applied });
  host.command('late', { run: () => host.config.string('late', { default: '' }).value });
  host.command('remember', { run: (_, args) => host.updateArgs(args) ?? OK });
};

test('each kind is read and set, and goes with its module', async ({ load, client }) => {
  await load(configurable);
  await expectReplies(client, [
    ['VALUES', '[1,true,1024,"a b","fast",["one"],false]'],
    ['CONFIG GET m.on', ['m.on', 'yes']],
  ]);
  await client.call('CONFIG', 'SET', 'm.checks', 'two ONE', 'm.word', '\xc3\xa9');
  await expectReplies(client, [
    ['CONFIG SET m.low -5 M.ON no m.size 2mb m.mode SAFE'],
    ['VALUES', '[-5,false,2097152,"\xc3\xa9","Safe",["one","two"],false]'],
    ['CONFIG GET m.checks', ['m.checks', 'one two']],
    ['LATE', /only be called during onLoad/],
    ['MODULE UNLOAD m'],
    ['CONFIG GET m.*', []],
  ]);
});

test('a bad value is refused with its reason, and changes nothing', async ({ load, client }) => {
  await load(configurable);
  await expectReplies(client, [
    ['CONFIG SET m.low 101', /between -5 and 100/],
    ['CONFIG SET m.size 2gb', /between/],
    ['CONFIG SET m.on no m.word rejected', /that word is not allowed/],
    ['CONFIG SET m.mode slow', /fast, Safe/],
    ['CONFIG SET m.checks three', /one, two/],
    ['CONFIG SET m.fixed yes', /immutable/],
    ['CONFIG SET m.low 50', /low is above high/],
    ['VALUES', '[1,true,1024,"a b","fast",["one"],false]'],
  ]);
});

test('a shared apply runs once, after all values are stored', async ({ load, client }) => {
  await load(configurable);
  await expectReplies(client, [
    ['CONFIG SET m.low 50 m.high 60', 'OK'],
    ['APPLIED', 1],
  ]);
});

test('LOADEX gives values, the last of two winning, and a bad one stops the load', async ({
  save,
  client,
}) => {
  const loadex = (words: string) => client.call('MODULE', 'LOADEX', save(configurable), ...words.split(' '));
  await expect(loadex('CONFIG m.low 101')).rejects.toThrow('m.low "101"');
  await expect(loadex('CONFIG m.nosuch 1')).rejects.toThrow('no setting named m.nosuch');
  await expect(loadex('CONFIG m.low')).rejects.toThrow('syntax error');
  await loadex('CONFIG m.low 2 CONFIG m.low 3 CONFIG m.fixed yes ARGS x');
  expect(await client.call('VALUES')).toBe('[3,true,1024,"a b","fast",["one"],true]');
});

test('CONFIG REWRITE saves modules, their arguments and settings, and forgets an unloaded one', async ({
  save,
  scratch,
  start,
}) => {
  const configFile = join(scratch(), 'graftkv.conf');
  writeFileSync(
    configFile,
    `n.size 4kb\nloadmodule ${save((host) => host.config.memory('size', { default: 1 }), { name: 'n' })}\n`,
  );
  const first = await (await start({ configFile })).connect();
  await first.call('MODULE', 'LOAD', save(configurable), 'old');
  await first.call('CONFIG', 'SET', 'm.word', 'x "y"', 'm.checks', '');
  await expectReplies(first, [['REMEMBER new'], ['CONFIG REWRITE']]);
  const second = await (await start({ configFile })).connect();
  await expectReplies(second, [
    ['VALUES', '[1,true,1024,"x \\"y\\"","fast",[],false]'],
    ['CONFIG GET n.size', ['n.size', '4096']],
  ]);
  expect((await second.call('MODULE LIST')).at(-1).at(-1)).toEqual(['new']);
  await expectReplies(second, [['MODULE UNLOAD m'], ['CONFIG REWRITE']]);
  expect(readFileSync(configFile, 'utf8')).not.toMatch(/^m\./m);
});

test('a setting that no module claims stops the start', async ({ open }) => {
  await expect(open(['--m.low', 1])).rejects.toThrow('no module has a setting "m.low"');
});
