import { existsSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Config } from '../../src/config/config.ts';
import { readCommandLine } from '../../src/config/directives.ts';
import { detachedLink } from '../../src/execution/client.ts';
import { DiscardingSink } from '../../src/resp/reply-sink.ts';
import { createLogger } from '../../src/server/logging.ts';
import { fieldsOf } from '../support/login.ts';
import { test } from '../support/server.ts';

test('CONFIG GET takes globs and old spellings, and CONFIG SET takes units', async ({ client }) => {
  await client.call('CONFIG SET MAXMEMORY 2gb slave-read-only no maxmemory-clients 5%');
  expect(fieldsOf(await client.call('CONFIG GET maxmemory maxmemory-c* *-read-only nosuch'))).toEqual({
    maxmemory: '2147483648',
    'maxmemory-clients': '5%',
    'replica-read-only': 'no',
    'slave-read-only': 'no',
  });
});

test('CONFIG SET changes all of its settings or none', async ({ client }) => {
  const faults = {
    'timeout soon': "argument 'timeout') - argument couldn't be parsed into an integer",
    'databases 2': "can't set immutable config",
    'maxmemory 2': 'duplicate parameter',
    '__proto__ 1': "Unknown option or number of arguments for CONFIG SET - '__proto__'",
    'tls-protocols SSLv3': 'use a combination of',
  };
  for (const [pair, message] of Object.entries(faults)) {
    await expect(client.call(`CONFIG SET maxmemory 1gb ${pair}`)).rejects.toThrow(message);
  }
  expect(await client.call('CONFIG GET maxmemory')).toEqual(['maxmemory', '0']);
});

test('a setting that can change takes the value that it shows', async ({ server, client }) => {
  const before = fieldsOf(await client.call('CONFIG GET *'));
  for (const [name, value] of Object.entries(before)) {
    if (server.parts.core.config.find(name)?.setting.access !== 'immutable')
      await client.call('CONFIG', 'SET', name, value);
  }
  expect(fieldsOf(await client.call('CONFIG GET *'))).toEqual(before);
});

test('an output limit for one class leaves the others', async ({ client }) => {
  await client.call('CONFIG', 'SET', 'client-output-buffer-limit', 'replica 1mb 1k 5');
  expect((await client.call('CONFIG GET client-output-buffer-limit'))[1]).toBe(
    'normal 0 0 0 slave 1048576 1000 5 pubsub 33554432 8388608 60',
  );
});

test('what is dangerous is off until it is turned on, and the refusal says how', async ({ start }) => {
  const { values } = new Config([]);
  expect(values).toMatchObject({
    bind: ['127.0.0.1'],
    'protected-mode': true,
    'enable-module-command': 'no',
  });
  const gates = ['enable-debug-command', 'enable-protected-configs'] as const;
  const client = await (
    await start({ flags: gates.flatMap((gate) => [`--${gate}`, values[gate]]) })
  ).connect();
  await expect(client.call('DEBUG SLEEP 0')).rejects.toThrow(/not allowed.*enable-debug-command/);
  await expect(client.call('CONFIG SET dir .')).rejects.toThrow(/protected config.*enable-protected-configs/);
});

test('a directive that means nothing is accepted, and one that would be missed stops the start', async ({
  start,
}) => {
  const server = await start({
    flags: ['--io-threads', 4, '--oom-score-adj-values', 0, 1, 2, '--cluster-enabled', 'no'],
  });
  expect(server.logs[0].msg).toBe('these directives have no effect here: oom-score-adj-values, io-threads');
  expect(await (await server.connect()).call('CONFIG GET io-threads')).toEqual(['io-threads', '4']);
  await expect(start({ flags: ['--cluster-enabled', 'yes'] })).rejects.toThrow('there is no cluster mode');
});

test.for([
  'list-max-ziplist-entries 512',
  'list-max-ziplist-value 64',
  'lua-replicate-commands yes',
  'use-exit-on-panic yes',
  'min-string-size-avoid-copy-reply 1024',
  'shutdown-on-sigterm safe failover',
])('a config that says %s still starts', async (line, { start }) => {
  const [name, ...words] = line.split(' ');
  const client = await (await start({ flags: [`--${name}`, ...words] })).connect();
  expect(await client.call('CONFIG', 'GET', name)).toEqual([name, words.join(' ')]);
});

test('rename-command renames for clients, while ACL and effects keep the old name', async ({ start }) => {
  const server = await start({ flags: ['--rename-command', 'SET', 'put', '--rename-command', 'del', ''] });
  const client = await server.connect();
  for (const line of ['SET k v', 'DEL k']) await expect(client.call(line)).rejects.toThrow('unknown command');
  expect(await client.call('PUT k v')).toBe('OK');
  await client.call('ACL SETUSER ann ~* +@all -set -del');
  expect(await client.call('ACL DRYRUN ann put k v')).toContain("'set' command");
  const { clients, executor } = server.parts.core;
  executor.submit(clients.createHidden('aof', detachedLink(new DiscardingSink())), ['DEL', 'k']);
  expect(await client.call('EXISTS k')).toBe(0);
  await expect(start({ flags: ['--rename-command', 'nosuch', 'x'] })).rejects.toThrow(
    'there is no command "nosuch"',
  );
});

test('loglevel decides what is logged, at start and later', async ({ start }) => {
  const server = await start({ flags: ['--loglevel', 'warning'] });
  expect(server.logs).toEqual([]);
  const child = server.parts.core.log.child({ module: 'm' });
  await (await server.connect()).call('CONFIG SET loglevel verbose');
  child.debug('seen');
  expect(server.logs).toMatchObject([{ msg: 'seen' }]);
});

test('a log file that is moved away starts again', ({ scratch }) => {
  const dir = scratch();
  const open = (name: string) =>
    createLogger(new Config(readCommandLine(['--dir', dir, '--logfile', name]).directives));
  const log = open('server.log');
  log.info('first');
  renameSync(join(dir, 'server.log'), join(dir, 'old.log'));
  log.info('second');
  expect(JSON.parse(readFileSync(join(dir, 'server.log'), 'utf8')).msg).toBe('second');
  expect(() => open('missing/server.log')).toThrow('command line: cannot open the log file');
});

test('the pid file is there while the server runs', async ({ start }) => {
  const server = await start({ flags: ['--pidfile', 'server.pid'] });
  expect(readFileSync(join(server.dir, 'server.pid'), 'utf8')).toBe(`${process.pid}\n`);
  await server.close();
  expect(existsSync(join(server.dir, 'server.pid'))).toBe(false);
});
