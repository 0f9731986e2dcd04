import { expect } from 'vitest';
import { expectReplies } from '../support/transcripts.ts';
import { logOf, type OnLoad, test, untilInSync } from './module-files.ts';

/** A program is one command. A library is one function: its name, then a command. */
const oneLiner: OnLoad = (host) => {
  const compile = ([command, ...args]: string[]) => {
    if (command === undefined) throw new Error('line 2: no command');
    return {
      run: (script, keys) => script.call(command, ...keys, ...args),
      free: () => host.log.info(`freed ${command}`),
    };
  };
  const wordsOf = (code: string) => code.split(/\s+/).filter(Boolean);
  host.engine({
    name: 'one',
    compileScript: (code) => compile(wordsOf(code)),
    compileLibrary: (code) => [{ name: wordsOf(code)[0], ...compile(wordsOf(code).slice(1)) }],
  });
};
const LIBRARY = '#!one name=lib\nbump INCR';

test("an engine's scripts are held to the script rules, and replicate as effects", async ({
  load,
  client,
  effects,
}) => {
  await load(oneLiner);
  expect(await client.call('EVAL', '#!ONE\nINCRBY 5', 1, 'n')).toBe(5);
  await expect(client.call('EVAL', '#!one flags=no-writes\nDEL', 1, 'n')).rejects.toThrow(
    'not allowed from read-only',
  );
  await expect(client.call('EVAL', '#!one\n', 0)).rejects.toThrow('line 2: no command');
  expect(effects).toEqual([['INCRBY n 5']]);
});

test("an engine's name is unique, whatever its letter case", async ({ load }) => {
  await expect(load((host) => host.engine({ name: 'LUA' }))).rejects.toThrow(
    "an engine named 'LUA' already, in module lua",
  );
});

test('unloading frees its code, and replicates the deletion of its libraries', async ({
  load,
  server,
  client,
  effects,
}) => {
  await load(oneLiner);
  const sha = await client.call('SCRIPT', 'LOAD', '#!one\nPING');
  await client.call('FUNCTION', 'LOAD', LIBRARY);
  await expectReplies(client, [
    ['MODULE UNLOAD m'],
    [`EVALSHA ${sha} 0`, /^NOSCRIPT/],
    ['FUNCTION LIST', []],
  ]);
  expect([effects.slice(1), logOf(server).match(/freed \w+/g)]).toEqual([
    [['FUNCTION DELETE lib']],
    ['freed PING', 'freed INCR'],
  ]);
});

test('a replica follows the unloading, and the AOF then loads without the engine', async ({
  save,
  replicated,
}) => {
  const { primary, replica, expectCopiesAgree } = await replicated(save(oneLiner));
  await primary.call('FUNCTION', 'LOAD', LIBRARY);
  await expectReplies(primary, [['FCALL bump 1 n', 1], ['MODULE UNLOAD m']]);
  await untilInSync(primary, replica);
  expect(await replica.call('FUNCTION LIST')).toEqual([]);
  await expect.poll(() => primary.info('aof_rewrite_in_progress')).toBe('0');
  await expectCopiesAgree();
});

test('shutting down deletes no library', async ({ save, open }) => {
  const flags = ['--appendonly', 'yes', '--loadmodule', save(oneLiner)];
  const { server, client } = await open(flags);
  await client.call('FUNCTION', 'LOAD', LIBRARY);
  const effects = server.recordEffects();
  await client.call('SHUTDOWN').catch(() => {});
  expect([effects, await (await open(flags, server.dir)).client.call('FCALL bump 1 n')]).toEqual([[], 1]);
});

test('a reload compiles libraries and scripts again, or changes nothing', async ({
  load,
  save,
  client,
  effects,
}) => {
  await load(oneLiner);
  const sha = await client.call('SCRIPT', 'LOAD', '#!one\nPING');
  await client.call('FUNCTION', 'LOAD', LIBRARY);
  const reload = (onLoad: OnLoad) => client.call('MODULE', 'RELOAD', 'm', save(onLoad));
  await expect(reload(() => {})).rejects.toThrow("no engine 'one', which a loaded library needs");
  await expect(
    reload((host) => host.engine({ name: 'one', compileLibrary: () => JSON.parse('{') })),
  ).rejects.toThrow('Error compiling function');
  expect(await client.call('FCALL bump 1 n')).toBe(1);
  await reload((host) =>
    host.engine({
      name: 'one',
      compileScript: () => ({ run: () => 'new' }),
      compileLibrary: () => [{ name: 'bump', run: () => 'new' }],
    }),
  );
  await expectReplies(client, [
    ['FCALL bump 0', 'new'],
    [`EVALSHA ${sha} 0`, 'new'],
  ]);
  expect(effects.slice(1)).toEqual([['INCR n']]);
});
