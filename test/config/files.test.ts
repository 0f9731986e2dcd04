import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect } from 'vitest';
import { Config } from '../../src/config/config.ts';
import { textOf } from '../../src/config/config-text.ts';
import { parseConfig, readCommandLine, StartError } from '../../src/config/directives.ts';
import { formatDirective } from '../../src/config/rewrite.ts';
import { decodeTextFile } from '../../src/config/text-file.ts';
import { asPeopleSaveIt } from '../support/saved-files.ts';
import { test } from '../support/server.ts';

function load(dir: string, content: string | Buffer, ...flags: string[]) {
  const path = join(dir, 'mon réglage.conf');
  writeFileSync(path, content);
  return new Config(readCommandLine([path, ...flags]).directives).values;
}

test('a config file reads the same however it was saved', ({ scratch }) => {
  const dir = scratch();
  const folder = join(dir, 'données ici');
  mkdirSync(folder);
  const text = `maxmemory 2GB\n# a comment\ndir "${folder}"\nsave 60 1\nrequirepass voilà\n`;
  for (const [way, content] of Object.entries(asPeopleSaveIt(text))) {
    expect(load(dir, content), way).toMatchObject({
      maxmemory: 2 ** 31,
      dir: folder,
      save: [{ seconds: 60, changes: 1 }],
      requirepass: 'voilà',
    });
  }
});

test('escapes are bytes, and a value in an unknown code page is refused', ({ scratch }) => {
  expect(load(scratch(), 'requirepass "caf\\xc3\\xa9"').requirepass).toBe('café');
  expect(() => load(scratch(), Buffer.from('\nrequirepass caf\xe9', 'latin1'))).toThrow(
    /conf:2: this line is not UTF-8/,
  );
});

test('a bad line is named with its cure, but a password is not quoted', ({ scratch }) => {
  const dir = scratch();
  expect(() => load(dir, '\nmaxmemory 2gigs')).toThrow(/conf:2: maxmemory "2gigs": .*like 2gb/);
  expect(() => load(dir, 'nosuch 1')).toThrow(/conf:1: "nosuch" is not a directive/);
  expect(() => load(dir, 'dir "a')).toThrow(/conf:1: a quote is not closed/);
  expect(() => load(dir, 'requirepass two words')).toThrow(/conf:1: requirepass: wrong number of arguments/);
});

test('flags override the file, and an empty save clears its points', ({ scratch }) => {
  const content = 'save 60 1\nsave 10 5\nhz 20';
  expect(load(scratch(), content).save).toHaveLength(2);
  expect(load(scratch(), content, '--save', '', '--hz', '30')).toMatchObject({ save: [], hz: 30 });
});

test('include reads files in its place, by glob and in order', ({ scratch }) => {
  const dir = scratch();
  mkdirSync(join(dir, 'conf.d'));
  writeFileSync(join(dir, 'conf.d', '2.conf'), 'hz 22');
  writeFileSync(join(dir, 'conf.d', '1.conf'), 'hz 21\ntimeout 5\nmaxclients 7');
  const content = 'hz 20\ninclude conf.d/*.conf\ninclude none.d/*.conf\ntimeout 6';
  expect(load(dir, content)).toMatchObject({ hz: 22, timeout: 6, maxclients: 7 });
  expect(() => load(dir, '\ninclude missing.conf')).toThrow(/conf:2: .*missing.conf: cannot read/);
  expect(() => load(dir, 'include "mon réglage.conf"')).toThrow('includes itself');
});

test('any words are read back as they were written', () => {
  const word = fc.uint8Array().map((bytes) => textOf(Buffer.from(bytes).toString('latin1')));
  fc.assert(
    fc.property(fc.array(fc.oneof(word, fc.string())), (words) => {
      expect(parseConfig(formatDirective('name', words), 'f')).toEqual([
        { name: 'name', words, source: 'f', line: 1 },
      ]);
    }),
  );
});

test('any file gives settings that can be shown, or an error with its line', () => {
  const name = fc.constantFrom(...new Config([]).all.map((slot) => slot.name), '__proto__');
  const value = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.string(),
    fc.constantFrom(
      '""',
      '"\\x00"',
      'yes',
      '-1',
      '1e9',
      '10%',
      '9'.repeat(400),
      `${'9'.repeat(400)}%`,
      '1gb',
      'normal',
      '0',
      '"a b"',
    ),
  );
  const line = fc
    .tuple(name, fc.array(value, { maxLength: 4 }))
    .map((parts) => Buffer.from(parts.flat().join(' ')));
  const property = fc.property(
    fc.oneof({ arbitrary: line, weight: 4 }, fc.uint8Array().map(Buffer.from)),
    (content) => {
      try {
        new Config(parseConfig(decodeTextFile(content), 'f.conf')).get(['*']);
      } catch (error) {
        expect(error).toBeInstanceOf(StartError);
        expect(error.message).toMatch(/^f\.conf:\d+: /);
      }
    },
  );
  fc.assert(property, {
    numRuns: 1000,
    examples: [[Buffer.from('dir "\\x00"')], [Buffer.from(`dir ${'x'.repeat(300)}`)]],
  });
});
