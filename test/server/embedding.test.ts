import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { createServer } from 'graftkv';
import { defineModule, ReplyError } from 'graftkv/module';
import { expect, onTestFinished } from 'vitest';
import { GRAFTKV, Running } from '../support/processes.ts';
import { test } from '../support/server.ts';

const greeter = (version: number) =>
  defineModule({
    name: 'greeter',
    version,
    onLoad: (host, args) => host.command('greet', { run: () => [version, ...args] }),
  });

async function embed(options = {}) {
  const server = await createServer({ port: 0, ...options });
  onTestFinished(() => server.close());
  return server;
}

test('two servers in one process share nothing', async () => {
  const [first, second] = [await embed({ modules: [greeter(1)] }), await embed({ listen: false })];
  expect([first.port > 0, second.port]).toEqual([true, 0]);
  await first.call('SET', 'k', 'café');
  expect([await first.call('GET', 'k'), await second.call('GET', 'k')]).toEqual(['café', null]);
  await expect(second.call('GREET')).rejects.toThrow(ReplyError);
});

test('modules given as objects load, reload and unload', async () => {
  const server = await embed({ modules: [{ module: greeter(1), args: ['a'] }] });
  expect(await server.call('GREET')).toEqual([1, 'a']);
  await server.reloadModule('greeter', greeter(2));
  expect(await server.call('GREET')).toEqual([2, 'a']);
  await server.unloadModule('greeter');
  await expect(server.call('GREET')).rejects.toThrow('unknown command');
});

test.for([
  [{ prot: 1 }, 'options must NOT have additional properties (prot)'],
  [{ port: '80' }, 'options.port must be integer'],
  [{ config: { maxmemory: '2 gigs' } }, 'options.config: maxmemory'],
  [{ modules: [{ name: 'x' }] }, "options.modules.0: the definition must have required property 'version'"],
])('%j is refused, with its cause', async ([options, message]) => {
  await expect(createServer({ listen: false, ...options })).rejects.toThrow(message);
});

test('a repeated directive is an array, and a yes or no a boolean', async () => {
  const server = await embed({
    config: { user: ['alice on >secret +get ~*', 'bob off'], 'replica-read-only': false },
  });
  expect(await server.call('ACL', 'USERS')).toEqual(['alice', 'bob', 'default']);
  expect(await server.call('CONFIG', 'GET', 'replica-read-only')).toEqual(['replica-read-only', 'no']);
});

test.for([2, 3])('an in-process client blocks and subscribes, under RESP%d', async (protocol) => {
  const server = await embed({ listen: false });
  const client = server.connect();
  const messages = [];
  client.onMessage((message) => messages.push(message));
  await client.call('HELLO', protocol);
  const popped = client.call('BLPOP', 'queue', 0);
  await server.call('RPUSH', 'queue', 'job');
  expect(await popped).toEqual(['queue', 'job']);
  expect(await client.call('SUBSCRIBE', 'a', 'b')).toEqual(['subscribe', 'b', 2]);
  await server.call('PUBLISH', 'b', 'hello');
  await expect.poll(() => messages).toEqual([['message', 'b', 'hello']]);
});

test('closing rejects what is unanswered, and saves only where it was given a folder', async ({
  scratch,
}) => {
  const dir = scratch();
  const server = await embed({ dir });
  await server.call('SET', 'k', 'v');
  const waiting = expect(server.connect().call('BLPOP', 'queue', 0)).rejects.toThrow('closed');
  await server.close();
  await waiting;
  const reopened = await embed({ dir, config: { save: '' } });
  expect(await reopened.call('GET', 'k')).toBe('v');
  expect(await (await embed()).call('CONFIG', 'GET', 'save')).toEqual(['save', '']);
});

test('a closed server leaves no handle open, and nothing on process', async ({ scratch }) => {
  const dir = scratch();
  const module =
    "export default { name: 'm', version: 1, onLoad: (host) => void host.setInterval(5, () => {}) };";
  writeFileSync(join(dir, 'm.js'), module);
  writeFileSync(
    join(dir, 'main.mjs'),
    `import { connect } from 'node:net';
     import { createServer } from '${pathToFileURL(join(GRAFTKV, '../index.js'))}';
     const count = () => ['uncaughtException', 'SIGINT', 'SIGTERM'].map((name) => process.listenerCount(name));
     const server = await createServer({ port: 0, dir: '.', modules: ['m.js'], config: { appendonly: true } });
     connect(server.port, '127.0.0.1').on('error', () => {}).unref();
     await server.call('EVAL', "#!js\\nreturn redis.call('SET', 'k', 'v', 'EX', 100)", 0);
     server.connect().call('BLPOP', 'queue', 100).catch(() => {});
     const guarded = await createServer({ listen: false, catchStrayErrors: true });
     console.log(count());
     await guarded.close();
     console.log(count());
     await server.close();`,
  );
  const program = new Running(process.execPath, ['main.mjs'], {
    cwd: dir,
    env: { ...process.env, FORCE_COLOR: '0' },
  });
  expect([await program.exited, program.output]).toEqual([0, '[ 1, 0, 0 ]\n[ 0, 0, 0 ]\n']);
});
