import fc from 'fast-check';
import { expect } from 'vitest';
import { expectReplies, repliesTo } from '../support/transcripts.ts';
import { test } from './module-files.ts';

test('a list is read and changed by index, from either end', async ({ run, client, effects }) => {
  const results = await run((ctx) => {
    const list = ctx.openKey('l', 'write').list();
    for (const item of 'abc') list.push('tail', item);
    list.insert(1, 'x');
    list.insert(-1, 'y');
    list.set(-2, 'C');
    list.delete(2);
    return [list.get(0), list.get(-1), list.get(4), list.length, list.pop('head')];
  });
  expect(results).toEqual(['a', 'y', null, 4, 'a']);
  expect([effects[0][0], await client.call('LRANGE l 0 -1')]).toEqual(['RPUSH l a', ['x', 'C', 'y']]);
  await expect(run((ctx) => ctx.openKey('l', 'write').list().set(3, 'z'))).rejects.toThrow(
    'index out of range',
  );
});

test('a loop may set, insert and delete, in either direction, and an emptied list goes', async ({
  run,
  client,
}) => {
  await client.call('RPUSH l a b c d');
  const results = await run((ctx) => {
    const key = ctx.openKey('l', 'write');
    const all = (options = {}) => [...key.list().iterate(options)].map(({ value }) => value).join('');
    for (const item of key.list().iterate()) {
      if (item.value === 'b') item.delete();
      if (item.value === 'c') key.list().insert(item.index, '+');
      if (item.value === 'd') item.set('D');
    }
    const seen = [all(), all({ reverse: true }), all({ start: -2 })];
    for (const item of key.list().iterate({ reverse: true })) item.delete();
    return [...seen, key.exists];
  });
  expect(results).toEqual(['a+cD', 'Dc+a', 'cD', false]);
});

test('a loop keeps its place while the list changes encoding', async ({ run, client }) => {
  await expectReplies(client, [['CONFIG SET list-max-listpack-size -1'], ['RPUSH l a b c']]);
  const lengths = await run((ctx) => {
    const list = ctx.openKey('l', 'write').list();
    for (const item of list.iterate()) item.set(item.value.repeat(5000));
    list.insert(1, 'short');
    return [...list.iterate()].map(({ value }) => value[0] + value.length);
  });
  expect([lengths, await client.call('OBJECT ENCODING l')]).toEqual([
    ['a5000', 's5', 'b5000', 'c5000'],
    'quicklist',
  ]);
});

test('an item that the loop has left says so', async ({ run, client }) => {
  await client.call('RPUSH l a b');
  await expect(run((ctx) => [...ctx.openKey('l', 'write').list().iterate()][0].delete())).rejects.toThrow(
    'moved on',
  );
});

test('edits by index replay to the same list from their effects', async ({
  load,
  client,
  other,
  effects,
}) => {
  await load((host) =>
    host.command('edit', {
      flags: ['write'],
      run(ctx, [edit, position, value]) {
        const list = ctx.openKey('l', 'write').list();
        const index = Number(position) % (list.length + Number(edit === 'insert'));
        if (edit === 'insert') list.insert(index, value);
        else if (edit === 'prune')
          for (const item of list.iterate({ reverse: index % 2 === 1 }))
            item.value === value && item.delete();
        else if (list.length > 0) list[edit](index, value);
        return list.length;
      },
    }),
  );
  await other.call('SELECT 1');
  const value = fc.constantFrom('a', 'b', 'c');
  const kind = fc.constantFrom('set', 'insert', 'delete', 'delete', 'prune');
  const edit = fc.tuple(kind, fc.nat(40), value).map((words) => `EDIT ${words.join(' ')}`);
  const step = fc.oneof(
    { arbitrary: edit, weight: 9 },
    { arbitrary: fc.constantFrom('LPOP l', 'RPUSH l a', 'LREM l 1 b'), weight: 1 },
  );
  const property = fc.asyncProperty(
    fc.array(value, { minLength: 1, maxLength: 30, size: 'max' }),
    fc.array(step, { maxLength: 25, size: 'max' }),
    async (items, steps) => {
      await client.call('FLUSHALL');
      effects.length = 0;
      const replies = await repliesTo(client, [
        `RPUSH l ${items.join(' ')}`,
        'MULTI',
        ...steps,
        'EXEC',
        'LRANGE l 0 -1',
      ]);
      const replayed = await repliesTo(other, [...effects.flat(), 'LRANGE l 0 -1']);
      expect(`${replies},${replayed}`).not.toMatch('ERR');
      expect(replayed.at(-1)).toEqual(replies.at(-1));
    },
  );
  await fc.assert(property, { numRuns: 300 });
});
