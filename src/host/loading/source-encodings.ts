import { readFileSync } from 'node:fs';
import type { Plugin } from 'esbuild';

/** A source file's text. A byte-order mark says which of UTF-8 and UTF-16 it is in. */
export function readSource(path: string): string {
  const bytes = readFileSync(path);
  return new TextDecoder(utf16Of(bytes) ?? 'utf-8').decode(bytes);
}

/** Lets esbuild, which reads only UTF-8, take the UTF-16 that Windows tools save. */
export const sourceEncodings: Plugin = {
  name: 'source-encodings',
  setup(build) {
    build.onLoad({ filter: /\.([cm]?[jt]s|json)$/ }, ({ path }) => {
      if (path.includes('node_modules')) return undefined;
      return { contents: readSource(path), loader: 'default' };
    });
  },
};

function utf16Of([first, second]: Buffer): string | undefined {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  return first === 0xfe && second === 0xff ? 'utf-16be' : undefined;
}
