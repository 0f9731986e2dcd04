import { FlowProducer, type Processor, Queue, QueueEvents, Worker, type WorkerOptions } from 'bullmq';
import { Redis } from 'ioredis';
import { expect } from 'vitest';
import { test as serverTest } from '../support/server.ts';

const QUEUE = 'jobs';

interface Bull {
  queue: Queue;
  events: QueueEvents;
  flows: FlowProducer;
  work(processor: Processor, options?: Partial<WorkerOptions>): void;
}

const test = serverTest.extend<{ bull: Bull }>({
  async bull({ start }, use) {
    const { port } = await start();
    const connection = new Redis({ port, host: '127.0.0.1', maxRetriesPerRequest: null });
    const queue = new Queue(QUEUE, { connection });
    const events = new QueueEvents(QUEUE, { connection, lastEventId: '0' });
    const flows = new FlowProducer({ connection });
    const workers: Worker[] = [];
    const errors: Error[] = [];
    await events.waitUntilReady();
    await use({
      queue,
      events,
      flows,
      work(processor, options) {
        workers.push(
          new Worker(QUEUE, processor, { ...options, connection }).on('error', (error) => errors.push(error)),
        );
      },
    });
    for (const part of [...workers, events, flows, queue]) await part.close();
    connection.disconnect();
    expect(errors).toEqual([]);
  },
});

test('a job carries its data to a worker, and its result back', async ({ bull }) => {
  bull.work(async ({ data }) => ({ echoed: data }));
  const data = { text: 'é😀', list: [1, 2.5, null], time: 1_700_000_000_000 };
  const job = await bull.queue.add('echo', data);
  expect(await job.waitUntilFinished(bull.events)).toEqual({ echoed: data });
  expect(await job.getState()).toBe('completed');
});

test('a delayed job waits for its time, unless it is promoted', async ({ bull }) => {
  const late = await bull.queue.add('late', {}, { delay: 3_600_000 });
  const soon = await bull.queue.add('soon', {}, { delay: 200 });
  bull.work(async () => Date.now());
  expect(await soon.waitUntilFinished(bull.events)).toBeGreaterThanOrEqual(soon.timestamp + 200);
  expect(await late.getState()).toBe('delayed');
  await late.promote();
  await late.waitUntilFinished(bull.events);
});

test('jobs run in the order of their priorities', async ({ bull }) => {
  const priorities = [3, 2_000_000, 1, 2];
  const jobs = await bull.queue.addBulk(
    priorities.map((priority) => ({ name: 'job', data: priority, opts: { priority } })),
  );
  const order: number[] = [];
  bull.work(async ({ data }) => order.push(data));
  await jobs[1].waitUntilFinished(bull.events);
  expect(order).toEqual([1, 2, 3, 2_000_000]);
});

test('a job is retried until it succeeds or has no attempts left', async ({ bull }) => {
  bull.work(async ({ attemptsMade }) => {
    if (attemptsMade < 2) throw new Error(`attempt ${attemptsMade + 1} failed`);
    return attemptsMade + 1;
  });
  const patient = await bull.queue.add('patient', {}, { attempts: 3, backoff: { type: 'fixed', delay: 20 } });
  expect(await patient.waitUntilFinished(bull.events)).toBe(3);
  const hasty = await bull.queue.add('hasty', {}, { attempts: 2 });
  await expect(hasty.waitUntilFinished(bull.events)).rejects.toThrow('attempt 2 failed');
});

test('a rate limit holds jobs back until it is lifted', async ({ bull }) => {
  const jobs = await bull.queue.addBulk([1, 2, 3].map((data) => ({ name: 'job', data })));
  bull.work(async () => {}, { limiter: { max: 2, duration: 3_600_000 } });
  await jobs[1].waitUntilFinished(bull.events);
  expect(await bull.queue.getRateLimitTtl(2)).toBeGreaterThan(0);
  expect(await jobs[2].getState()).toBe('waiting');
  await bull.queue.removeRateLimitKey();
  bull.work(async () => {}, { limiter: { max: 2, duration: 3_600_000 } });
  await jobs[2].waitUntilFinished(bull.events);
});

test("a flow's parent runs after its children, with their results", async ({ bull }) => {
  bull.work(async (job) =>
    Object.values<number>(await job.getChildrenValues()).reduce((sum, part) => sum + part, job.data),
  );
  const node = (data: number, children = []) => ({ name: 'sum', queueName: QUEUE, data, children });
  const { job } = await bull.flows.add(node(1, [node(20), node(300, [node(4000)])]));
  expect(await job.waitUntilFinished(bull.events)).toBe(4321);
});
