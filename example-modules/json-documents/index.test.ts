import fc from 'fast-check';
import type { TestServer } from 'graftkv/testing';
import { beforeEach, expect, test } from 'vitest';
import { followReadme, replicate, startExample } from '../../test/support/examples.ts';

const USER = { type: 'object', required: ['name'], properties: { name: { type: 'string' } } };

let server: TestServer;
beforeEach(async () => {
  server = await startExample(import.meta.url);
  await doc('DEFINE', 'user', JSON.stringify(USER));
  await doc('DEFINE', 'any', '{}');
  server.takeEffects();
});

const doc = (...args: string[]) => server.call('DOC', ...args);

test("the README's transcript holds", () => followReadme(import.meta.url, server));

test('a document comes back as it went in', () =>
  fc.assert(
    fc.asyncProperty(fc.json({ maxDepth: 4, stringUnit: 'binary' }), async (json) => {
      fc.pre(!/\de\+|\d{16}/.test(json));
      await doc('SET', 'any:1', json);
      expect(await doc('GET', 'any:1')).toBe(json);
    }),
  ));

test.for([
  ['user:1', '{"name":7}', 'INVALID', '/name must be string'],
  ['user:1', '{"name":"Ada","name":7}', 'INVALID', '/name must be string'],
  ['user:1', '{}', 'INVALID', "required property 'name'"],
  ['user:1', '{"name":', 'BADJSON', 'is refused'],
  ['any:1', '9007199254740993', 'BADJSON', 'past 2^53'],
  ['any:1', '1e999', 'BADJSON', 'past 2^53'],
  ['any:1', '['.repeat(50_000) + ']'.repeat(50_000), 'BADJSON', 'deeper than 64'],
  ['guest:1', '{}', 'NOSCHEMA', "'guest' has no schema"],
  ['user', '{}', 'NOSCHEMA', "a document's key"],
])('a bad document is refused, and nothing is written (%#)', async ([key, json, code, message]) => {
  for (const subcommand of ['SET', 'MERGE'])
    await expect(doc(subcommand, key, json)).rejects.toMatchObject({
      code,
      message: expect.stringContaining(message),
    });
  expect(server.takeEffects()).toEqual([]);
});

test.for([
  '7',
  '{"type":"thing"}',
  '{"requierd":[]}',
  '{"$async":true}',
  '{"$ref":"other.json"}',
  '{"type":"string","format":"email"}',
])('the schema %s is refused', async (schema) => {
  await expect(doc('DEFINE', 'user', schema)).rejects.toThrow('the schema is refused');
  expect(server.takeEffects()).toEqual([]);
});

test('a patch merges objects, removes with null, replaces arrays, and keeps the expiry', async () => {
  await doc('SET', 'user:1', '{"name":"Ada","home":{"city":"Oslo","zip":1},"tags":[1,2]}');
  await server.call('PEXPIRE', 'user:1', 500);
  await doc('MERGE', 'user:1', '{"home":{"zip":null},"tags":[3],"__proto__":{"a":1}}');
  expect(await doc('GET', 'user:1')).toBe(
    '{"name":"Ada","home":{"city":"Oslo"},"tags":[3],"__proto__":{"a":1}}',
  );
  expect(await server.call('PTTL', 'user:1')).toBe(500);
  await server.checkReplication();
});

test('a pointer reaches members and items, and nothing inherited', async () => {
  await doc('SET', 'any:1', '{"a/b":[10,null],"~":{}}');
  const pointers = ['/a~1b/0', '/a~1b/1', '/~0', '/a~1b/2', '/a~1b/length', '/constructor', '/x/y'];
  const parts = await Promise.all(pointers.map((pointer) => doc('GET', 'any:1', pointer)));
  expect(parts).toEqual(['10', 'null', '{}', null, null, null, null]);
  await expect(doc('GET', 'any:1', 'a')).rejects.toThrow("starts with '/'");
});

test('NX and XX write only a new key, and only an old one', async () => {
  const set = (condition: string) => doc('SET', 'any:1', '1', condition);
  expect([await set('XX'), await set('NX'), await set('NX'), await set('XX')]).toEqual([
    null,
    'OK',
    null,
    'OK',
  ]);
});

test('no write makes a document larger than the setting allows', async () => {
  await server.call('CONFIG', 'SET', 'documents.max-size', 20);
  await doc('SET', 'any:1', '{"a":"0123456789"}');
  await expect(doc('MERGE', 'any:1', '{"b":1}')).rejects.toThrow('larger than documents.max-size');
});

test('a schema outlasts a reload and a restart, and a replica checks against the newest', async () => {
  await server.reloadModule('documents');
  await server.restart();
  const replica = await startExample(import.meta.url);
  const caughtUp = await replicate(server, replica);
  await doc('SET', 'user:1', '{"name":"Ada"}');
  await caughtUp();
  expect(await replica.call('DOC', 'CHECK', 'user:1')).toBe('OK');
  await doc('DEFINE', 'user', JSON.stringify({ ...USER, required: ['email'] }));
  await caughtUp();
  await expect(replica.call('DOC', 'CHECK', 'user:1')).rejects.toThrow("'email'");
  await server.checkReplication();
});
