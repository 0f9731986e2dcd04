// What is measured on both servers. A row prepares each, and then they take turns at its rounds.
import { setTimeout as sleep } from 'node:timers/promises';
import { Queue, Worker } from 'bullmq';
import { encodeRequest } from '../../src/resp/request-parser.ts';
import { TestClient } from '../support/client.ts';
import {
  type Command,
  drive,
  fill,
  GET,
  KEY,
  type Load,
  loadModule,
  millisecondsFor,
  type Sample,
  SET,
  VALUE,
} from './load.ts';
import { type BenchServer, until } from './servers.ts';

export interface Comparison {
  title: string;
  /** A rate unless stated. For the others, less is better. */
  unit?: 'B' | 'ms';
  /** Ours over the peer's: at least this for a rate, at most this otherwise. */
  target?: number;
  flags?: string[];
  rounds?: number;
  /** Returns one round. */
  prepare(server: BenchServer): Promise<() => Promise<Sample>>;
}

const RESERVE_LUA =
  "if tonumber(redis.call('GET', KEYS[1]) or 0) < 1 then return redis.error_reply('SOLDOUT') end return redis.call('DECRBY', KEYS[1], 1)";
const RESERVE_JS =
  "#!js\nif (Number(redis.call('GET', KEYS[0])) < 1) throw new Error('SOLDOUT'); return redis.call('DECRBY', KEYS[0], 1)";
const LARGE = ['SET', KEY, 'v'.repeat(65_536)];
const LARGE_LOAD = { pipeline: 1, requests: 20_000, keys: 2000 };
const TEN_FIELDS = Array.from({ length: 10 }, (_, i) => [`field${i}`, 'value:__rand_int__']).flat();

const filled = (server: BenchServer) => drive(server, SET);
const populated = ({ client }: BenchServer) => client.call('DEBUG POPULATE 1000000 key 32');

function speed(
  title: string,
  command: Command,
  load: Load = {},
  before?: (server: BenchServer) => Promise<unknown>,
): Comparison {
  return {
    title,
    async prepare(server) {
      await before?.(server);
      return () => drive(server, command, load);
    },
  };
}

/** The same logic each way: read a stock, and take one. The peer always runs it as Lua. */
function reserve(title: string, ours: string | 'module', load: Load): Comparison {
  return {
    title,
    async prepare(server) {
      const source = server.side === 'ours' ? ours : RESERVE_LUA;
      await drive(server, ['SET', KEY, 1e9], { keys: 1000, requests: 50_000 });
      if (source === 'module') await loadModule(server);
      const command =
        source === 'module'
          ? ['BENCH.RESERVE']
          : ['EVALSHA', await server.client.call('SCRIPT', 'LOAD', source), 1];
      return () => drive(server, [...command, KEY], { keys: 1000, ...load });
    },
  };
}

function bytesAKey(title: string, command: Command, requests: number): Comparison {
  const prepare = async (server: BenchServer) => async () => {
    const before = server.residentBytes;
    await drive(server, command, { keys: 1e9, requests });
    await sleep(1000);
    return { value: (server.residentBytes - before) / (await server.client.call('DBSIZE')) };
  };
  return { title, unit: 'B', rounds: 1, prepare };
}

function duration(title: string, round: (server: BenchServer) => Promise<number>): Comparison {
  const prepare = async (server: BenchServer) => {
    await populated(server);
    await server.client.call('SAVE');
    return async () => ({ value: await round(server) });
  };
  return { title, unit: 'ms', target: 2, prepare };
}

async function p99DuringSave(server: BenchServer) {
  await server.client.call('BGSAVE');
  const { p99 } = await drive(server, SET, { pipeline: 1, requests: 20_000 });
  await until('it has saved', async () => (await server.client.info('rdb_bgsave_in_progress')) === '0');
  return p99;
}

async function connectMany(server: BenchServer, count: number, request?: string[]) {
  for (let i = 0; i < count; i++) {
    const { socket } = await TestClient.connect(server.port);
    // Nothing is parsed: this process shares the machine with the server.
    socket.removeAllListeners('data').resume();
    if (request) socket.write(encodeRequest(request));
  }
}

async function bullJobs({ port }: BenchServer): Promise<Sample> {
  const jobs = 3000;
  const connection = { host: '127.0.0.1', port };
  const queue = new Queue('bench', { connection });
  const worker = new Worker('bench', async () => {}, {
    connection,
    concurrency: 50,
    removeOnComplete: { count: 0 },
  });
  let left = jobs;
  const done = new Promise<void>((resolve) => worker.on('completed', () => --left === 0 && resolve()));
  const added = Array.from({ length: jobs }, (_, n) => ({ name: 'job', data: { n } }));
  const ms = await millisecondsFor(() => Promise.all([queue.addBulk(added), done]));
  await Promise.all([worker.close(), queue.close()]);
  return { value: (1000 * jobs) / ms };
}

const subscribed = (how: string) => async (server: BenchServer) =>
  server.side === 'ours' && loadModule(server, how);

export const comparisons: Record<string, Comparison> = {
  set: { ...speed('SET', SET), target: 1 },
  get: { ...speed('GET', GET, {}, filled), target: 1 },
  'get-unpipelined': { ...speed('GET, unpipelined', GET, { pipeline: 1 }, filled), target: 0.9 },
  hset: { ...speed('HSET', ['HSET', KEY, 'field', VALUE], { keys: 1e5 }), target: 0.7 },
  rpush: { ...speed('RPUSH', ['RPUSH', 'list', VALUE]), target: 0.7 },
  zadd: {
    ...speed('ZADD', ['ZADD', 'zset', '__rand_int__', 'member:__rand_int__'], { keys: 1e5, requests: 5e5 }),
    target: 0.7,
  },
  xadd: { ...speed('XADD', ['XADD', 'stream', '*', 'field', VALUE]), target: 0.7 },
  module: { ...reserve("A module's command, against Lua", 'module', {}), target: 1.3 },
  lua: { ...reserve('Lua', RESERVE_LUA, { requests: 3e5 }), target: 0.35 },
  'lua-unpipelined': { ...reserve('Lua, unpipelined', RESERVE_LUA, { pipeline: 1 }), target: 0.7 },
  js: { ...reserve('JavaScript, against Lua', RESERVE_JS, { requests: 3e5 }), target: 0.25 },
  'set-large': speed('SET of 64 KB, unpipelined', LARGE, LARGE_LOAD),
  'get-large': speed('GET of 64 KB, unpipelined', GET, LARGE_LOAD, (server) =>
    drive(server, LARGE, LARGE_LOAD),
  ),
  lrange: speed('LRANGE of 100', ['LRANGE', 'list', 0, 99], { requests: 5e4 }, (server) =>
    fill(server, 1000, () => ['RPUSH', 'list', VALUE]),
  ),
  idle: speed('SET beside 5,000 idle connections', SET, {}, (server) => connectMany(server, 5000)),
  publish: speed('PUBLISH to 100 subscribers', ['PUBLISH', 'news', VALUE], { requests: 3e4 }, (server) =>
    connectMany(server, 100, ['SUBSCRIBE', 'news']),
  ),
  'set-subscribed': speed('SET with a module subscribed, against plain SET', SET, {}, subscribed('listen')),
  'set-job': speed('SET with a job that writes, against plain SET', SET, {}, subscribed('job')),
  'set-aof': { ...speed('SET with appendfsync everysec', SET), flags: ['--appendonly', 'yes'], target: 0.5 },
  bullmq: { title: 'BullMQ jobs', prepare: async (server) => () => bullJobs(server) },
  'memory-strings': { ...bytesAKey('Bytes a key, strings', SET, 3e6), target: 1 },
  'memory-hashes': {
    ...bytesAKey('Bytes a key, hashes of ten fields', ['HSET', KEY, ...TEN_FIELDS], 5e5),
    target: 2,
  },
  save: duration('SAVE of a million keys', ({ client }) => millisecondsFor(() => client.call('SAVE'))),
  load: duration('Start with a million keys', (server) =>
    server.stop().then(() => millisecondsFor(() => server.start())),
  ),
  bgsave: duration('p99 of SET during BGSAVE', p99DuringSave),
};
