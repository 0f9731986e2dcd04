import type { Data } from './reply.ts';

/** A module's type of value, to give to a key handle's `value` and `setValue`. */
export interface DataType<T> {
  readonly name: string;
  /** Carries T for the compiler alone. */
  readonly valueType?: T;
}

/** C: the `Save…` family. */
export interface ValueWriter {
  /** Any signed or unsigned 64-bit integer. */
  integer(n: number | bigint): void;
  double(n: number): void;
  /** Text or bytes. */
  string(s: Data): void;
}

/**
 * Reads in the order written. Each throws if the next item is of another kind, or there is none. C: the
 * `Load…` family.
 */
export interface ValueReader {
  /** Throws past 2^53. */
  integer(): number;
  bigint(): bigint;
  double(): number;
  string(): string;
  bytes(): Buffer;
}

/** None of these functions has a context: they must work on their arguments alone. */
export interface DataTypeSpec<T> {
  /** Nine characters, as the RDB format wants: letters, digits, `_` and `-`. TYPE gives it. */
  name: string;
  /** From 0 to 1023. Raise it when `save` changes, and keep `load` able to read the earlier ones. */
  encodingVersion: number;
  /**
   * For snapshots, DUMP, replication and reloads. If it throws, that fails: the old snapshot stays, and a
   * write that cannot be replicated is undone.
   */
  save(value: T, out: ValueWriter): void;
  /** The host refuses data of a later encoding version than this one. Throw to refuse corrupt data. */
  load(input: ValueReader, encodingVersion: number): T;
  /** For COPY. Unless stated, the value is saved and loaded. */
  copy?(value: T): T;
  /**
   * In bytes, for `maxmemory` and MEMORY USAGE. Unless stated, the size that `save` writes: state it for a
   * large value.
   */
  memoryUsage?(value: T): number;
  /** For DEBUG DIGEST, if `save` can write equal values differently. */
  digest?(value: T, out: ValueWriter): void;
  /** The value has left the keyspace. Only for what the garbage collector cannot release. */
  free?(value: T): void;
  /**
   * Data outside the keyspace, saved with each snapshot and passed on by a reload. C: `aux_save`, `aux_load`.
   */
  aux?: {
    /** Whether it loads before the keys, as it does unless stated, or after. */
    when?: 'before-keys' | 'after-keys';
    /** If it writes nothing, the snapshot does not need this module for it. */
    save(out: ValueWriter): void;
    load(input: ValueReader, encodingVersion: number): void;
  };
}

export interface DataTypeHost {
  /**
   * Adds a type, during `onLoad`. A module that has one can be reloaded, but not unloaded. C:
   * `CreateDataType`.
   */
  dataType<T>(spec: DataTypeSpec<T>): DataType<T>;
}
