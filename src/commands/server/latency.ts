import { type Command, type CommandDeclaration, command } from '../../execution/command.ts';
import type { Core } from '../../execution/core.ts';
import type { LatencyMonitor, LatencySeries } from '../../execution/latency-monitor.ts';
import { fail } from '../../resp/errors.ts';
import { container } from '../container.ts';
import { replyWithStructure, type Structure } from '../structure.ts';

const FLAGS = ['admin', 'deny-script', 'allow-loading', 'allow-stale'] as const;
const GRAPH_ROWS = 4;
const GRAPH_COLUMNS = 80;

const ADVICE = new Map([
  [
    'command',
    'SLOWLOG GET names the commands. Those that walk a large key or the whole keyspace are the usual cause.',
  ],
  [
    'fast-command',
    'These commands do little work, so suspect a busy machine, swapping or a garbage collection.',
  ],
  ['expire-cycle', 'Many keys expired at one moment, or a module does slow work when they do.'],
  [
    'eviction-cycle',
    'A large write or a lower maxmemory evicted many keys; lower maxmemory-eviction-tenacity.',
  ],
]);

/** One column a sample, the newest on the right. */
function graph(event: string, series: LatencySeries, nowSeconds: number): string {
  const samples = series.samples.slice(-GRAPH_COLUMNS);
  const values = samples.map(({ milliseconds }) => milliseconds);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const heights = values.map(
    (value) => 1 + Math.round(((value - low) / (high - low || 1)) * (GRAPH_ROWS - 1)),
  );
  const rows = Array.from({ length: GRAPH_ROWS }, (_, row) =>
    heights.map((height) => (height >= GRAPH_ROWS - row ? '#' : ' ')).join(''),
  );
  const ages = [samples[0], samples[samples.length - 1]].map(({ unixSeconds }) => nowSeconds - unixSeconds);
  const heading = `${event} - high ${high} ms, low ${low} ms (all time high ${series.worst} ms)`;
  return [heading, '-'.repeat(GRAPH_COLUMNS), ...rows, `from ${ages[0]} s to ${ages[1]} s ago`, ''].join(
    '\n',
  );
}

function diagnose({ events, threshold }: LatencyMonitor): string {
  if (events.size === 0) {
    return Number.isFinite(threshold)
      ? `No stall of ${threshold} ms or more has been seen.\n`
      : 'The latency monitor is off. Turn it on with CONFIG SET latency-monitor-threshold <milliseconds>.\n';
  }
  const paragraphs = [...events].map(([event, { samples, worst }]) => {
    const mean = Math.round(
      samples.reduce((sum, { milliseconds }) => sum + milliseconds, 0) / samples.length,
    );
    return `${event}: ${samples.length} latency spikes (average ${mean} ms, worst ${worst} ms). ${ADVICE.get(event) ?? ''}`;
  });
  return `${paragraphs.map((text) => text.trim()).join('\n')}\n`;
}

function histogramsOf(commands: readonly Command[]): Structure {
  const entries = commands.flatMap(({ name, statistics: { histogram } }): [string, Structure][] =>
    histogram === undefined
      ? []
      : [[name, { calls: histogram.total, histogram_usec: histogram.cumulative() }]],
  );
  return new Map(entries);
}

export function latencyCommand({ latency, table }: Pick<Core, 'latency' | 'table'>): CommandDeclaration {
  const { events } = latency;
  return container('latency', { summary: 'Shows how long commands take, and when the server stalled.' }, [
    command('latest', {
      summary: "Returns each event's latest stall, its worst, and the sum and the number of all.",
      arity: 2,
      flags: FLAGS,
      run({ reply }) {
        const rows = [...events].map(([event, { samples, worst, total, count }]) => {
          const { unixSeconds, milliseconds } = samples[samples.length - 1];
          return [event, unixSeconds, milliseconds, worst, total, count];
        });
        replyWithStructure(reply, rows);
      },
    }),

    command('history', {
      summary: "Returns an event's recent stalls.",
      syntax: 'event',
      arity: 3,
      flags: FLAGS,
      run({ reply }, [, , event]) {
        const samples = events.get(event)?.samples ?? [];
        replyWithStructure(
          reply,
          samples.map(({ unixSeconds, milliseconds }) => [unixSeconds, milliseconds]),
        );
      },
    }),

    command('graph', {
      summary: "Draws an event's recent stalls.",
      syntax: 'event',
      arity: 3,
      flags: FLAGS,
      run({ reply, unit }, [, , event]) {
        const series = events.get(event) ?? fail(`ERR No samples available for event '${event}'`);
        reply.verbatim(graph(event, series, Math.floor(unit.now / 1000)));
      },
    }),

    command('doctor', {
      summary: 'Describes the stalls in words, with their likely causes.',
      arity: 2,
      flags: FLAGS,
      run: ({ reply }) => reply.verbatim(diagnose(latency)),
    }),

    command('reset', {
      summary: 'Forgets the stalls of some events, or of all.',
      syntax: '[event...]',
      arity: -2,
      flags: FLAGS,
      run({ reply }, [, , ...names]) {
        const chosen = names.length === 0 ? [...events.keys()] : names;
        reply.integer(chosen.filter((name) => events.delete(name)).length);
      },
    }),

    command('histogram', {
      summary: 'Returns how many calls of some commands, or of all, ended within 1, 2, 4... microseconds.',
      syntax: '[command...]',
      arity: -2,
      flags: FLAGS,
      run({ reply }, [, , ...names]) {
        const named = names
          .flatMap((name) => table.getByFullName(name) ?? [])
          .flatMap((each) => [each, ...(each.subcommands?.values() ?? [])]);
        replyWithStructure(reply, histogramsOf(names.length === 0 ? table.all() : named));
      },
    }),
  ]);
}
