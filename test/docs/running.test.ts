import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Authority } from '../support/certificates.ts';
import { test } from '../support/server.ts';

const page = readFileSync(new URL('../../docs/running.md', import.meta.url), 'utf8');
const blocks = (language: string) =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, text]) => text);

function configFileIn(dir: string, content: string) {
  writeFileSync(join(dir, 'server.conf'), content);
  return { dir, configFile: join(dir, 'server.conf') };
}

test('the sample config file starts a server that follows it', async ({ start, scratch }) => {
  const client = await (await start(configFileIn(scratch(), blocks('conf')[0]))).connect();
  await client.call('AUTH', 'a long password');
  expect(await client.info('maxmemory_human')).toBe('2.00G');
  await expect(client.call('FLUSHALL')).rejects.toThrow('unknown command');
  await client.call('AUTH reports another-password');
  expect(await client.call('GET stats:visits')).toBeNull();
});

test('the TLS sample listens for TLS alone', async ({ start, scratch, skip }) => {
  const dir = scratch();
  const { port } = await new Authority(dir, skip).serverFlags();
  const { network } = (await start({ ...configFileIn(dir, blocks('conf')[1]), flags: ['--tls-port', port] }))
    .parts;
  expect(network.listeners.map((listener) => network.speaksTls(listener))).toEqual([true]);
});

test('the ACL session goes as it is printed', async ({ client }) => {
  const exchanges = [...blocks('session')[0].matchAll(/^> (.*)\n(.*)/gm)];
  expect(exchanges).toHaveLength(3);
  for (const [, line, reply] of exchanges) expect(await client.call(line)).toBe(reply);
});
