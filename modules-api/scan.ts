export interface ScanOptions {
  /** From the last page. Start with none. It is a string that can go to a client and come back. */
  cursor?: string;
  /** A glob pattern. */
  match?: string;
  /** About how many to look at, 10 unless stated. A page may be empty before the scan is done. */
  count?: number;
}

/**
 * Whatever stays from the first page to the last comes exactly once, however the collection grows or shrinks.
 */
export interface ScanPosition {
  cursor: string;
  done: boolean;
}

/** Walking the keyspace of the context's database. C: `Scan`. */
export interface ScanContext {
  /**
   * One page of keys. `type` is a name that TYPE gives. Throws a `ReplyError` for a cursor that is not one.
   */
  scan(options?: ScanOptions & { type?: string }): ScanPosition & { keys: string[] };
  /** Every key. The loop may change, delete and add keys. */
  keys(options?: { match?: string; type?: string }): IterableIterator<string>;
}
