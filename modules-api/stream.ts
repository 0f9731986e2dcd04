import type { Data } from './reply.ts';

export interface StreamEntry {
  id: string;
  /** Fields and values alternate. */
  fields: string[];
  /** C: `StreamIteratorDelete`. */
  delete(): void;
}

/** IDs as XRANGE takes them. `start` is the lower one, also in reverse. */
export interface StreamRange {
  start?: string;
  end?: string;
  /** Leaves out the ends that are given. */
  exclusive?: boolean;
  reverse?: boolean;
}

/** Unlike other collections, a stream stays when it is empty. A bad ID throws a `ReplyError`. */
export interface StreamKey {
  readonly length: number;
  /** Fields and values alternate. Returns the entry's ID. C: `StreamAdd`. */
  add(fields: Data[], id?: string): string;
  /** C: `StreamDelete`. */
  delete(id: string): boolean;
  /**
   * Returns how many entries went. `approximate` removes only whole blocks. C: `StreamTrimByLength`,
   * `StreamTrimByID`.
   */
  trim(limit: ({ maxLength: number } | { minId: string }) & { approximate?: boolean }): number;
  /** The loop may add and delete entries. C: `StreamIteratorStart`. */
  iterate(range?: StreamRange): IterableIterator<StreamEntry>;
}
