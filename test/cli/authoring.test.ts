import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { TestClient } from '../support/client.ts';
import { freePort, GRAFTKV, Running } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { run } from './run.ts';

test('new makes a module whose test passes and whose types check, with nothing installed', async ({
  scratch,
}) => {
  const dir = scratch();
  expect((await run(['new', 'hello'], dir)).code).toBe(0);
  const cwd = join(dir, 'hello');
  const tests = new Running('npm', ['test'], { cwd });
  expect([await tests.exited, tests.output]).toEqual([0, expect.stringMatching(/pass 1\b/)]);
  const types = new Running(join(GRAFTKV, '../../node_modules/.bin/tsc'), [], { cwd });
  expect([await types.exited, types.output]).toEqual([0, '']);
  expect(await run(['new', 'hello'], dir)).toEqual({
    code: 1,
    output: 'graftkv: hello is not empty; choose another name\n',
  });
});

test('check prints what a module registers', async ({ scratch }) => {
  const dir = scratch();
  writeFileSync(
    join(dir, 'shop.ts'),
    `import { arg, defineModule, OK } from 'graftkv/module';
     export default defineModule({ name: 'shop', version: 3, onLoad(host) {
       host.config.integer('most', { default: 5 });
       host.onKeyspaceEvent(['hash'], () => {});
       const args = { cart: arg.key('write'), count: arg.integer().token('COUNT').default(1) };
       host.command('cart|add', { summary: 'Adds.', flags: ['write'], args, run: () => OK });
     } });`,
  );
  expect((await run(['check', 'shop.ts'], dir)).output).toMatchInlineSnapshot(`
    "shop, version 3
      commands
        CART ADD cart [COUNT count] (write)
          Adds.
      settings
        shop.most "5"
      hooks
        onKeyspaceEvent: 1
    "
  `);
});

test('check shows an error with a code frame', async ({ scratch }) => {
  const dir = scratch();
  writeFileSync(join(dir, 'bad.ts'), 'export default {\n  name: ;\n};\n');
  const { code, output } = await run(['check', 'bad.ts'], dir);
  expect([code, output]).toEqual([1, expect.stringContaining('bad.ts:2:9: Unexpected ";"')]);
  expect(output).toContain('> 2 |   name: ;\n    |         ^');
});

test('dev reloads when any file of the bundle is saved, and keeps the last good version', async ({
  scratch,
}) => {
  const dir = scratch();
  const save = (text: string) => {
    writeFileSync(join(dir, 'answer.tmp'), text);
    renameSync(join(dir, 'answer.tmp'), join(dir, 'answer.ts'));
  };
  save('export const answer = ;');
  writeFileSync(
    join(dir, 'index.ts'),
    `import { answer } from './answer.ts';
     export default { name: 'm', version: 1, onLoad: (host, args) => host.command('ask', { run: () => [answer, ...args] }) };`,
  );
  const port = await freePort();
  const dev = new Running(process.execPath, [GRAFTKV, 'dev', 'index.ts', 'x', '--port', port], { cwd: dir });
  await expect.poll(() => dev.output).toContain('Ready to accept');
  expect(dev.output).toContain('Nothing is loaded yet');
  const client = await TestClient.connect(port);
  const ask = () => client.call('ASK').catch(String);
  save('export const answer = 1;');
  await expect.poll(ask).toEqual([1, 'x']);
  save("export const answer = 2;\nthrow new Error('oops');");
  await expect.poll(() => dev.output).toContain("> 2 | throw new Error('oops');");
  expect(await ask()).toEqual([1, 'x']);
  save('export const answer = 3;');
  await expect.poll(ask).toEqual([3, 'x']);
});
