import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { splitWords } from '../../src/resp/words.ts';
import { test } from '../support/server.ts';

const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

const SHOWN = { integer: '(integer) $', error: '(error) $', bulk: '"$"', status: '$' };

test.for(['docs/scripting.md', 'docs/writing-an-engine.md', 'example-modules/stack-engine/README.md'])(
  'the commands in %s answer as it shows',
  async (page, { client }) => {
    const examples = [...read(page).matchAll(/^> (.*)\n(.*)/gm)];
    expect(examples).not.toEqual([]);
    for (const [, line, shown] of examples) {
      const { type, value } = await client.exact(...splitWords(line));
      expect(
        SHOWN[type].replace('$', () => value),
        line,
      ).toBe(shown);
    }
  },
);

test("the walk-through quotes the example engine's own code", () => {
  const squeezed = (code: string) => code.replace(/\s+/g, '');
  const quotes = [...read('docs/writing-an-engine.md').matchAll(/```ts\n(.*?)```/gs)];
  expect(quotes).not.toEqual([]);
  for (const [, quote] of quotes)
    expect(squeezed(read('example-modules/stack-engine/index.ts'))).toContain(squeezed(quote));
});
