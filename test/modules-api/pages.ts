import { readdirSync, readFileSync } from 'node:fs';

const folder = new URL('../../docs/modules/', import.meta.url);

function blocksOf(text: string, language: string) {
  return [...text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))]
    .map(([, block]) => block)
    .join('');
}

/** Each page of docs/modules, with its module and the console session that uses it. */
export const pages = readdirSync(folder)
  .filter((name) => name !== 'README.md')
  .map((name) => {
    const text = readFileSync(new URL(name, folder), 'utf8');
    return { name, code: blocksOf(text, 'ts'), session: blocksOf(text, 'console') };
  });
