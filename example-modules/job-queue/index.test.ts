import type { TestServer } from 'graftkv/testing';
import { beforeEach, expect, test } from 'vitest';
import { followReadme, replicate, startExample } from '../../test/support/examples.ts';

let server: TestServer;
beforeEach(async () => {
  server = await startExample(import.meta.url);
});

type Word = string | number;
const queue = (subcommand: string, ...args: Word[]) => server.call('QUEUE', subcommand, 'mail', ...args);
const toJob = (reply) => reply && { id: reply[1], payload: reply[3], attempt: reply[5], receipt: reply[7] };
const pop = (...args: Word[]) => queue('POP', ...args).then(toJob);
const deadLetters = async () =>
  (await server.call('XRANGE', 'mail:dead', '-', '+')).map(([, fields]) => fields);

/** A worker on a connection of its own, once it is blocked. */
async function waitingWorker(...args: Word[]) {
  const client = server.connect();
  const job = client.call('QUEUE', 'POP', 'mail', 'BLOCK', ...args).then(toJob);
  await server.call('PING');
  return { client, job };
}

test("the README's transcript holds", () => followReadme(import.meta.url, server));

test('jobs come when they are due, first in first out, and a finished queue leaves no key', async () => {
  await queue('PUSH', 'late', 'DELAY', 100);
  for (let job = 0; job < 12; job++) await queue('PUSH', job);
  expect(await queue('COUNT')).toEqual(['due', 12, 'waiting', 1, 'dead', 0]);
  for (let job = 0; job < 12; job++) {
    const { payload, receipt } = await pop();
    expect([payload, await queue('ACK', receipt)]).toEqual([String(job), 1]);
  }
  server.clock.advance(99);
  expect(await pop()).toBeNull();
  server.clock.advance(1);
  await queue('ACK', (await pop()).receipt);
  expect(await server.call('DBSIZE')).toBe(0);
});

test('a lease can be renewed, and when it runs out the job passes to another worker', async () => {
  await queue('PUSH', 'a');
  const first = await pop('LEASE', 100);
  server.clock.advance(99);
  expect(await queue('EXTEND', first.receipt, 100)).toBe(1);
  server.clock.advance(99);
  expect(await pop()).toBeNull();
  server.clock.advance(1);
  const second = await pop();
  expect(second).toMatchObject({ id: first.id, attempt: 2 });
  const { receipt } = first;
  const late = [
    queue('ACK', receipt),
    queue('FAIL', receipt),
    queue('EXTEND', receipt, 1),
    queue('ACK', 'junk'),
  ];
  expect(await Promise.all(late)).toEqual([0, 0, 0, 0]);
  await server.checkReplication();
  expect(await queue('ACK', second.receipt)).toBe(1);
});

test('a job is buried after its last attempt, whether that fails or runs out', async () => {
  const failing = await queue('PUSH', 'a', 'ATTEMPTS', 2);
  const { receipt } = await pop();
  expect([await queue('FAIL', receipt, 'DELAY', 10), await queue('ACK', receipt)]).toEqual([1, 0]);
  expect(await pop()).toBeNull();
  server.clock.advance(10);
  await queue('FAIL', (await pop()).receipt, 'REASON', 'no such address');
  const abandoned = await queue('PUSH', 'b', 'ATTEMPTS', 1);
  await pop('LEASE', 10);
  server.clock.advance(10);
  expect(await pop()).toBeNull();
  expect(await deadLetters()).toEqual([
    ['id', failing, 'payload', 'a', 'attempts', '2', 'reason', 'no such address'],
    ['id', abandoned, 'payload', 'b', 'attempts', '1', 'reason', 'the lease ran out'],
  ]);
  expect(await server.call('KEYS', '*')).toEqual(['mail:dead']);
  await server.checkReplication();
});

test('waiting workers are served in turn: by a push, and when a delay or a lease ends', async () => {
  await queue('PUSH', 'delayed', 'DELAY', 50);
  const workers = [await waitingWorker(0, 'LEASE', 100), await waitingWorker(0), await waitingWorker(0)];
  await queue('PUSH', 'at once');
  expect(await workers[0].job).toMatchObject({ payload: 'at once', attempt: 1 });
  server.clock.advance(50);
  expect(await workers[1].job).toMatchObject({ payload: 'delayed' });
  server.clock.advance(50);
  expect(await workers[2].job).toMatchObject({ payload: 'at once', attempt: 2 });
  await server.checkReplication();
});

test('a worker that times out or disconnects takes no job, and a transaction does not wait', async () => {
  await queue('PUSH', 'a', 'DELAY', 100);
  const [impatient, gone] = [await waitingWorker(99), await waitingWorker(0)];
  gone.client.close();
  await expect(gone.job).rejects.toThrow();
  await server.call('MULTI');
  await queue('POP', 'BLOCK', 0);
  expect(await server.call('EXEC')).toEqual([null]);
  server.clock.advance(100);
  expect(await impatient.job).toBeNull();
  expect(await pop()).toMatchObject({ attempt: 1 });
});

test('a waiting worker is served across a reload, in its own database', async () => {
  await server.call('SELECT', 3);
  const worker = server.connect();
  await worker.call('SELECT', 3);
  const job = worker.call('QUEUE', 'POP', 'mail', 'BLOCK', 0).then(toJob);
  await queue('PUSH', 'later', 'DELAY', 200);
  await server.reloadModule('jobqueue');
  await queue('PUSH', 'sooner', 'DELAY', 100);
  server.clock.advance(100);
  expect(await job).toMatchObject({ payload: 'sooner' });
});

test('a job that falls due in a write pause is delivered after it', async () => {
  await queue('PUSH', 'a', 'DELAY', 10);
  const { job } = await waitingWorker(0);
  await server.call('CLIENT', 'PAUSE', 500, 'WRITE');
  server.takeEffects();
  server.clock.advance(499);
  expect(server.takeEffects()).toEqual([]);
  server.clock.advance(200);
  expect(await job).toMatchObject({ payload: 'a' });
});

test('leases outlast a restart and a failover', async () => {
  await queue('PUSH', 'a');
  await queue('PUSH', 'b');
  const [done] = [await pop(), await pop()];
  await server.restart();
  const replica = await startExample(import.meta.url);
  await replicate(server, replica);
  await expect(replica.call('QUEUE', 'POP', 'mail')).rejects.toMatchObject({ code: 'READONLY' });
  await replica.call('REPLICAOF', 'NO', 'ONE');
  expect(await replica.call('QUEUE', 'ACK', 'mail', done.receipt)).toBe(1);
  replica.clock.advance(30_000);
  expect(toJob(await replica.call('QUEUE', 'POP', 'mail'))).toMatchObject({ payload: 'b', attempt: 2 });
});

test('a key of another type, or one that ACL forbids, is refused before any write', async () => {
  await server.call('SET', 'mail:dead', 'text');
  server.takeEffects();
  await expect(queue('PUSH', 'a')).rejects.toMatchObject({ code: 'WRONGTYPE' });
  await server.call('ACL', 'SETUSER', 'narrow', 'on', 'nopass', '+@all', '~mail');
  await server.call('AUTH', 'narrow', 'any');
  await expect(queue('PUSH', 'a')).rejects.toThrow("'mail:jobs'");
  expect(server.takeEffects()).toEqual([]);
});

test('a job whose record is lost does not hold up the queue', async () => {
  await queue('PUSH', 'lost');
  await server.call('DEL', 'mail:jobs');
  await queue('PUSH', 'kept');
  expect(await pop()).toMatchObject({ payload: 'kept' });
});
