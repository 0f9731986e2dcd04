// The commands that list and acknowledge pending entries.
import { command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Argv } from '../../resp/request-parser.ts';
import type { Database } from '../../store/database.ts';
import { type StreamValue, streamType } from '../../store/types/stream.ts';
import type { ConsumerGroup, PendingEntry } from '../../store/types/stream-group.ts';
import { formatId, type StreamId } from '../../store/types/stream-id.ts';
import { integer, Options } from '../arguments.ts';
import { replyWithStructure } from '../structure.ts';
import { intervalEnd, intervalStart, streamId } from './ids.ts';

interface PendingQuery {
  readonly minIdle: number;
  readonly start: StreamId;
  readonly end: StreamId;
  readonly limit: number;
  readonly consumerName: string | undefined;
}

export function noSuchGroup([, key, name]: Argv): never {
  return fail(`NOGROUP No such key '${key}' or consumer group '${name}'`);
}

/** A consumer writes to its group, but reads the stream, so its look-up counts as a hit or a miss. */
export function editForConsumer(db: Database, key: string): StreamValue | undefined {
  db.inspect(key);
  return db.edit(key, streamType);
}

/** The time since a delivery. A primary's clock may be ahead of this one, so it is never negative. */
export function idleTime({ deliveryTime }: PendingEntry, now: number): number {
  return Math.max(now - deliveryTime, 0);
}

function parseQuery(argv: Argv): PendingQuery {
  if (argv.length < 6 || argv.length > 9) fail(errors.syntax);
  const options = new Options(argv, 3);
  const minIdle = options.accept('IDLE') ? integer(options.value()) : 0;
  const [startText, endText, limit] = [options.value(), options.value(), integer(options.value())];
  const consumerName = argv.at(options.position);
  return { minIdle, start: intervalStart(startText), end: intervalEnd(endText), limit, consumerName };
}

function replyWithSummary(reply: ReplySink, group: ConsumerGroup): void {
  const bounds = group.pendingBounds?.map(formatId);
  reply.array(4);
  reply.integer(group.pendingCount);
  reply.bulkOrNull(bounds?.[0]);
  reply.bulkOrNull(bounds?.[1]);
  if (bounds === undefined) return reply.nullArray();
  const holders = group.consumers.filter(({ pendingCount }) => pendingCount > 0);
  reply.array(holders.length);
  for (const { name, pendingCount } of holders) reply.bulks([name, String(pendingCount)]);
}

function replyWithMatches({ reply, unit }: CommandContext, group: ConsumerGroup, query: PendingQuery): void {
  const { minIdle, start, end, limit, consumerName } = query;
  const consumer = consumerName === undefined ? undefined : group.consumer(consumerName);
  if (consumerName !== undefined && consumer === undefined) return reply.array(0);
  const matches: PendingEntry[] = [];
  for (const entry of group.pending(start, end, consumer)) {
    if (matches.length >= limit) break;
    if (idleTime(entry, unit.now) >= minIdle) matches.push(entry);
  }
  reply.array(matches.length);
  for (const entry of matches) {
    const { id, consumer: owner, deliveryCount } = entry;
    replyWithStructure(reply, [formatId(id), owner.name, idleTime(entry, unit.now), deliveryCount]);
  }
}

export const pendingCommands = [
  command('xack', {
    summary: "Takes entries off a group's pending list.",
    syntax: 'key group id...',
    arity: -4,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'update')],
    run({ db, reply, unit }, [, key, name, ...idTexts]) {
      const group = editForConsumer(db, key)?.group(name);
      if (group === undefined) return reply.integer(0);
      const acknowledged = idTexts
        .map((text) => streamId(text))
        .filter((id) => group.deletePending(id)).length;
      if (acknowledged > 0) unit.counted(acknowledged);
      reply.integer(acknowledged);
    },
  }),

  command('xpending', {
    summary: "Sums up a group's pending entries, or lists those between two IDs.",
    syntax: 'key group [[IDLE min-idle-time:integer] start end count:integer [consumer]]',
    arity: -3,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run(context, argv) {
      const query = argv.length === 3 ? undefined : parseQuery(argv);
      const group = context.db.view(argv[1], streamType)?.group(argv[2]) ?? noSuchGroup(argv);
      if (query === undefined) replyWithSummary(context.reply, group);
      else replyWithMatches(context, group, query);
    },
  }),
];
