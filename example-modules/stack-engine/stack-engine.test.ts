import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { test as serverTest } from '../../test/support/server.ts';

const test = serverTest.extend<{ run(code: string, ...inputs: (string | number)[]): Promise<unknown> }>({
  async run({ client }, use) {
    await client.call('MODULE', 'LOAD', fileURLToPath(new URL('index.ts', import.meta.url)));
    await use((code, ...inputs) => client.call('EVAL', `#!stack\n${code}`, 0, ...inputs));
  },
});

test('a program computes, branches, loops and runs commands', async ({ run }) => {
  expect(await run('$1 $2 swap - dup *', 2, 5)).toBe(9);
  expect(await run("'no 1 2 < if drop 'yes end")).toBe('yes');
  expect(await run("1 while 'n INCR/1 5 < end 'n GET/1")).toBe('5');
});

test('faults are reported when the code is compiled, or else when it runs', async ({ run }) => {
  await expect(run('1\nplus')).rejects.toThrow("line 3: unknown word 'plus'");
  await expect(run('1 if 2')).rejects.toThrow("'end' is missing");
  await expect(run('1 +')).rejects.toThrow('the stack is empty');
  await expect(run('1 while 1 1 end')).rejects.toThrow('the stack is full');
});

test('a library defines functions', async ({ run, client }) => {
  await client.call('FUNCTION', 'LOAD', "#!stack name=maths\nsquare: $1 dup * ;\nread: 'k GET/1 ;");
  await run("'k 'v SET/2");
  expect([await client.call('FCALL square 0 12'), await client.call('FCALL read 0')]).toEqual([144, 'v']);
});
