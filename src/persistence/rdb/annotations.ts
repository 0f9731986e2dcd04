// What version 10 has no place for goes in aux fields of our own, which Redis and Valkey skip.
import type { StreamValue } from '../../store/types/stream.ts';
import { RdbReader } from './reader.ts';
import { RdbWriter } from './writer.ts';

export const AuxField = {
  /** The source of a library in another language than Lua. */
  library: 'graftkv-library',
  /** For the next key: the names and values of its metadata, in turn. */
  metadata: 'graftkv-metadata',
  /** For the next key, a stream: a group, a consumer and its active time (empty for never), repeated. */
  activeTimes: 'graftkv-active-times',
  replicationId: 'repl-id',
  replicationOffset: 'repl-offset',
  replicationDatabase: 'repl-stream-db',
} as const;

/** A list of strings, as the value of one aux field. */
export function packList(items: readonly string[]): Buffer {
  const writer = new RdbWriter();
  for (const item of items) writer.text(item);
  return writer.takeJoined();
}

/** The list's items in groups of `size`. */
export function unpackList(bytes: Buffer, size: number): string[][] {
  const reader = new RdbReader(bytes);
  const groups: string[][] = [];
  while (reader.remaining > 0) groups.push(Array.from({ length: size }, () => reader.text()));
  return groups;
}

/** Only the times that differ from the seen time, which a reader assumes. */
export function listActiveTimes(stream: StreamValue): string[] {
  return stream.groups.flatMap((group) =>
    group.consumers
      .filter(({ activeTime, seenTime }) => activeTime !== seenTime)
      .flatMap(({ name, activeTime }) => [group.name, name, String(activeTime ?? '')]),
  );
}

export function restoreActiveTimes(stream: StreamValue, times: readonly string[][]): void {
  for (const [group, name, time] of times) {
    const consumer = stream.group(group)?.consumer(name);
    if (consumer !== undefined) consumer.activeTime = /^\d{1,15}$/.test(time) ? Number(time) : undefined;
  }
}
