import { expect } from 'vitest';
import { encodeRequest } from '../../src/resp/request-parser.ts';
import { test } from '../support/server.ts';

test('the commands before a protocol error are answered, and then the connection closes', async ({
  client,
}) => {
  const replies = await Promise.all([
    client.raw('SET k "a b"\r\n'),
    client.raw('GET k\n'),
    client.raw('*1\r\n$x\r\n'),
  ]);
  expect(replies.map(({ value }) => value)).toEqual(['OK', 'a b', 'ERR Protocol error: invalid bulk length']);
  await client.closed;
});

test('every byte value survives as a key and as a value', async ({ client }) => {
  const bytes = String.fromCharCode(...Array(256).keys());
  await client.call('SET', bytes, bytes.repeat(1000));
  expect(await client.call('GET', bytes)).toBe(bytes.repeat(1000));
});

test('a client that ends its side still gets the replies to all that it sent', async ({ client }) => {
  const replies = Promise.all(Array.from({ length: 1000 }, () => client.call('INCR n')));
  client.socket.end();
  expect((await replies).at(-1)).toBe(1000);
});

test('a client that does not read is held up, and holds up nobody else', async ({ server, client }) => {
  await client.call('SET', 'big', 'x'.repeat(2 ** 20));
  const slow = await server.connect();
  slow.socket.pause();
  const replies = Promise.all([
    ...Array.from({ length: 80 }, () => slow.raw(encodeRequest(['GET', 'big']))),
    slow.call('INCR done'),
  ]);
  await expect.poll(async () => Number(await client.info('keyspace_hits'))).toBeGreaterThan(15);
  expect(Number(await client.info('keyspace_hits'))).toBeLessThan(40);
  expect(await client.call('EXISTS done')).toBe(0);
  slow.socket.resume();
  expect((await replies).at(-1)).toBe(1);
});
