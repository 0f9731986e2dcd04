import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { decodeUtf8, encodeUtf8 } from '../../src/resp/bytes.ts';
import { splitWords } from '../../src/resp/words.ts';
import { test } from '../support/server.ts';
import { pages } from './pages.ts';

const read = (path: string) => readFileSync(new URL(`../../docs/${path}`, import.meta.url), 'utf8');

const SHOWN = { integer: '(integer) $', error: '(error) $', bulk: '"$"', status: '$' };

function show({ type, value }): string {
  if (Array.isArray(value))
    return value.map((item, i) => `${i + 1}) ${show(item)}`).join('\n') || '(empty array)';
  return value === null ? '(nil)' : SHOWN[type].replace('$', () => value);
}

test.for(pages)(
  'the example of $name answers as it shows',
  async ({ name, code, session }, { server, client, clock }) => {
    const path = join(server.dir, name.replace('.md', '.ts'));
    writeFileSync(path, code);
    await client.call('MODULE', 'LOAD', path);
    // A line such as `# 5 seconds later` may stand before a reply, or after it.
    const steps = [...session.matchAll(/^> (.*)\n(?:# (\d+).*\n)?((?:[^>#].*\n)+)(?:# (\d+).*\n)?/gm)];
    expect(steps.map(([whole]) => whole).join('') || undefined).toBe(session);
    for (const [, line, blockedSeconds, shown, laterSeconds = 0] of steps) {
      const reply = client.exact(...splitWords(encodeUtf8(line)));
      if (blockedSeconds)
        await server.untilBlocked(1).then(() => clock.advance(1000 * Number(blockedSeconds)));
      expect(decodeUtf8(show(await reply)), line).toBe(shown.trimEnd());
      clock.advance(1000 * Number(laterSeconds));
    }
  },
);

test('the index links to every page', () => {
  for (const { name } of pages) expect(read('modules/README.md')).toContain(`(${name})`);
});

test('the porting guide has each of the 375 functions once', () => {
  const firstCells = read('porting-from-c.md').match(/^\| `[^|]*/gm);
  const names = firstCells.join('').match(/(?<=`)\w+(?=`)/g);
  expect([names.length, new Set(names).size]).toEqual([375, 375]);
});
