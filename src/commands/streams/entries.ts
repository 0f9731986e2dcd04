// The commands that read, remove and renumber a stream's entries, with no group involved.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { Int64 } from '../../resp/numbers.ts';
import { type StreamValue, streamType } from '../../store/types/stream.ts';
import { compareIds, MIN_ID, type StreamId } from '../../store/types/stream-id.ts';
import { int64, integer, Options } from '../arguments.ts';
import { intervalEnd, intervalStart, streamId } from './ids.ts';
import { replyWithRange } from './replies.ts';
import { TRIM_SYNTAX, TrimOptions, trimEffect } from './trimming.ts';

function range(name: string, reverse: boolean): CommandDeclaration {
  return command(name, {
    summary: `Returns the entries of a stream between two IDs, ${reverse ? 'newest' : 'oldest'} first.`,
    syntax: `key ${reverse ? 'end start' : 'start end'} [COUNT count:integer]`,
    arity: -4,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, argv) {
      const start = intervalStart(argv[reverse ? 3 : 2]);
      const end = intervalEnd(argv[reverse ? 2 : 3]);
      const options = new Options(argv, 4);
      let limit = Number.POSITIVE_INFINITY;
      for (const word of options.words())
        limit = word === 'COUNT' ? integer(options.value()) : fail(errors.syntax);
      const stream = db.view(argv[1], streamType);
      if (stream === undefined) return reply.array(0);
      if (limit <= 0) return reply.nullArray();
      replyWithRange(reply, { stream, start, end, length: stream.count(start, end, limit), reverse });
    },
  });
}

interface Counters {
  lastId: StreamId;
  entriesAdded?: Int64;
  maxDeletedId?: StreamId;
}

function parseCounters(options: Options): Counters {
  const counters: Counters = { lastId: streamId(options.value()) };
  for (const word of options.words()) {
    if (word === 'ENTRIESADDED') {
      counters.entriesAdded = int64(options.value());
      if (counters.entriesAdded < 0) fail('ERR entries_added must be positive');
    } else if (word === 'MAXDELETEDID') {
      const id = streamId(options.value());
      requireAtLeast(counters.lastId, id, 'the provided max_deleted_entry_id');
      counters.maxDeletedId = compareIds(id, MIN_ID) === 0 ? undefined : id;
    } else {
      fail(errors.syntax);
    }
  }
  return counters;
}

function requireAtLeast(id: StreamId, floor: StreamId, floorName: string): void {
  if (compareIds(id, floor) < 0) fail(`ERR The ID specified in XSETID is smaller than ${floorName}`);
}

function setCounters(stream: StreamValue, counters: Counters): void {
  const { lastId, entriesAdded, maxDeletedId = stream.maxDeletedId } = counters;
  requireAtLeast(lastId, stream.maxDeletedId, 'current max_deleted_entry_id');
  requireAtLeast(lastId, stream.lastEntry?.id ?? MIN_ID, 'the target stream top item');
  if (entriesAdded !== undefined && entriesAdded < stream.length) {
    fail('ERR The entries_added specified in XSETID is smaller than the target stream length');
  }
  stream.lastId = lastId;
  stream.maxDeletedId = maxDeletedId;
  stream.entriesAdded = entriesAdded ?? stream.entriesAdded;
}

export const entryCommands = [
  range('xrange', false),
  range('xrevrange', true),

  command('xlen', {
    summary: 'Returns the number of entries in a stream.',
    syntax: 'key',
    arity: 2,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1)],
    run({ db, reply }, [, key]) {
      reply.integer(db.view(key, streamType)?.length ?? 0);
    },
  }),

  command('xdel', {
    summary: 'Removes entries from a stream.',
    syntax: 'key id...',
    arity: -3,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'delete')],
    run({ db, reply, unit }, [, key, ...idTexts]) {
      const stream = db.edit(key, streamType);
      if (stream === undefined) return reply.integer(0);
      const deleted = idTexts.map((text) => streamId(text)).filter((id) => stream.delete(id)).length;
      reply.integer(deleted);
      if (deleted === 0) return;
      unit.counted(deleted - 1);
      unit.changed(key, 'stream', 'xdel');
    },
  }),

  command('xtrim', {
    summary: 'Removes the oldest entries of a stream, by their number or by ID.',
    syntax: `key ${TRIM_SYNTAX}`,
    arity: -4,
    flags: ['write'],
    keys: [keyAt(1, 'delete')],
    run(context, argv) {
      const { db, reply, unit } = context;
      const [name, key] = argv;
      const options = new Options(argv, 2);
      const trimOptions = new TrimOptions();
      while (options.remaining > 0) if (!trimOptions.accept(options)) fail(errors.syntax);
      const trim =
        trimOptions.resolve(context) ??
        fail('ERR syntax error, XTRIM must be called with a trimming strategy');
      const stream = db.edit(key, streamType);
      const removed = stream?.trim(trim) ?? 0;
      reply.integer(removed);
      if (stream === undefined || removed === 0) return;
      unit.counted(removed - 1);
      unit.changed(key, 'stream', 'xtrim');
      if (trim.approximate) unit.replicate([name, key, ...trimEffect(trim, stream)]);
    },
  }),

  command('xsetid', {
    summary: "Sets a stream's last ID and its counters.",
    syntax: 'key last-id [ENTRIESADDED entries-added:integer] [MAXDELETEDID max-deleted-id]',
    arity: -3,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'update')],
    run({ db, reply, unit }, argv) {
      const key = argv[1];
      const counters = parseCounters(new Options(argv, 2));
      setCounters(db.edit(key, streamType) ?? fail(errors.noSuchKey), counters);
      unit.counted();
      unit.notify(key, 'stream', 'xsetid');
      reply.ok();
    },
  }),
];
