import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { expectReplies } from '../support/transcripts.ts';
import { logOf, test } from './module-files.ts';

const DEFINITION =
  "{\n  name: 'm',\n  version: 1,\n  onLoad: (host) => host.command('greet', { run: () => greeting }),\n}";
const MODULE = `const greeting = 'héllo';\nexport default ${DEFINITION};\n`;
const GREETING = 'h\xc3\xa9llo';

function writeAll(folder: string, files: Record<string, string | Buffer>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

test.for<[string, string, Record<string, string | Buffer>]>([
  ['an ES module', 'a.mjs', { 'a.mjs': MODULE }],
  [
    'CommonJS',
    'a.cjs',
    {
      'a.cjs': `const greeting = require('node:path').basename('/héllo');\nmodule.exports = require('graftkv/module').defineModule(${DEFINITION});`,
    },
  ],
  ['a folder with an index', 'mod', { 'mod/index.ts': MODULE }],
  [
    'a folder with exports',
    'mod',
    { 'mod/package.json': '{"name":"mod","exports":{"import":"./lib/a.js"}}', 'mod/lib/a.js': MODULE },
  ],
  [
    'an npm package',
    '@scope/mod',
    { 'node_modules/@scope/mod/package.json': '{"main":"a.js"}', 'node_modules/@scope/mod/a.js': MODULE },
  ],
  [
    'a module with ESM and CommonJS dependencies',
    'a.ts',
    {
      'a.ts': `import { start } from 'esm';\nimport end from 'cjs';\nconst greeting: string = start + end;\nexport default ${DEFINITION};`,
      'node_modules/esm/package.json': '{"type":"module","exports":"./a.js"}',
      'node_modules/esm/a.js': "export const start = 'hé';",
      'node_modules/cjs/index.js': "module.exports = 'llo';",
    },
  ],
  [
    'a module that reads a file beside it',
    'mod/a.ts',
    {
      'mod/a.ts': `import fs from 'node:fs';\nconst greeting = fs.readFileSync(new URL('text', import.meta.url));\nexport default ${DEFINITION};`,
      'mod/text': 'héllo',
    },
  ],
  ['a path with spaces, accents and signs', 'my módules/a #1 100%.ts', { 'my módules/a #1 100%.ts': MODULE }],
  ['a name in capitals', 'A.TS', { 'A.TS': `type Unused = 1;\n${MODULE}` }],
  ['a byte-order mark and CRLF', 'a.ts', { 'a.ts': `\ufeff${MODULE.replaceAll('\n', '\r\n')}` }],
  ['UTF-16', 'a.ts', { 'a.ts': Buffer.from(`\ufeff${MODULE}`, 'utf16le') }],
  ['UTF-16, big-endian', 'a.ts', { 'a.ts': Buffer.from(`\ufeff${MODULE}`, 'utf16le').swap16() }],
  ['UTF-16 with no mark', 'a.ts', { 'a.ts': Buffer.from(MODULE, 'utf16le') }],
  [
    'a Windows-1252 comment',
    'a.ts',
    { 'a.ts': Buffer.concat([Buffer.from('// caf\xe9\n', 'latin1'), Buffer.from(MODULE)]) },
  ],
])('%s loads, and reloads', async ([, specifier, files], { server, client }) => {
  writeAll(server.dir, files);
  await client.call('MODULE', 'LOAD', Buffer.from(specifier).toString('latin1'));
  await expectReplies(client, [['GREET', GREETING], ['MODULE RELOAD m'], ['GREET', GREETING]]);
});

test.for<[string, RegExp, Record<string, string | Buffer>]>([
  ['a syntax error', /a\.ts:2:9: Unexpected/, { 'a.ts': 'export default {\n  name: ;\n' }],
  ['a syntax error in an import', /b\.ts:3:/, { 'a.ts': "import './b.ts';", 'b.ts': '\n\nlet = = 1;' }],
  ['a missing import', /a\.ts:1:.*nosuch/, { 'a.ts': "import 'nosuch';" }],
  [
    'a throw at the top level',
    /early \(.*a\.ts:2:/,
    { 'a.ts': "type Unused = 1;\nthrow new Error('early');" },
  ],
  [
    'a string in Windows-1252',
    /a\.ts:2:.*not UTF-8/,
    { 'a.ts': Buffer.from(`// caf\xe9\n${MODULE}`, 'latin1') },
  ],
  [
    'an await at the top level',
    /a\.ts:2:1: a module cannot use await at its top level; make onLoad async/,
    { 'a.ts': `\nawait 1;\n${MODULE}` },
  ],
  ['a broken package.json', /package\.json: .*JSON/, { 'a.ts/package.json': '{' }],
  [
    'a broken addon of a dependency',
    /node_modules.native.addon\.node: /,
    {
      'a.ts': "import 'native';",
      'node_modules/native/index.js': "require('./addon.node');",
      'node_modules/native/addon.node': 'text',
    },
  ],
  ['exports of null', /exports no module/, { 'a.ts': 'module.exports = null;' }],
  ['no definition', /exports no module/, { 'a.ts': 'export const a = 1;' }],
  ['a misspelt field', /onunload/, { 'a.ts': MODULE.replace('version', 'onunload() {}, version') }],
  [
    'a newer API',
    /API version 99, and this server has version 1/,
    { 'a.ts': MODULE.replace('version', 'apiVersion: 99, more: 1, version') },
  ],
  ['a name that is taken', /named lua is loaded already/, { 'a.ts': MODULE.replace("'m'", "'lua'") }],
  ['no file', /a\.ts is not a file, a folder or a package/, {}],
])('%s is refused with its cause', async ([, message, files], { server, client }) => {
  writeAll(server.dir, files);
  await expectReplies(client, [
    ['MODULE LOAD a.ts', message],
    ['GREET', /unknown command/],
  ]);
});

test('a module may import() as it runs', async ({ server, client }) => {
  const greeting = "Promise.all([import('node:path'), import('graftkv/module'), import('./b.ts')])";
  const use = '.then(([path, api, b]) => [path.sep, api.OK.value, b.word])';
  writeAll(server.dir, {
    'a.ts': `const greeting = ${greeting}${use};\nexport default ${DEFINITION};`,
    'b.ts': "export const word = 'b';",
  });
  await expectReplies(client, [['MODULE LOAD a.ts'], ['GREET', ['/', 'OK', 'b']]]);
});

test('a failed load leaves nothing', async ({ load, client, clock, effects }) => {
  const failing = load(async (host) => {
    const leak = (ctx) => ctx.addPostNotificationJob((job) => job.call('SADD', 'leak', 1));
    host.command('half', { run: () => 1 });
    host.onKeyspaceEvent(['string'], leak);
    host.on('cron', leak);
    host.setInterval(1, leak);
    host.filterCommands(() => ['ECHO', 'filtered']);
    host.config.string('word', { default: '' });
    host.engine({ name: 'half' });
    host.acl.onAuth(() => false);
    await Promise.reject(new Error('missing licence'));
  });
  await expect(failing).rejects.toThrow(/missing licence \(.*module\.ts:\d+/);
  await expectReplies(client, [
    ['HALF', /unknown command/],
    ['SET k 1'],
    ['CONFIG GET m.*', []],
    ['AUTH default x', 'OK'],
  ]);
  clock.advance(200);
  expect(effects).toEqual([['SET k 1']]);
  await load((host) => host.engine({ name: 'half' }));
});

test('nothing takes effect until an async onLoad has finished, and others are served meanwhile', async ({
  load,
  server,
  other,
}) => {
  const loading = load(async (host) => {
    host.command('ready', { run: () => 1 });
    const gate = host.atomic((ctx) => ctx.callBlocking({}, 'BLPOP', 'gate', 0));
    await gate;
  });
  await server.untilBlocked(2);
  await expectReplies(other, [['READY', /unknown command/], ['RPUSH gate 1']]);
  await loading;
  expect(await other.call('READY')).toBe(1);
});

test('onUnload may refuse an unload, and runs at shutdown', async ({ load, server, client }) => {
  const onUnload = (host) => {
    host.log.info('unloading');
    throw new Error('not now');
  };
  await load((host) => host.command('here', { run: () => 1 }), { onUnload });
  await expectReplies(client, [
    ['MODULE UNLOAD m', /not now/],
    ['HERE', 1],
    ['MODULE UNLOAD nosuch', /no such module/],
  ]);
  await server.close();
  expect(logOf(server).match(/^unloading/gm)).toHaveLength(2);
});
