// The commands that pass pending entries to another consumer.
import { command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import { addInt64, INT64_MAX, type Int64 } from '../../resp/numbers.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Argv } from '../../resp/request-parser.ts';
import type { StreamValue } from '../../store/types/stream.ts';
import type { ConsumerGroup } from '../../store/types/stream-group.ts';
import { compareIds, formatId, MIN_ID, type StreamId } from '../../store/types/stream-id.ts';
import { int64, integer, integerBetween, Options } from '../arguments.ts';
import { ConsumerTurn } from './consumer-turn.ts';
import { intervalStart, parseId, streamId } from './ids.ts';
import { editForConsumer, idleTime, noSuchGroup } from './pending.ts';
import { replyWithEntry } from './replies.ts';

const DEFAULT_AUTOCLAIM_COUNT = 100;
/** XAUTOCLAIM looks at this many pending entries for each that it may claim. */
const ATTEMPTS_A_CLAIM = 10;
const LARGEST_AUTOCLAIM_COUNT = INT64_MAX / 16n;

interface Terms {
  minIdle: number;
  deliveryTime: number;
  /** The reply has IDs alone, so this is no delivery and is not counted as one. */
  justId: boolean;
  /** Claims an entry that is not pending too. */
  force?: boolean;
  deliveryCount?: Int64;
  lastId?: StreamId;
}

/** One command's claims. */
class Claim {
  readonly claimed: StreamId[] = [];
  /** Pending entries that turned out to have left the stream. */
  readonly deleted: StreamId[] = [];
  readonly turn: ConsumerTurn;
  private readonly now: number;

  constructor(
    { unit }: CommandContext,
    [, key, , consumerName]: Argv,
    private readonly stream: StreamValue,
    private readonly group: ConsumerGroup,
    private readonly terms: Terms,
  ) {
    this.turn = new ConsumerTurn(unit, key, group, consumerName);
    this.now = unit.now;
  }

  attempt(id: StreamId): void {
    const { minIdle, deliveryTime, deliveryCount, justId, force } = this.terms;
    const pending = this.group.pendingEntry(id);
    if (!this.stream.has(id)) {
      if (pending === undefined) return;
      this.turn.discard(pending);
      this.deleted.push(id);
    } else if (pending === undefined ? force : idleTime(pending, this.now) >= minIdle) {
      const before = pending?.deliveryCount ?? 1;
      this.turn.acquire(id, deliveryTime, deliveryCount ?? addInt64(before, justId ? 0 : 1) ?? before);
      this.claimed.push(id);
    }
  }

  replyWithClaimed(reply: ReplySink): void {
    reply.array(this.claimed.length);
    for (const id of this.claimed) {
      if (this.terms.justId) reply.bulk(formatId(id));
      else replyWithEntry(reply, this.stream.get(id) ?? { id });
    }
  }
}

function editGroup({ db }: CommandContext, argv: Argv): [StreamValue, ConsumerGroup] {
  const stream = editForConsumer(db, argv[1]) ?? noSuchGroup(argv);
  return [stream, stream.group(argv[2]) ?? noSuchGroup(argv)];
}

function defaultTerms(argv: Argv, name: string, now: number): Terms {
  const minIdle = integer(argv[4], `ERR Invalid min-idle-time argument for ${name}`);
  return { minIdle, deliveryTime: now, justId: false };
}

/** The IDs run up to the first argument that is none, and the options follow. */
function parseClaim(argv: Argv, now: number, isEffect: boolean): { ids: StreamId[]; terms: Terms } {
  const terms = defaultTerms(argv, 'XCLAIM', now);
  const ids: StreamId[] = [];
  for (let id = parseId(argv[5]); id !== undefined; id = parseId(argv[5 + ids.length] ?? '')) ids.push(id);
  const options = new Options(argv, 5 + ids.length);
  for (const word of options.words()) {
    const option = argv[options.position - 1];
    const unrecognized = (): never => fail(`ERR Unrecognized XCLAIM option '${option}'`);
    const value = (): string => (options.remaining > 0 ? options.value() : unrecognized());
    const number = (): Int64 => int64(value(), `ERR Invalid ${word} option argument for XCLAIM`);
    if (word === 'FORCE') terms.force = true;
    else if (word === 'JUSTID') terms.justId = true;
    else if (word === 'IDLE') terms.deliveryTime = now - Number(number());
    else if (word === 'TIME') terms.deliveryTime = Number(number());
    else if (word === 'RETRYCOUNT') terms.deliveryCount = number();
    else if (word === 'LASTID') terms.lastId = streamId(value());
    else unrecognized();
  }
  // A client's clock may be a little off, which is no reason to refuse it. A primary's time stands, so that a
  // replica whose clock is behind holds the same data.
  if (terms.deliveryTime < 0 || (terms.deliveryTime > now && !isEffect)) terms.deliveryTime = now;
  if ((terms.deliveryCount ?? 0) < 0) terms.deliveryCount = undefined;
  return { ids, terms };
}

function parseAutoClaim(argv: Argv, now: number): { start: StreamId; count: number; terms: Terms } {
  const terms = defaultTerms(argv, 'XAUTOCLAIM', now);
  const start = intervalStart(argv[5]);
  const options = new Options(argv, 6);
  let count = DEFAULT_AUTOCLAIM_COUNT;
  for (const word of options.words()) {
    if (word === 'JUSTID') terms.justId = true;
    else if (word !== 'COUNT') fail(errors.syntax);
    else count = integerBetween(options.value(), 1, LARGEST_AUTOCLAIM_COUNT, 'ERR COUNT must be > 0');
  }
  return { start, count, terms };
}

export const claimCommands = [
  command('xclaim', {
    summary: 'Gives pending entries to a consumer, if they have been idle for long enough.',
    syntax:
      'key group consumer min-idle-time:integer id... [IDLE ms:integer] [TIME unix-time-milliseconds:unix-time] ' +
      '[RETRYCOUNT count:integer] [FORCE] [JUSTID] [LASTID last-id]',
    arity: -6,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'update')],
    run(context, argv) {
      const [stream, group] = editGroup(context, argv);
      const { ids, terms } = parseClaim(argv, context.unit.now, context.client.isObeyed);
      const claim = new Claim(context, argv, stream, group, terms);
      const { lastId = MIN_ID } = terms;
      const moves = compareIds(lastId, group.lastId) > 0;
      if (moves) group.lastId = lastId;
      for (const id of ids) claim.attempt(id);
      // The effect of each claim carries the group's last ID already.
      if (moves && claim.claimed.length + claim.deleted.length === 0) claim.turn.moved();
      claim.turn.end();
      claim.replyWithClaimed(context.reply);
    },
  }),

  command('xautoclaim', {
    summary: 'Gives a consumer the next pending entries that have been idle for long enough.',
    syntax: 'key group consumer min-idle-time:integer start [COUNT count:integer] [JUSTID]',
    arity: -6,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'delete')],
    run(context, argv) {
      const { reply, unit } = context;
      const { start, count, terms } = parseAutoClaim(argv, unit.now);
      const [stream, group] = editGroup(context, argv);
      const claim = new Claim(context, argv, stream, group, terms);
      let attempts = ATTEMPTS_A_CLAIM * count;
      let cursor = MIN_ID;
      for (const { id } of group.pending(start)) {
        if (attempts-- === 0 || claim.claimed.length + claim.deleted.length === count) {
          cursor = id;
          break;
        }
        claim.attempt(id);
      }
      claim.turn.end();
      reply.array(3);
      reply.bulk(formatId(cursor));
      claim.replyWithClaimed(reply);
      reply.bulks(claim.deleted.map(formatId));
    },
  }),
];
