import fc from 'fast-check';
import { expect } from 'vitest';
import { parseSyntax } from '../../../src/commands/server/command-docs.ts';
import { send } from '../../engines/replies.ts';
import { test } from '../../support/server.ts';

test('COMMAND DOCS describes the arguments that a syntax spells', async ({ client }) => {
  await client.call('HELLO 3');
  const docs = await client.call('COMMAND DOCS hello CLIENT|TRACKING config nosuch');
  expect(Object.keys(docs)).toEqual(['hello', 'client|tracking', 'config']);
  expect(docs['client|tracking'].arguments.slice(0, 4)).toMatchObject([
    { type: 'oneof', arguments: [{ type: 'pure-token', token: 'ON' }, { token: 'OFF' }] },
    { name: 'client-id', type: 'integer', token: 'REDIRECT', flags: ['optional'] },
    { name: 'prefix', token: 'PREFIX', flags: ['optional', 'multiple', 'multiple_token'] },
    { type: 'pure-token', token: 'BCAST', flags: ['optional'] },
  ]);
  expect(docs.config.subcommands['config|set']).toMatchObject({
    group: 'server',
    arguments: [
      { type: 'block', flags: ['multiple'], arguments: [{ name: 'parameter' }, { name: 'value' }] },
    ],
  });
});

test('every declaration has a summary, and a syntax whose brackets match', ({ server }) => {
  for (const { name, declaration } of server.parts.core.table.all()) {
    const count = (mark: string) => (declaration.syntax ?? '').split(mark).length;
    expect([name, count('['), count('<')]).toEqual([name, count(']'), count('>')]);
    expect(declaration.summary, name).toMatch(/\.$/);
  }
});

test('any syntax that a module gives can be described', () => {
  const syntax = fc.array(fc.constantFrom('[', ']', '<', '>', '|', '...', 'key', 'NX', 'n:integer'));
  fc.assert(fc.property(syntax, (pieces) => Array.isArray(parseSyntax(pieces.join(' ')))));
});

test('COMMAND LIST filters by pattern and by category', async ({ client }) => {
  expect(await client.call('COMMAND LIST FILTERBY PATTERN CONFIG|RE*')).toEqual([
    'config|rewrite',
    'config|resetstat',
  ]);
  expect(await client.call('COMMAND LIST FILTERBY ACLCAT transaction')).toEqual([
    'multi',
    'exec',
    'discard',
    'watch',
    'unwatch',
  ]);
  expect(await client.call('COMMAND LIST FILTERBY MODULE nosuch')).toEqual([]);
});

test('a client that probes for cluster mode is told that there is none', async ({ client }) => {
  await expect(client.call('CLUSTER SLOTS')).rejects.toThrow(
    'ERR This instance has cluster support disabled',
  );
});

test('COMMAND GETKEYSANDFLAGS says what is done to each key', async ({ client }) => {
  expect(await client.call('COMMAND GETKEYSANDFLAGS LMOVE a b LEFT RIGHT')).toEqual([
    ['a', ['RW', 'access', 'delete']],
    ['b', ['RW', 'insert']],
  ]);
  await expect(client.call('COMMAND GETKEYSANDFLAGS PING')).rejects.toThrow('no key arguments');
});

test("COMMAND INFO has Valkey's order of categories, and its sets", async ({ client }) => {
  await client.call('HELLO 3');
  const [[, , , , , , categories, tips, keySpecs, subcommands]] = await send(client, 'COMMAND INFO hget');
  expect(categories).toEqual({ set: ['+@read', '+@hash', '+@fast'] });
  expect([tips, keySpecs.set.length, subcommands]).toEqual([{ set: [] }, 1, { set: [] }]);
});
