// What the tests of the example modules share. It reaches a server only through graftkv/testing and its port.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { startTestServer, type TestServer, type TestServerOptions } from 'graftkv/testing';
import { expect, onTestFinished } from 'vitest';
import { formatReply } from '../../src/cli/format-reply.ts';
import { splitWords } from '../../src/resp/words.ts';
import { TestClient } from './client.ts';

const PLACEHOLDER = /<\w+>/g;

/**
 * Starts a server with the module beside `testUrl`. The test fails if the module throws, wherever that is.
 */
export async function startExample(testUrl: string, config: TestServerOptions['config'] = {}) {
  const server = await startTestServer({ modules: [fileURLToPath(new URL('.', testUrl))], config });
  onTestFinished(async () => {
    await server.close();
    expect(server.logs.filter(({ level }) => level >= 50)).toEqual([]);
  });
  return server;
}

/** Makes `replica` follow `primary`, and returns a function that waits until it has caught up. */
export async function replicate(primary: TestServer, replica: TestServer) {
  const field = async (server: TestServer, name: string) =>
    new RegExp(`${name}:(\\w+)`).exec(String(await server.call('INFO', 'replication')))?.[1];
  const isCaughtUp = async () =>
    (await field(replica, 'master_link_status')) === 'up' &&
    (await field(replica, 'master_repl_offset')) === (await field(primary, 'master_repl_offset'));
  const caughtUp = () => expect.poll(isCaughtUp).toBe(true);
  await primary.call('CONFIG', 'SET', 'repl-diskless-sync-delay', 0);
  await replica.call('REPLICAOF', '127.0.0.1', primary.port);
  await caughtUp();
  return caughtUp;
}

/**
 * Runs the `>` lines of the README beside `testUrl`, and expects what it shows. A `<name>` stands for its
 * value in `given`, or else for whatever a reply last had in its place.
 */
export async function followReadme(testUrl: string, server: TestServer, given: Record<string, string> = {}) {
  const readme = readFileSync(new URL('README.md', testUrl), 'utf8');
  const steps = [...readme.matchAll(/^> (.*)\n((?:[^>`].*\n)+)/gm)];
  expect(steps).not.toEqual([]);
  const values = { ...given };
  const client = await TestClient.connect(server.port);
  for (const [, line, shown] of steps) {
    const words = splitWords(line).map((word) =>
      word.replace(PLACEHOLDER, (name) => values[name.slice(1, -1)]),
    );
    const answer = `${formatReply(await client.exact(...words))}\n`;
    const literal = shown.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    const pattern = new RegExp(`^${literal.replace(PLACEHOLDER, '(?$&.+)')}$`);
    expect(answer, line).toMatch(pattern);
    Object.assign(values, pattern.exec(answer).groups);
  }
  client.close();
}
