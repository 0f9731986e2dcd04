import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import type { BenchServer } from './servers.ts';

export const KEY = 'key:__rand_int__';
export const VALUE = 'v'.repeat(32);
export const SET = ['SET', KEY, VALUE];
export const GET = ['GET', KEY];

export type Command = (string | number)[];

export interface Load {
  clients?: number;
  pipeline?: number;
  requests?: number;
  /** How many values `__rand_int__` takes. */
  keys?: number;
}

/** One round on one side. Latencies are in milliseconds. */
export interface Sample {
  value: number;
  p50?: number;
  p99?: number;
  max?: number;
}

/** Requests a second under redis-benchmark. */
export async function drive({ port }: BenchServer, command: Command, load: Load = {}): Promise<Sample> {
  const { clients = 50, pipeline = 16, requests = pipeline > 1 ? 1e6 : 1e5, keys = 1e6 } = load;
  const flags = [
    '-h',
    '127.0.0.1',
    '-p',
    port,
    '-c',
    clients,
    '-P',
    pipeline,
    '-n',
    requests,
    '-r',
    keys,
    '--csv',
  ];
  const { stdout } = await promisify(execFile)('redis-benchmark', [...flags, ...command].map(String));
  const [value, , , p50, , p99, max] = stdout.trim().split('","').slice(-7).map(Number.parseFloat);
  return { value, p50, p99, max };
}

/** Sends `count` commands, each made from its index, a batch at a time. */
export async function fill({ client }: BenchServer, count: number, commandAt: (index: number) => Command) {
  for (let from = 0; from < count; from += 5000) {
    client.socket.cork();
    const batch = Array.from({ length: Math.min(5000, count - from) }, (_, i) =>
      client.call(...commandAt(from + i)),
    );
    client.socket.uncork();
    await Promise.all(batch);
  }
}

/** An index as `__rand_int__` spells it. */
export const padded = (index: number) => String(index).padStart(12, '0');

export const loadModule = ({ client }: BenchServer, ...args: string[]) =>
  client.call('MODULE', 'LOAD', resolve('test/bench/module.ts'), ...args);

export async function millisecondsFor(work: () => Promise<unknown>) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

export const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];
