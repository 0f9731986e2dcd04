import { fileURLToPath } from 'node:url';
import { startTestServer, type TestServer } from 'graftkv/testing';
import { afterEach, beforeEach, expect, test } from 'vitest';

let server: TestServer;
beforeEach(async () => {
  server = await startTestServer({ modules: [fileURLToPath(new URL('.', import.meta.url))] });
});
afterEach(() => server.close());

const run = (code: string, ...inputs: number[]) => server.call('EVAL', `#!stack\n${code}`, 0, ...inputs);

test('a program computes, branches, loops and runs commands', async () => {
  expect(await run('$1 $2 swap - dup *', 2, 5)).toBe(9);
  expect(await run("'no 1 2 < if drop 'yes end")).toBe('yes');
  expect(await run("1 while 'n INCR/1 5 < end 'n GET/1")).toBe('5');
});

test('faults are reported when the code is compiled, or else when it runs', async () => {
  await expect(run('1\nplus')).rejects.toThrow("line 3: unknown word 'plus'");
  await expect(run('1 if 2')).rejects.toThrow("'end' is missing");
  await expect(run('1 +')).rejects.toThrow('the stack is empty');
  await expect(run('1 while 1 1 end')).rejects.toThrow('the stack is full');
});

test('a library defines functions', async () => {
  await server.call('FUNCTION', 'LOAD', "#!stack name=maths\nsquare: $1 dup * ;\nread: 'k GET/1 ;");
  await run("'k 'v SET/2");
  expect(await server.call('FCALL', 'square', 0, 12)).toBe(144);
  expect(await server.call('FCALL', 'read', 0)).toBe('v');
});

test('a library and its writes outlast a reload and a restart, and replicate', async () => {
  await server.call('FUNCTION', 'LOAD', "#!stack name=counters\nnext: 'n INCR/1 ;");
  expect(await server.call('FCALL', 'next', 0)).toBe(1);
  await server.reloadModule('stack');
  expect(await server.call('FCALL', 'next', 0)).toBe(2);
  await server.restart();
  expect(await server.call('FCALL', 'next', 0)).toBe(3);
  await server.checkReplication();
});
