import { getHeapStatistics } from 'node:v8';
import { type CommandDeclaration, command } from '../../execution/command.ts';
import { collectGarbage } from '../../execution/heap.ts';
import { keyAt } from '../../execution/key-specs.ts';
import {
  humanBytes,
  type MemoryParts,
  type MemoryReport,
  measureMemory,
} from '../../execution/memory-report.ts';
import { errors, fail } from '../../resp/errors.ts';
import { integer, keyword, Options } from '../arguments.ts';
import { container } from '../container.ts';
import { Double, replyWithStructure, type Structure } from '../structure.ts';

/** What a key takes up in its database's index. */
const INDEX_SLOT_BYTES = 8;
/** Less than this is not worth an operator's time, whatever its share. */
const NOTICEABLE_BYTES = 32 * 2 ** 20;

function describeStatistics({ keyspace }: MemoryParts, report: MemoryReport): Structure {
  const databases = keyspace.databases
    .filter(({ size }) => size > 0)
    .map(({ id, table }) => [
      `db.${id}`,
      { 'overhead.hashtable.main': table.index.bytes, 'overhead.hashtable.expires': table.expiries.bytes },
    ]);
  return {
    'peak.allocated': report.peak,
    'total.allocated': report.used,
    'startup.allocated': report.startup,
    'clients.slaves': report.replicaBuffers,
    'clients.normal': report.clientBuffers,
    ...Object.fromEntries(databases),
    'overhead.total': report.overhead,
    'keys.count': report.keys,
    'keys.bytes-per-key': Math.floor((report.used - report.startup) / (report.keys || 1)),
    'dataset.bytes': report.dataset,
    'dataset.percentage': new Double((100 * report.dataset) / (report.used - report.startup || 1)),
    'peak.percentage': new Double((100 * report.used) / report.peak),
    'allocator.allocated': report.slabsUsed,
    'allocator.active': report.slabsReserved,
    'allocator-fragmentation.ratio': new Double(report.slabsReserved / report.slabsUsed || 1),
    'allocator-fragmentation.bytes': report.slabsReserved - report.slabsUsed,
    fragmentation: new Double(report.resident / report.used),
    'fragmentation.bytes': report.resident - report.used,
  };
}

function diagnose(report: MemoryReport): string {
  const { used, peak, slabsUsed, slabsReserved, clientBuffers, replicaBuffers, heapUsed, heapLimit } = report;
  const stands = (bytes: number, limit: number): boolean => bytes > NOTICEABLE_BYTES && bytes > limit;
  const findings = [
    stands(peak, 1.5 * used) &&
      `Use peaked at ${humanBytes(peak)}; the process may not have given all of it back.`,
    stands(slabsReserved - slabsUsed, 0.4 * slabsUsed) &&
      `${humanBytes(slabsReserved - slabsUsed)} of slabs stand empty, for new values of the sizes that were deleted.`,
    stands(clientBuffers, used / 10) &&
      `Clients hold ${humanBytes(clientBuffers)} of buffers; see CLIENT LIST.`,
    stands(replicaBuffers, 0) && `Replicas have ${humanBytes(replicaBuffers)} still to read.`,
    stands(heapUsed, heapLimit / 2) &&
      "Node's heap is over half full; raise --max-old-space-size in NODE_OPTIONS.",
  ].filter(Boolean);
  return `${findings.join('\n') || 'No memory problem was found.'}\n`;
}

export function memoryCommand(parts: MemoryParts): CommandDeclaration {
  return container('memory', { summary: 'Shows where memory goes.' }, [
    command('usage', {
      summary:
        'Returns the bytes that a key and its value take up. The figure is exact, so SAMPLES has no effect.',
      syntax: 'key [SAMPLES count:integer]',
      arity: -3,
      flags: ['readonly'],
      keys: [keyAt(2)],
      run({ db, reply }, argv) {
        const options = new Options(argv, 3);
        for (const word of options.words()) {
          keyword(word, ['SAMPLES']);
          if (integer(options.value()) < 0) fail(errors.syntax);
        }
        const entry = db.peek(argv[2]);
        if (entry === undefined) reply.null();
        else reply.integer(Math.ceil(entry.memoryUsage) + INDEX_SLOT_BYTES);
      },
    }),

    command('stats', {
      summary: 'Returns the memory in use, by what uses it.',
      arity: 2,
      run: ({ reply }) => replyWithStructure(reply, describeStatistics(parts, measureMemory(parts))),
    }),

    command('doctor', {
      summary: 'Describes memory problems in words.',
      arity: 2,
      run: ({ reply }) => reply.verbatim(diagnose(measureMemory(parts))),
    }),

    command('malloc-stats', {
      summary: "Returns V8's figures for Node's heap.",
      arity: 2,
      flags: ['allow-loading'],
      run({ reply }) {
        const lines = Object.entries(getHeapStatistics()).map(([name, value]) => `${name}: ${value}\n`);
        reply.verbatim(lines.join(''));
      },
    }),

    command('purge', {
      summary: 'Collects garbage now, which gives the memory of deleted keys back.',
      arity: 2,
      flags: ['allow-loading'],
      run({ reply }) {
        collectGarbage();
        reply.ok();
      },
    }),
  ]);
}
