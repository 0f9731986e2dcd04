// What is measured on graftkv alone: how its costs change with the size of the data.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Command,
  drive,
  fill,
  GET,
  KEY,
  loadModule,
  median,
  millisecondsFor,
  padded,
  SET,
  VALUE,
} from './load.ts';
import { BenchServer, until } from './servers.ts';

export interface Finding {
  title: string;
  figure: string;
  target?: string;
  isMet?: boolean;
}

const MILLION = 1e6;
const megabytes = (bytes: number) => `${Math.round(bytes / 2 ** 20)} MB`;
const thousands = (rate: number) => `${Math.round(rate / 1000)}k/s`;

async function rate(server: BenchServer, command: Command, keys: number, requests = 5e5) {
  const rates = [];
  while (rates.length < 3) rates.push((await drive(server, command, { keys, requests })).value);
  return median(rates);
}

/** The time for one client's PING, again and again until `work` is done, in rising order. */
async function pingsDuring({ client }: BenchServer, work: Promise<unknown>) {
  const times = [];
  let isDone = false;
  work.finally(() => {
    isDone = true;
  });
  while (!isDone) times.push(await millisecondsFor(() => client.call('PING')));
  await work;
  return times.sort((a, b) => a - b);
}

async function measureKeys(count: number) {
  return new BenchServer('ours').during(async (server) => {
    const before = server.residentBytes;
    // One lightly pipelined client, so that its slowest reply is the server's longest pause and not a queue.
    const { max } = await drive(server, SET, {
      keys: 1.6 * count,
      requests: 1.6 * count,
      clients: 1,
      pipeline: 128,
    });
    const bytes = (server.residentBytes - before) / (await server.client.call('DBSIZE'));
    return {
      pause: max,
      bytes,
      get: await rate(server, GET, 1.6 * count, MILLION),
      set: await rate(server, [...SET, 'XX'], 1.6 * count, MILLION),
    };
  });
}

async function tenMillionKeys(): Promise<Finding[]> {
  const [small, large] = [await measureKeys(MILLION), await measureKeys(10 * MILLION)];
  const throughput = (name: 'get' | 'set') => ({
    title: `${name.toUpperCase()} with 10 million keys, against 1 million`,
    figure: `${(large[name] / small[name]).toFixed(2)}x (${thousands(large[name])})`,
    target: 'at least 0.75x',
    isMet: large[name] >= 0.75 * small[name],
  });
  const bytes = `${Math.round(large.bytes)} B, against ${Math.round(small.bytes)} B`;
  return [
    throughput('get'),
    throughput('set'),
    {
      title: 'Bytes a key with 10 million, against 1 million',
      figure: bytes,
      target: 'no more',
      isMet: large.bytes <= 1.05 * small.bytes,
    },
    {
      title: 'Longest pause while growing to 10 million keys',
      figure: `${large.pause} ms`,
      target: 'at most 20 ms',
      isMet: large.pause <= 20,
    },
  ];
}

const MEMBER = 'member:__rand_int__';
const COLLECTIONS = {
  list: {
    add: (i) => ['RPUSH', 'list', i],
    cost: 'O(1)',
    operation: ['LMOVE', 'list', 'list', 'LEFT', 'RIGHT'],
  },
  hash: {
    add: (i) => ['HSET', 'hash', `member:${padded(i)}`, i],
    cost: 'O(1)',
    operation: ['HGET', 'hash', MEMBER],
  },
  set: {
    add: (i) => ['SADD', 'set', `member:${padded(i)}`],
    cost: 'O(1)',
    operation: ['SISMEMBER', 'set', MEMBER],
  },
  sortedSet: {
    add: (i) => ['ZADD', 'sortedSet', i, `member:${padded(i)}`],
    cost: 'O(log n)',
    operation: ['ZRANK', 'sortedSet', MEMBER],
  },
  stream: {
    add: (i) => ['XADD', 'stream', `${i}-1`, 'n', i],
    cost: 'O(log n)',
    operation: ['XRANGE', 'stream', '__rand_int__', '+', 'COUNT', 1],
  },
};

async function walk(server: BenchServer, view: string): Promise<Finding> {
  const ms = await millisecondsFor(() => server.client.call('BENCH.WALK', view, view));
  return {
    title: `A module walks a ${view.replace('dS', 'd s')} of a million`,
    figure: `${Math.round(ms)} ms`,
  };
}

async function collections(server: BenchServer): Promise<Finding[]> {
  const findings = [];
  await loadModule(server);
  for (const [view, { add, cost, operation }] of Object.entries(COLLECTIONS)) {
    await fill(server, MILLION / 10, add);
    const small = await rate(server, operation, MILLION / 10, 2e5);
    await fill(server, 0.9 * MILLION, (i) => add(i + MILLION / 10));
    const growth = small / (await rate(server, operation, MILLION, 2e5));
    const title = `Cost of ${operation[0]}, ${cost}, with a million elements against 100,000`;
    findings.push(
      { title, figure: `${growth.toFixed(2)}x`, target: 'at most 2x', isMet: growth <= 2 },
      await walk(server, view),
    );
    await server.client.call('FLUSHALL');
  }
  await server.client.call('DEBUG POPULATE 1000000');
  return [...findings, await walk(server, 'keyspace')];
}

function latency(title: string, p99: number): Finding {
  return { title, figure: `${p99.toFixed(1)} ms`, target: 'under 10 ms', isMet: p99 < 10 };
}

async function massExpiry(server: BenchServer): Promise<Finding[]> {
  const empty = server.residentBytes;
  const due = Date.now() + 6000;
  await drive(server, [...SET, 'PXAT', due], { keys: 1e9 });
  const full = server.residentBytes - empty;
  await sleep(due - Date.now());
  const pings = await pingsDuring(
    server,
    until('all have expired', async () => (await server.client.call('DBSIZE')) === 0),
  );
  const took = Date.now() - due;
  await sleep(5000);
  const left = server.residentBytes - empty;
  const figure = `${megabytes(left)} of ${megabytes(full)}`;
  return [
    latency(
      `p99 while a million keys expire at once, over ${(took / 1000).toFixed(1)} s`,
      pings[Math.floor(0.99 * pings.length)],
    ),
    {
      title: 'Their resident memory still held 5 s later',
      figure,
      target: 'under half',
      isMet: left < full / 2,
    },
  ];
}

async function massExpiryBothWays(): Promise<Finding[]> {
  const findings = await new BenchServer('ours').during(massExpiry);
  const [, held] = await new BenchServer('ours', [], { MALLOC_MMAP_THRESHOLD_: '65536' }).during(massExpiry);
  return [...findings, { ...held, title: 'The same with `MALLOC_MMAP_THRESHOLD_=65536`' }];
}

async function eviction(server: BenchServer): Promise<Finding[]> {
  await server.client.call('CONFIG SET maxmemory 64mb maxmemory-policy allkeys-lru');
  const evict = () => drive(server, ['SET', KEY, VALUE], { keys: 1e9, requests: 1.5 * MILLION });
  await evict();
  const before = server.residentBytes;
  const { p99, value } = await evict();
  const growth = server.residentBytes - before;
  return [
    latency(`p99 of SET under steady eviction, at ${thousands(value)}`, p99),
    {
      title: 'Resident growth over 1.5 million evictions',
      figure: megabytes(growth),
      target: 'under 16 MB',
      isMet: growth < 2 ** 24,
    },
  ];
}

async function startUp(): Promise<Finding[]> {
  const times = [];
  while (times.length < 5) {
    const started = performance.now();
    await new BenchServer('ours').during(async () => times.push(performance.now() - started));
  }
  const ms = Math.round(median(times));
  return [
    { title: 'From launch to the first reply', figure: `${ms} ms`, target: 'under 300 ms', isMet: ms < 300 },
  ];
}

const onNewServer = (study: (server: BenchServer) => Promise<Finding[]>) => () =>
  new BenchServer('ours').during(study);

export const studies: Record<string, () => Promise<Finding[]>> = {
  'ten-million': tenMillionKeys,
  collections: onNewServer(collections),
  expiry: massExpiryBothWays,
  eviction: onNewServer(eviction),
  start: startUp,
};
