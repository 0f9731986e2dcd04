import type { ReplySink } from '../../resp/reply-sink.ts';
import type { StreamEntry, StreamValue } from '../../store/types/stream.ts';
import { formatId, type StreamId } from '../../store/types/stream-id.ts';

export interface EntryRange {
  readonly stream: StreamValue;
  readonly start: StreamId;
  readonly end: StreamId;
  /** How many entries to send. The range has at least so many. */
  readonly length: number;
  readonly reverse?: boolean;
}

/** An entry that was deleted has an ID alone. */
export function replyWithEntry(reply: ReplySink, entry: StreamEntry | { id: StreamId }): void {
  reply.array(2);
  reply.bulk(formatId(entry.id));
  if ('fields' in entry) reply.bulks(entry.fields);
  else reply.nullArray();
}

/** Sends entries as it reads them, so that a long range is never on the heap. */
export function replyWithRange(reply: ReplySink, { stream, start, end, length, reverse }: EntryRange): void {
  reply.array(length);
  for (const entry of take(stream.range(start, end, reverse), length)) replyWithEntry(reply, entry);
}

/** The first `count` items, without asking for one more. */
export function* take<Item>(items: Iterable<Item>, count: number): IterableIterator<Item> {
  if (count <= 0) return;
  let taken = 0;
  for (const item of items) {
    yield item;
    if (++taken >= count) return;
  }
}
