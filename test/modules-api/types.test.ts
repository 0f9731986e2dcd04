import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { test } from '../support/server.ts';
import { pages } from './pages.ts';

const inProject = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

test("mistakes do not compile, and the fixtures and the docs' examples do", ({ scratch }) => {
  const folder = scratch();
  mkdirSync(join(folder, 'docs'));
  for (const { name, code } of pages) writeFileSync(join(folder, 'docs', `${name}.mts`), code);
  const project = {
    extends: inProject('tsconfig.json'),
    compilerOptions: { rootDir: '/', typeRoots: [inProject('node_modules/@types')] },
    include: ['docs', inProject('test/modules-api/fixtures'), inProject('test/host/fixtures')],
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(project));
  const tsc = inProject('node_modules/typescript/bin/tsc');
  const { status, stdout } = spawnSync(process.execPath, [tsc, '--noEmit', '-p', folder], {
    encoding: 'utf8',
  });
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});
