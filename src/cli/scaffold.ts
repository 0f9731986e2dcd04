// graftkv new: a folder with a module and its test, which need nothing but graftkv itself.
import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import { UsageError } from './usage-error.ts';

function moduleSource(name: string): string {
  return `import { arg, defineModule } from 'graftkv/module';

export default defineModule({
  name: '${name}',
  version: 1,
  onLoad(host) {
    host.command('${name}.greet', {
      summary: 'Greets someone, and counts the visit.',
      flags: ['write', 'deny-oom'],
      args: { visits: arg.key('write'), who: arg.string().default('world') },
      run(ctx, { visits, who }) {
        const count = ctx.call('HINCRBY', visits, who, 1);
        return \`Hello, \${who}! Visit number \${count}.\`;
      },
    });
  },
});
`;
}

function testSource(name: string): string {
  return `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { startTestServer } from 'graftkv/testing';

const module = fileURLToPath(new URL('./index.ts', import.meta.url));

test('a greeting counts the visit', async (t) => {
  const server = await startTestServer({ modules: [module] });
  t.after(() => server.close());

  assert.equal(await server.call('${name.toUpperCase()}.GREET', 'visits', 'you'), 'Hello, you! Visit number 1.');
  assert.deepEqual(server.takeEffects(), [['HINCRBY', 'visits', 'you', '1']]);
  await server.checkReplication();
});
`;
}

function filesOf(name: string, graftkvFolder: string | undefined): Record<string, string> {
  const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;
  const compilerOptions = {
    target: 'es2023',
    module: 'nodenext',
    strict: true,
    noEmit: true,
    skipLibCheck: true,
  };
  return {
    'index.ts': moduleSource(name),
    'index.test.js': testSource(name),
    'package.json': json({
      name: name.toLowerCase(),
      version: '0.1.0',
      type: 'module',
      main: 'index.ts',
      keywords: ['graftkv-module'],
      scripts: { dev: 'graftkv dev index.ts', test: 'node --test index.test.js' },
      devDependencies: graftkvFolder && { graftkv: `file:${graftkvFolder}` },
    }),
    'tsconfig.json': json({ compilerOptions: { ...compilerOptions, allowImportingTsExtensions: true } }),
    '.gitignore': 'node_modules\n',
  };
}

/** Where `graftkv` resolves to from a file, if it does. */
function graftkvFrom(file: string): string | undefined {
  try {
    return dirname(createRequire(file).resolve('graftkv/package.json'));
  } catch {
    return undefined;
  }
}

function link(target: string, path: string): void {
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(target, path, 'junction');
}

export function runNew([path, extra]: readonly string[]): void {
  if (path === undefined || extra !== undefined)
    throw new UsageError('new takes one name; write graftkv new NAME');
  const folder = resolve(path);
  const name = basename(folder);
  if (!/^\w[\w-]{0,63}$/.test(name))
    throw new UsageError(`"${name}" cannot name a module; use letters, digits, _ and -`);
  if (existsSync(folder) && readdirSync(folder).length > 0)
    throw new UsageError(`${path} is not empty; choose another name`);
  mkdirSync(folder, { recursive: true });
  // With its own package.json in place, the folder no longer counts as part of a package around it.
  writeFileSync(join(folder, 'package.json'), '{}');
  const unreachable =
    graftkvFrom(join(folder, 'index.ts')) === undefined ? graftkvFrom(import.meta.url) : undefined;
  for (const [file, content] of Object.entries(filesOf(name, unreachable)))
    writeFileSync(join(folder, file), content);
  if (unreachable !== undefined) {
    link(unreachable, join(folder, 'node_modules/graftkv'));
    link(join(unreachable, 'dist/cli.js'), join(folder, 'node_modules/.bin/graftkv'));
  }
  console.log(`Made ${path}/index.ts and its test. Next:\n\n  cd ${path}\n  npm test\n  npm run dev`);
}
