// Source files as people save them. esbuild itself reads only UTF-8.
import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import type { Loader, OnLoadResult, Plugin, PluginBuild } from 'esbuild';
import { decodeTextFile } from '../../config/text-file.ts';

const REPLACEMENT = '\ufffd';
const NOT_UTF8 = 'this line is not UTF-8; save the file as UTF-8';

/** A file's text, from UTF-8, UTF-16 or UTF-32. */
export function readSource(path: string): string {
  return readAsUtf8(path).toString();
}

export const sourceEncodings: Plugin = {
  name: 'source-encodings',
  setup(build) {
    build.onLoad({ filter: /\.([cm]?[jt]s|json)$/i }, ({ path }) =>
      path.includes('node_modules') ? undefined : load(path, build),
    );
  },
};

function readAsUtf8(path: string): Buffer {
  return Buffer.from(decodeTextFile(readFileSync(path)), 'latin1');
}

async function load(path: string, build: PluginBuild): Promise<OnLoadResult> {
  const bytes = readAsUtf8(path);
  const contents = bytes.toString();
  const loader = /json$/i.test(path) ? 'json' : /ts$/i.test(path) ? 'ts' : 'js';
  const line = isUtf8(bytes) ? undefined : await firstGarbledLine(contents, loader, build);
  if (line === undefined) return { contents, loader };
  return {
    errors: [{ text: NOT_UTF8, location: { file: path, line, lineText: contents.split('\n')[line - 1] } }],
  };
}

/**
 * A comment may be in any code page, but what such bytes mean in a string would be a guess. Each is tagged
 * with its line, to see which of them outlast the comments.
 */
async function firstGarbledLine(
  contents: string,
  loader: Loader,
  { esbuild }: PluginBuild,
): Promise<number | undefined> {
  const tagged = contents
    .split('\n')
    .map((line, index) => line.replaceAll(REPLACEMENT, `${REPLACEMENT}${index + 1};`));
  const options = { loader, charset: 'utf8', minifyWhitespace: true, legalComments: 'none' } as const;
  // The build itself reports a syntax error.
  const { code } = await esbuild.transform(tagged.join('\n'), options).catch(() => ({ code: '' }));
  const tag = /\ufffd(\d+);/.exec(code);
  return tag === null ? undefined : Number(tag[1]);
}
