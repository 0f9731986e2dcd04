// Mixed load, passing clients and module reloads on one server for a long time. Its memory must stay flat.
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BenchServer } from '../bench/servers.ts';
import type { TestClient } from '../support/client.ts';
import { WORKLOAD_MODULE, WORKLOAD_SETUP } from '../support/workload.ts';
import { Load } from './load.ts';

const SAMPLES = 30;
const RELOADS_A_MINUTE = 1000 / 30;
/** Work is followed by a rest this many times as long, which keeps the run under a quarter of one core. */
const REST = 4;
/** The last third of the run may need this much more memory than the middle third. The first is for warming up. */
const ALLOWED_GROWTH = { rss: 1.1, heap: 1.05 };

type Sample = Record<'rss' | 'heap' | 'store', number>;

/** In megabytes, with the garbage collected. */
async function measure(client: TestClient): Promise<Sample> {
  await client.call('MEMORY PURGE');
  const megabytes = async (field: string) => Number(await client.info(field)) / 2 ** 20;
  return {
    rss: await megabytes('used_memory_rss'),
    heap: await megabytes('node_heap_used'),
    store: await megabytes('used_memory'),
  };
}

function printRow(...cells: (string | number)[]) {
  console.log(cells.map((cell) => String(cell).padStart(12)).join(''));
}

function isFlat(samples: Sample[], figure: 'rss' | 'heap') {
  const medianOfThird = (third: number) => {
    const part = samples.slice((third * SAMPLES) / 3, ((third + 1) * SAMPLES) / 3);
    return part.map((sample) => sample[figure]).sort((a, b) => a - b)[part.length >> 1];
  };
  const [middle, last] = [medianOfThird(1), medianOfThird(2)];
  const holds = last <= middle * ALLOWED_GROWTH[figure];
  console.log(
    `${figure}: ${middle.toFixed(1)} MB, then ${last.toFixed(1)} MB: ${holds ? 'flat' : 'GROWING'}`,
  );
  return holds;
}

async function endure({ client, port }: BenchServer, minutes: number) {
  for (const argv of WORKLOAD_SETUP) await client.call(...argv);
  const load = new Load(port);
  const samples: Sample[] = [];
  const started = performance.now();
  let reloads = 0;
  printRow('minute', 'commands', 'connections', 'reloads', 'RSS MB', 'heap MB', 'store MB');
  while (samples.length < SAMPLES) {
    const roundStarted = performance.now();
    const minute = Math.min(minutes, (roundStarted - started) / 60_000);
    await load.round();
    for (; reloads < Math.round(minute * RELOADS_A_MINUTE); reloads++)
      await client.call('MODULE RELOAD mixed');
    if (minute / minutes >= (samples.length + 1) / SAMPLES) {
      const sample = await measure(client);
      samples.push(sample);
      const sizes = Object.values(sample).map((megabytes) => megabytes.toFixed(1));
      printRow(minute.toFixed(1), load.commands, load.connections, reloads, ...sizes);
    }
    await sleep(REST * (performance.now() - roundStarted));
  }
  return [isFlat(samples, 'rss'), isFlat(samples, 'heap')].every(Boolean);
}

/** Whether memory stayed flat. */
export function runEndurance(minutes: number) {
  const persistence = ['--appendonly', 'yes', '--auto-aof-rewrite-min-size', '4mb', '--save', '60 1'];
  const server = new BenchServer('ours', [...persistence, '--loadmodule', resolve(WORKLOAD_MODULE)]);
  return server.during(() => endure(server, minutes));
}
