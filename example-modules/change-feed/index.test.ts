import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import type { TestServer } from 'graftkv/testing';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { followReadme, replicate, startExample } from '../../test/support/examples.ts';

let server: TestServer;
let url: string;
/** What the webhook has received. It answers nothing until a test says so. */
let inbox: { body: string; headers: IncomingHttpHeaders; response: ServerResponse }[];

beforeEach(async () => {
  inbox = [];
  const webhook = createServer(async (request, response) => {
    inbox.push({ body: await text(request), headers: request.headers, response });
  });
  await once(webhook.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void webhook.close().closeAllConnections());
  url = `http://127.0.0.1:${webhook.address().port}/hook`;
  server = await startExample(import.meta.url);
});

const configure = (on = server, ...more: (string | number)[]) =>
  on.call('CONFIG', 'SET', 'changefeed.stream', 'orders', 'changefeed.url', url, ...more);
const add = (...ids: string[]) =>
  Promise.all(ids.map((id) => server.call('XADD', 'orders', id, 'item', 'tea')));
const info = async (field: string, on = server) =>
  new RegExp(`changefeed_${field}:(.*)`).exec(String(await on.call('INFO', 'changefeed')))[1];
const counted = (field: string, count: number, on = server) =>
  expect.poll(() => info(field, on)).toBe(`${count}`);
const pending = async () => (await server.call('XPENDING', 'orders', 'changefeed'))[0];

/** Lets `ms` pass, and takes the request that is due by then. */
async function requestAfter(ms: number, on = server) {
  on.clock.advance(ms);
  await expect.poll(() => inbox).toHaveLength(1);
  const request = inbox.pop();
  const { entries } = JSON.parse(request.body);
  const answer = (status: number) => request.response.writeHead(status, { location: url }).end();
  return { ...request, entries, ids: entries.map(({ id }) => id), answer };
}

test("the README's transcript holds, and the webhook gets the body that it shows", async () => {
  await followReadme(import.meta.url, server, { url });
  const [, shown] = /```json\n(.*)/.exec(readFileSync(new URL('README.md', import.meta.url), 'utf8'));
  expect(JSON.parse((await requestAfter(1)).body)).toEqual(JSON.parse(shown));
});

test('entries go in order, a signed batch at a time', async () => {
  await add('1-0', '2-0', '3-0');
  await configure(server, 'changefeed.batch-size', 2, 'changefeed.secret', 'sesame');
  const first = await requestAfter(1);
  const signature = createHmac('sha256', 'sesame').update(first.body).digest('hex');
  expect([first.ids, first.headers['x-graftkv-signature']]).toEqual([['1-0', '2-0'], `sha256=${signature}`]);
  await add('4-0');
  server.clock.advance(5000);
  first.answer(204);
  await counted('delivered', 2);
  expect((await requestAfter(1)).ids).toEqual(['3-0', '4-0']);
  expect(await pending()).toBe(2);
  await server.checkReplication();
});

test('a batch is sent again after an error, a redirect, a broken connection and a timeout', async () => {
  await configure();
  await add('1-0');
  (await requestAfter(1)).answer(500);
  await counted('failures', 1);
  expect(await info('last_error')).toBe('the webhook answered 500');
  await add('2-0');
  (await requestAfter(100)).answer(307);
  await counted('failures', 2);
  (await requestAfter(200)).response.destroy();
  await counted('failures', 3);
  await requestAfter(400);
  server.clock.advance(10_000);
  await counted('failures', 4);
  expect(await info('last_error')).toBe('the webhook gave no answer in 10000 ms');
  const accepted = await requestAfter(800);
  expect(accepted.ids).toEqual(['1-0']);
  accepted.answer(200);
  await expect.poll(pending).toBe(0);
  const waits = server.logs
    .filter(({ module }) => module)
    .flatMap(({ msg }) => /again in (\d+)/.exec(msg)?.[1] ?? []);
  expect(waits).toEqual(['100', '200', '400', '800']);
});

test.for([
  ['a reload', () => server.reloadModule('changefeed')],
  ['a restart', () => server.restart()],
] as const)('%s ends the request under way, and its batch is sent again', async ([, interrupt]) => {
  await configure();
  await add('1-0');
  const closed = once((await requestAfter(1)).response, 'close');
  await interrupt();
  await closed;
  const again = await requestAfter(20);
  expect(again.ids).toEqual(['1-0']);
  again.answer(200);
  await expect.poll(pending).toBe(0);
});

test('a replica sends nothing until it takes over, and then what was not accepted', async () => {
  const replica = await startExample(import.meta.url);
  const caughtUp = await replicate(server, replica);
  await Promise.all([configure(), configure(replica), add('1-0')]);
  (await requestAfter(1)).answer(200);
  await counted('delivered', 1);
  await add('2-0');
  await requestAfter(1);
  await caughtUp();
  replica.clock.advance(2000);
  await replica.call('REPLICAOF', 'NO', 'ONE');
  expect(inbox).toEqual([]);
  expect((await requestAfter(1000, replica)).ids).toEqual(['2-0']);
  expect(await info('failures', replica)).toBe('0');
});

test('a stream that is replaced during a request is sent from its start', async () => {
  await configure();
  await add('1-0');
  const request = await requestAfter(1);
  await server.call('FLUSHALL');
  await add('1-0');
  request.answer(200);
  await counted('delivered', 1);
  expect((await requestAfter(1)).ids).toEqual(['1-0']);
});

test('an entry that is trimmed while it is retried comes without its fields', async () => {
  await configure();
  await add('1-0');
  (await requestAfter(1)).answer(503);
  await counted('failures', 1);
  await server.call('XTRIM', 'orders', 'MAXLEN', 0);
  expect((await requestAfter(100)).entries).toEqual([{ id: '1-0', fields: null }]);
});

test('without a URL it does nothing, and settings that cannot work are reported', async () => {
  await server.call('CONFIG', 'SET', 'changefeed.stream', 'orders');
  await add('1-0');
  server.clock.advance(5000);
  expect(await server.call('XINFO', 'GROUPS', 'orders')).toEqual([]);
  for (const bad of ['nonsense', url.replace('http', 'ftp'), url.replace('//', '//a:b@')])
    await expect(server.call('CONFIG', 'SET', 'changefeed.url', bad)).rejects.toThrow(
      /http or https|password/,
    );
  await server.call('SET', 'orders', 'text');
  await configure();
  server.clock.advance(1);
  expect(await info('last_error')).toContain('wrong kind');
});
