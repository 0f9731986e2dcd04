import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { spawnGraftkv } from '../support/processes.ts';
import { test } from '../support/server.ts';
import { run } from './run.ts';

test('--help and --version print and exit', async () => {
  expect(await run(['--help'])).toEqual({ code: 0, output: expect.stringContaining('graftkv [file.conf]') });
  expect(await run(['--version'])).toEqual({
    code: 0,
    output: expect.stringMatching(/^graftkv v=\d+\.\d+\.\d+ /),
  });
});

test.for([
  ['maxmemory "2 gigs"', /^graftkv: my\.conf:2: maxmemory .*2gb.*\n$/],
  ['no-such-thing 1', /^graftkv: my\.conf:2: .*no-such-thing.*\n$/],
  ['loadmodule missing.ts', /^graftkv: my\.conf:2: cannot load module missing\.ts: .*\n$/m],
] as const)(
  'the directive %s gets one line with its file and line, and exit code 1',
  async ([line, message], { scratch }) => {
    const dir = scratch();
    writeFileSync(join(dir, 'my.conf'), `# mine\n${line}\n`);
    expect(await run(['my.conf', '--port', 0], dir)).toEqual({
      code: 1,
      output: expect.stringMatching(message),
    });
  },
);

test('a busy port gets one line with its cure', async ({ server, scratch }) => {
  const output = expect.stringMatching(
    /^graftkv: command line: cannot listen on .* choose another with --port\n$/,
  );
  expect(await run(['--port', server.port], scratch())).toEqual({ code: 1, output });
});

test.for(['SIGINT', 'SIGTERM'] as const)('%s saves and stops cleanly', async (signal, { scratch }) => {
  const server = await spawnGraftkv(scratch(), ['--save', '3600 1']);
  await server.client.call('SET k v');
  server.child.kill(signal);
  expect([await server.exited, existsSync(join(server.dir, 'dump.rdb'))]).toEqual([0, true]);
});

test('cli runs one command, and an error sets its exit code', async ({ server }) => {
  const cli = (...args: string[]) => run(['cli', '-h', '127.0.0.1', '-p', server.port, ...args]);
  expect(await cli('RPUSH', 'list', 'café', '-1')).toEqual({ code: 0, output: '(integer) 2\n' });
  expect(await cli('LRANGE', 'list', '0', '-1')).toEqual({ code: 0, output: '1) "café"\n2) "-1"\n' });
  expect(await cli('GET', 'list')).toEqual({
    code: 1,
    output: expect.stringMatching(/^\(error\) WRONGTYPE/),
  });
});

test('cli runs each line of its input', async ({ server }) => {
  const input = 'HSET h "a b" "\\xff"\n\nHGET h "open\nHELLO 2 oops\nHGETALL h\nquit\nDEL h\n';
  expect((await run(['cli', '-p', server.port], undefined, input)).output).toBe(
    `(integer) 1\n(error) a quote is not closed\n(error) ERR Syntax error in HELLO option 'oops'\n1) "a b"\n2) "\\xff"\n`,
  );
});
