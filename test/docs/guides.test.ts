// Follows the README, the tutorial and the guides as a new user would, with the packed package.
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect } from 'vitest';
import { freePort, GRAFTKV, Running } from '../support/processes.ts';
import { test } from '../support/server.ts';

const ROOT = join(GRAFTKV, '../..');
const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const blocksOf = (page: string) =>
  [...read(page).matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, kind, code]) => ({ kind, code }));

async function succeed(program: string, args: string[], cwd: string) {
  const running = new Running(program, args, { cwd });
  expect(await running.exited, running.output).toBe(0);
  return running.output;
}

/** A project with the files that `npm pack` ships in its node_modules. Their dependencies are ours. */
async function projectIn(dir: string) {
  const installed = join(dir, 'node_modules/graftkv');
  // Packed from a copy without scripts: some versions of npm would rebuild dist/ under the other tests.
  const copy = join(dir, 'copy');
  cpSync(ROOT, copy, { recursive: true, filter: (path) => !/^(node_modules|\.git)$/.test(basename(path)) });
  writeFileSync(
    join(copy, 'package.json'),
    JSON.stringify({ ...JSON.parse(read('package.json')), scripts: {} }),
  );
  const [{ files }] = JSON.parse(await succeed('npm', ['pack', '--dry-run', '--json', '--silent'], copy));
  for (const { path } of files) {
    cpSync(join(copy, path), join(installed, path));
  }
  symlinkSync(join(ROOT, 'node_modules'), join(installed, 'node_modules'));
  return { cli: join(installed, 'dist/cli.js'), files: files.map(({ path }) => path) };
}

/** Runs a transcript's commands, and compares what they print where the page shows it. Returns the folder that it ends in. */
async function follow(transcript: string, cli: string, start: string, port: number) {
  let cwd = start;
  for (const [, line, shown] of transcript.matchAll(/^\$ (.*)\n((?:[^$].*\n)*)/gm)) {
    const [program, ...args] = line.replace('graftkv cli', `graftkv cli -p ${port}`).split(' ');
    const output = () => {
      const running = new Running(process.execPath, [cli, ...args.slice(1)], { cwd });
      return running.exited.then(() => running.output);
    };
    if (program === 'cd') cwd = join(cwd, args[0]);
    else if (program === 'npm') await succeed(program, args, cwd);
    else if (shown === '') await succeed(process.execPath, [cli, ...args.slice(1)], cwd);
    else await expect.poll(output, { message: line }).toBe(shown);
  }
  return cwd;
}

async function serve(cli: string, args: string[], cwd: string, port: number) {
  const server = new Running(process.execPath, [cli, ...args, '--port', port], { cwd });
  await expect.poll(() => server.output).toContain('Ready to accept');
}

test('the README shows the example module, and its commands print what it says', async () => {
  const [module, start, transcript] = blocksOf('README.md');
  const port = await freePort();
  expect(module.code).toBe(read('example-modules/rate-limiter/index.ts'));
  await serve(
    GRAFTKV,
    [...start.code.trim().replace('npm start -- ', '').split(' '), '--save', ''],
    ROOT,
    port,
  );
  await follow(transcript.code, GRAFTKV, ROOT, port);
});

test('the tutorial works word for word', async ({ scratch }) => {
  let cwd = scratch();
  const { cli } = await projectIn(cwd);
  const port = await freePort();
  const blocks = blocksOf('docs/tutorial.md').slice(1);
  const [, before, after] = /change `(.*?)` to `(.*?)`/.exec(read('docs/tutorial.md'));
  for (const { kind, code } of blocks) {
    const module = join(cwd, 'index.ts');
    if (kind === 'console' && code.includes(after))
      writeFileSync(module, readFileSync(module, 'utf8').replace(before, after));
    if (kind === 'console') cwd = await follow(code, cli, cwd, port);
    else if (kind === 'sh') await serve(cli, code.trim().split(' ').slice(2), cwd, port);
    else writeFileSync(kind === 'ts' ? module : join(cwd, 'index.test.js'), code);
  }
  expect(readFileSync(join(cwd, 'index.ts'), 'utf8')).toContain(after);
});

test('the package has no tests, and its three imports run and type-check under strict', async ({
  scratch,
}) => {
  const dir = scratch();
  const { files } = await projectIn(dir);
  expect(files.filter((path) => /\.test\.|^(src|test)\//.test(path))).toEqual([]);
  mkdirSync(join(dir, 'node_modules/@types'));
  symlinkSync(join(ROOT, 'node_modules/@types/node'), join(dir, 'node_modules/@types/node'));
  for (const page of ['embedding', 'testing']) {
    const [{ code }] = blocksOf(`docs/${page}.md`);
    writeFileSync(join(dir, `${page}.mjs`), code);
    writeFileSync(join(dir, `${page}.mts`), code);
    expect(await succeed(process.execPath, [`${page}.mjs`], dir)).toMatch(
      /listening on \d+ in \d{4}|pass 1\b/,
    );
  }
  const options = ['--strict', '--noEmit', '--module', 'nodenext', '--target', 'es2022', '--types', 'node'];
  await succeed(join(ROOT, 'node_modules/.bin/tsc'), [...options, 'embedding.mts', 'testing.mts'], dir);
});

test('every link between pages leads somewhere', () => {
  const inFolder = (folder: string) =>
    readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(folder, name));
  const pages = ['README.md', ...inFolder('docs'), ...inFolder('example-modules')].filter((path) =>
    path.endsWith('.md'),
  );
  const links = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([\w./-]+)[)#]/g)].map(([, to]) => join(dirname(page), to)),
  );
  expect(links.length).toBeGreaterThan(20);
  expect(links.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});
