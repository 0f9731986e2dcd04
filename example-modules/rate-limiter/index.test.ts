import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { startTestServer, type TestServer } from 'graftkv/testing';
import { afterEach, beforeEach, expect, test } from 'vitest';

let server: TestServer;
beforeEach(async () => {
  server = await startTestServer({ modules: [fileURLToPath(new URL('.', import.meta.url))], now: 1_000_000 });
});
afterEach(() => server.close());

const take = (limit = 2) => server.call('RATELIMIT.TAKE', 'user', limit, 1000);

test("the README's transcript holds", async () => {
  const steps = [...readFileSync(new URL('README.md', import.meta.url), 'utf8').matchAll(/^> (.*)\n(.*)/gm)];
  expect(steps).toHaveLength(3);
  for (const [, line, reply] of steps) {
    const [command, ...args] = line.split(' ');
    expect(await server.call(command, ...args)).toEqual(reply.split(' ').map(Number));
  }
});

test('the window slides: each call frees its place a window later', async () => {
  await take();
  server.clock.advance(600);
  await take();
  expect(await take()).toEqual([0, 0, 400]);
  server.clock.advance(400);
  expect(await take()).toEqual([1, 0, 0]);
  expect(await take()).toEqual([0, 0, 600]);
  await server.checkReplication();
});

test('under a lowered limit, the wait is until enough calls have left the window', async () => {
  for (let call = 0; call < 3; call++) {
    await take(3);
    server.clock.advance(100);
  }
  expect(await take(1)).toEqual([0, 0, 900]);
});

test('it replicates as list commands, and an idle key goes', async () => {
  await take();
  expect(server.takeEffects()).toEqual([
    ['RPUSH', 'user', '1000000'],
    ['PEXPIREAT', 'user', '1001000'],
  ]);
  server.clock.advance(1001);
  expect(await server.call('DBSIZE')).toBe(0);
});
