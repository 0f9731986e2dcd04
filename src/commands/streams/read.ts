// XREAD and XREADGROUP.
import { command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keysFrom } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import { addInt64 } from '../../resp/numbers.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { type StreamValue, streamType } from '../../store/types/stream.ts';
import type { ConsumerGroup } from '../../store/types/stream-group.ts';
import { formatId, idAfter, idBefore, MAX_ID, MIN_ID, type StreamId } from '../../store/types/stream-id.ts';
import { integer, Options, timeoutInMilliseconds } from '../arguments.ts';
import { ConsumerTurn } from './consumer-turn.ts';
import { streamId } from './ids.ts';
import { editForConsumer } from './pending.ts';
import { type EntryRange, replyWithEntry, replyWithRange, take } from './replies.ts';

interface Read {
  keys: readonly string[];
  idTexts: readonly string[];
  limit: number;
  /** None if it may not block. */
  timeoutMs?: number;
  reader?: { readonly group: string; readonly consumer: string };
  noAck: boolean;
}

/** One stream of an XREADGROUP. */
interface GroupSource {
  readonly key: string;
  readonly stream: StreamValue;
  readonly group: ConsumerGroup;
  /** Where to start among the consumer's pending entries. None asks for new entries. */
  readonly historyAfter: StreamId | undefined;
}

function parseRead({ unit }: CommandContext, argv: Argv, name: 'xread' | 'xreadgroup'): Read {
  const read: Read = { keys: [], idTexts: [], limit: Number.POSITIVE_INFINITY, noAck: false };
  const options = new Options(argv, 1);
  for (let word = options.word(); word !== 'STREAMS'; word = options.word()) {
    if (word === 'BLOCK') read.timeoutMs = timeoutInMilliseconds(options.value(), unit.now);
    else if (word === 'COUNT') read.limit = Math.max(integer(options.value()), 0) || Number.POSITIVE_INFINITY;
    else if (word === 'GROUP') read.reader = { group: options.value(), consumer: options.value() };
    else if (word === 'NOACK') read.noAck = true;
    else fail(errors.syntax);
    if (name === 'xread' && (read.reader || read.noAck)) {
      fail(`ERR The ${word} option is only supported by XREADGROUP. You called XREAD instead.`);
    }
  }
  const { position, remaining } = options;
  if (remaining === 0) fail(errors.syntax);
  if (remaining % 2 !== 0) {
    const id = name === 'xread' ? '$' : '>';
    fail(`ERR Unbalanced '${name}' list of streams: for each stream key an ID or '${id}' must be specified.`);
  }
  read.keys = argv.slice(position, position + remaining / 2);
  read.idTexts = argv.slice(position + remaining / 2);
  return read;
}

/** The ID that XREAD reads after. */
function resolvePosition(text: string, stream: StreamValue | undefined): StreamId {
  if (text === '$') return stream?.lastId ?? MIN_ID;
  if (text === '+') return idBefore(stream?.lastEntry?.id ?? MIN_ID) ?? MIN_ID;
  if (text !== '>') return streamId(text);
  return fail(
    'ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option.',
  );
}

function resolveSource({ db }: CommandContext, key: string, groupName: string, idText: string): GroupSource {
  const stream = editForConsumer(db, key);
  const group = stream?.group(groupName);
  if (stream === undefined || group === undefined) {
    fail(`NOGROUP No such key '${key}' or consumer group '${groupName}' in XREADGROUP with GROUP option`);
  }
  if (idText === '$' || idText === '+') {
    fail(
      `ERR The ${idText} ID is meaningless in the context of XREADGROUP: you want to read the history of this ` +
        'consumer by specifying a proper ID, or use the > ID to get new messages. ' +
        `The ${idText} ID would just return an empty result set.`,
    );
  }
  return { key, stream, group, historyAfter: idText === '>' ? undefined : streamId(idText) };
}

function rangeAfter(stream: StreamValue | undefined, id: StreamId, limit: number): EntryRange | undefined {
  const start = idAfter(id);
  if (stream === undefined || start === undefined) return undefined;
  const length = stream.count(start, MAX_ID, limit);
  return length === 0 ? undefined : { stream, start, end: MAX_ID, length };
}

/** One stream's part of a reply. */
interface Answer {
  readonly key: string;
  send(): void;
}

function replyByKey(reply: ReplySink, answers: readonly Answer[]): void {
  if (reply.protocol === 2) reply.array(answers.length);
  else reply.map(answers.length);
  for (const { key, send } of answers) {
    if (reply.protocol === 2) reply.array(2);
    reply.bulk(key);
    send();
  }
}

/** Hands the group's next entries to the consumer, if there are any. */
function deliverNew(
  { reply, unit }: CommandContext,
  { key, stream, group }: GroupSource,
  turn: ConsumerTurn,
  { limit, noAck }: Read,
): Answer | undefined {
  const range = rangeAfter(stream, group.lastId, limit);
  if (range === undefined) return undefined;
  for (const id of take(stream.ids(range.start), range.length)) {
    stream.advance(group, id);
    if (!noAck) turn.acquire(id, unit.now, 1);
  }
  turn.moved();
  return { key, send: () => replyWithRange(reply, range) };
}

/** Hands the consumer its own pending entries again. One that has left the stream has no fields. */
function deliverAgain(
  { reply, unit }: CommandContext,
  { key, stream, group, historyAfter = MIN_ID }: GroupSource,
  turn: ConsumerTurn,
  { limit }: Read,
): Answer {
  const start = idAfter(historyAfter);
  const pending = start === undefined ? [] : [...take(group.pending(start, MAX_ID, turn.consumer), limit)];
  for (const { id, deliveryCount } of pending) {
    if (stream.has(id)) turn.deliver(id, unit.now, addInt64(deliveryCount, 1) ?? deliveryCount);
  }
  const send = (): void => {
    reply.array(pending.length);
    for (const { id } of pending) replyWithEntry(reply, stream.get(id) ?? { id });
  };
  return { key, send };
}

export const readCommands = [
  command('xread', {
    summary: 'Returns the entries of streams after given IDs, and may wait for some.',
    syntax: '[COUNT count:integer] [BLOCK milliseconds:integer] STREAMS key... id...',
    arity: -4,
    flags: ['readonly', 'blocking'],
    keys: [keysFrom({ keyword: 'STREAMS', startFrom: 1 }, { limit: 2 }, 'read')],
    run(context, argv) {
      const { db, reply } = context;
      const { keys, idTexts, limit, timeoutMs } = parseRead(context, argv, 'xread');
      const sources = keys.map((key, i) => {
        const stream = db.view(key, streamType);
        return { key, stream, after: resolvePosition(idTexts[i], stream) };
      });
      const answers = sources.flatMap(({ key, stream, after }) => {
        const range = rangeAfter(stream, after, limit);
        return range === undefined ? [] : { key, send: () => replyWithRange(reply, range) };
      });
      if (answers.length > 0) return replyByKey(reply, answers);
      if (timeoutMs === undefined) return reply.nullArray();
      const resolved = idTexts.map((text, i) => (text === '$' ? formatId(sources[i].after) : text));
      const retryAs = [...argv.slice(0, -keys.length), ...resolved];
      context.blockOnKeys({ keys, type: 'stream', timeoutMs, retryAs });
    },
  }),

  command('xreadgroup', {
    summary:
      'Gives a consumer entries that its group has not seen, or its own pending ones, and may wait for some.',
    syntax:
      'GROUP group consumer [COUNT count:integer] [BLOCK milliseconds:integer] [NOACK] STREAMS key... id...',
    arity: -7,
    flags: ['write', 'blocking'],
    keys: [keysFrom({ keyword: 'STREAMS', startFrom: 4 }, { limit: 2 }, 'read')],
    run(context, argv) {
      const read = parseRead(context, argv, 'xreadgroup');
      const { keys, idTexts, timeoutMs, reader = fail('ERR Missing GROUP option for XREADGROUP') } = read;
      const sources = keys.map((key, i) => resolveSource(context, key, reader.group, idTexts[i]));
      const answers = sources.flatMap((source) => {
        const turn = new ConsumerTurn(context.unit, source.key, source.group, reader.consumer);
        const answer = (source.historyAfter ? deliverAgain : deliverNew)(context, source, turn, read);
        turn.end();
        return answer ?? [];
      });
      if (answers.length > 0) replyByKey(context.reply, answers);
      else if (timeoutMs === undefined) context.reply.nullArray();
      else context.blockOnKeys({ keys, type: 'stream', timeoutMs, wakeOnDelete: true });
    },
  }),
];
