import { command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { type StreamEntry, type StreamValue, streamType } from '../../store/types/stream.ts';
import type { Consumer, ConsumerGroup } from '../../store/types/stream-group.ts';
import { formatId, MAX_ID, MIN_ID } from '../../store/types/stream-id.ts';
import { integer, Options } from '../arguments.ts';
import { container, failSubcommandSyntax } from '../container.ts';
import { replyWithStructure, type Structure } from '../structure.ts';
import { namedGroup } from './groups.ts';
import { replyWithRange, take } from './replies.ts';

const DEFAULT_FULL_COUNT = 10;

type Fields = Record<string, Structure>;

function describeEntry(entry: StreamEntry | undefined): Structure {
  return entry === undefined ? null : [formatId(entry.id), entry.fields];
}

function describeCounters(stream: StreamValue): Fields {
  return {
    length: stream.length,
    // Clients expect Valkey's two figures. Here the blocks hang from one list, which stands for the root.
    'radix-tree-keys': stream.blockCount,
    'radix-tree-nodes': stream.blockCount + 1,
    'last-generated-id': formatId(stream.lastId),
    'max-deleted-entry-id': formatId(stream.maxDeletedId),
    'entries-added': stream.entriesAdded,
    'recorded-first-entry-id': formatId(stream.firstId),
  };
}

function describeProgress(stream: StreamValue, group: ConsumerGroup): Fields {
  return {
    'last-delivered-id': formatId(group.lastId),
    'entries-read': group.entriesRead ?? null,
    lag: stream.lagOf(group) ?? null,
  };
}

function describeBriefly(stream: StreamValue): Fields {
  return {
    ...describeCounters(stream),
    groups: stream.groupCount,
    'first-entry': describeEntry(stream.firstEntry),
    'last-entry': describeEntry(stream.lastEntry),
  };
}

/** The entries are sent as they are read, since they may be the whole stream. */
function replyInFull(reply: ReplySink, stream: StreamValue, limit: number): void {
  const counters = Object.entries(describeCounters(stream));
  reply.map(counters.length + 2);
  for (const part of counters.flat()) replyWithStructure(reply, part);
  reply.bulk('entries');
  replyWithRange(reply, { stream, start: MIN_ID, end: MAX_ID, length: Math.min(stream.length, limit) });
  reply.bulk('groups');
  replyWithStructure(
    reply,
    stream.groups.map((group) => describeGroupInFull(stream, group, limit)),
  );
}

function describeGroupInFull(stream: StreamValue, group: ConsumerGroup, limit: number): Fields {
  return {
    name: group.name,
    ...describeProgress(stream, group),
    'pel-count': group.pendingCount,
    pending: describePending(group, limit),
    consumers: group.consumers.map((consumer) => ({
      name: consumer.name,
      'seen-time': consumer.seenTime,
      'active-time': consumer.activeTime ?? -1,
      'pel-count': consumer.pendingCount,
      pending: describePending(group, limit, consumer),
    })),
  };
}

/** A consumer's own list leaves out its name. */
function describePending(group: ConsumerGroup, limit: number, owner?: Consumer): Structure {
  return Array.from(take(group.pending(MIN_ID, MAX_ID, owner), limit), (entry) => [
    formatId(entry.id),
    ...(owner === undefined ? [entry.consumer.name] : []),
    entry.deliveryTime,
    entry.deliveryCount,
  ]);
}

/** How many items each list of the full form may have. */
function parseFullLimit(argv: Argv): number {
  const options = new Options(argv, 3);
  if (!options.accept('FULL')) failSubcommandSyntax(argv);
  if (options.remaining === 0) return DEFAULT_FULL_COUNT;
  if (options.remaining !== 2 || !options.accept('COUNT')) failSubcommandSyntax(argv);
  const count = integer(options.value());
  return count < 0 ? DEFAULT_FULL_COUNT : count || Number.POSITIVE_INFINITY;
}

function describeGroup(stream: StreamValue, group: ConsumerGroup): Fields {
  const { name, consumerCount, pendingCount } = group;
  return { name, consumers: consumerCount, pending: pendingCount, ...describeProgress(stream, group) };
}

function describeConsumer({ name, pendingCount, seenTime, activeTime }: Consumer, now: number): Fields {
  const inactive = activeTime === undefined ? -1 : Math.max(now - activeTime, 0);
  return { name, pending: pendingCount, idle: Math.max(now - seenTime, 0), inactive };
}

function viewStream({ db }: CommandContext, key: string): StreamValue {
  return db.view(key, streamType) ?? fail(errors.noSuchKey);
}

export const infoCommand = container('xinfo', { summary: 'Describes a stream and its groups.' }, [
  command('stream', {
    summary: 'Describes a stream, and with FULL its entries, groups and consumers too.',
    syntax: 'key [FULL [COUNT count:integer]]',
    arity: -3,
    flags: ['readonly'],
    keys: [keyAt(2, 'read')],
    run(context, argv) {
      const stream = viewStream(context, argv[2]);
      if (argv.length === 3) replyWithStructure(context.reply, describeBriefly(stream));
      else replyInFull(context.reply, stream, parseFullLimit(argv));
    },
  }),

  command('groups', {
    summary: 'Lists the groups of a stream.',
    syntax: 'key',
    arity: 3,
    flags: ['readonly'],
    keys: [keyAt(2, 'read')],
    run(context, [, , key]) {
      const stream = viewStream(context, key);
      const groups = stream.groups.map((group) => describeGroup(stream, group));
      replyWithStructure(context.reply, groups);
    },
  }),

  command('consumers', {
    summary: 'Lists the consumers of a group.',
    syntax: 'key group',
    arity: 4,
    flags: ['readonly'],
    keys: [keyAt(2, 'read')],
    run(context, argv) {
      const group = namedGroup(viewStream(context, argv[2]), argv);
      const consumers = group.consumers.map((consumer) => describeConsumer(consumer, context.unit.now));
      replyWithStructure(context.reply, consumers);
    },
  }),
]);
