import type { Data } from './reply.ts';

export interface ListItem {
  /** From the head, as the list is when the item is reached. */
  index: number;
  value: string;
  set(value: Data): void;
  /** The loop goes on with the next item. */
  delete(): void;
}

/**
 * A negative index counts from the tail. Indexes used in sequence cost O(1) a step. A write to an index that
 * the list lacks throws a `ReplyError`.
 */
export interface ListKey {
  readonly length: number;
  /** C: `ListGet`. */
  get(index: number): string | undefined;
  /** C: `ListSet`. */
  set(index: number, value: Data): void;
  /** The value has `index` afterwards, so both `length` and -1 append. C: `ListInsert`. */
  insert(index: number, value: Data): void;
  /** C: `ListDelete`. */
  delete(index: number): void;
  /** C: `ListPush`. */
  push(end: 'head' | 'tail', value: Data): void;
  /** C: `ListPop`. */
  pop(end: 'head' | 'tail'): string | undefined;
  /**
   * From one end, or from the index `start`. It keeps its place through changes made through this key handle.
   */
  iterate(options?: { reverse?: boolean; start?: number }): IterableIterator<ListItem>;
}
