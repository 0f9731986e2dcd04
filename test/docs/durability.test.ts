import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import type { TestClient } from '../support/client.ts';
import { SYNC_AT_ONCE, startWithClient, untilInfo } from '../support/durability.ts';
import { test } from '../support/server.ts';

function blockIn(page: string, language: string) {
  const text = readFileSync(new URL(`../../docs/${page}.md`, import.meta.url), 'utf8');
  return text.split(`\`\`\`${language}\n`)[1].split('```')[0];
}

function configFileOf(dir: string, content: string) {
  writeFileSync(join(dir, 'server.conf'), content);
  return join(dir, 'server.conf');
}

async function expectSession(client: TestClient, page: string) {
  const exchanges = [...blockIn(page, 'session').matchAll(/^> (.*)\n(.*)/gm)];
  expect(exchanges).toHaveLength(3);
  for (const [, line, reply] of exchanges) expect([await client.call(line)].flat().join(' ')).toBe(reply);
}

test("the persistence page's session goes as it is printed, under its config", async ({ start, scratch }) => {
  const configFile = configFileOf(scratch(), blockIn('persistence', 'conf'));
  await expectSession((await startWithClient(start, { configFile })).client, 'persistence');
});

test("the replication page's config makes a replica, and its session promotes it", async ({
  start,
  scratch,
}) => {
  const { server, client } = await startWithClient(start, { flags: SYNC_AT_ONCE });
  const configFile = configFileOf(
    scratch(),
    blockIn('replication', 'conf').replace(/\d+\n$/, String(server.port)),
  );
  const replica = await startWithClient(start, { configFile });
  await expectSession(client, 'replication');
  await untilInfo(replica.client, 'role', 'master');
  expect(await replica.client.call('GET order:1')).toBe('paid');
});
