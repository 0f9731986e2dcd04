import type { HashKey, SetKey, SortedSetKey } from './collections.ts';
import type { DataType } from './data-type.ts';
import type { ListKey } from './list.ts';
import type { Data } from './reply.ts';
import type { StreamKey } from './stream.ts';

export type KeyMode = 'read' | 'write';

/** What opening a key does besides finding it. Each is true unless stated. C: the flags of `OpenKey`. */
export interface OpenOptions {
  /** Another database than the context's. */
  db?: number;
  /** Counts as an access, for LRU and LFU. */
  touch?: boolean;
  /** Sends `keymiss` if a key opened for reading is missing. */
  notify?: boolean;
  /** Counts as a hit or a miss in INFO. */
  stats?: boolean;
  /** Deletes the key if it is past its time. Either way it reads as missing. */
  expire?: boolean;
}

export interface KeyContext {
  /**
   * The handle lasts for this execution unit, and always shows the key as it is now. There is nothing to
   * close. C: `OpenKey`.
   */
  openKey<Mode extends KeyMode>(name: Data, mode: Mode, options?: OpenOptions): Key<Mode>;
}

/**
 * A view of another type throws WRONGTYPE. A view of a missing key is empty, and the first write creates the
 * key; a collection that loses its last element takes the key with it. Writes need a 'write' handle. They
 * send the events of the matching commands, and replicate as built-in commands.
 */
export interface Key<Mode extends KeyMode = KeyMode> {
  readonly name: string;
  readonly db: number;
  /** C: `KeyExists`. */
  readonly exists: boolean;
  /** The name that TYPE gives, or 'none'. C: `KeyType`. */
  readonly type: string;
  /** Milliseconds since the epoch, or null for no expiry. C: `GetAbsExpire`. */
  readonly expiresAt: number | null;
  /** Since the last access, to the second. Undefined under an LFU policy. C: `GetLRU`. */
  readonly idleMs: number | undefined;
  /** The logarithmic access counter, from 0 to 255. Undefined unless under an LFU policy. C: `GetLFU`. */
  readonly frequency: number | undefined;
  /** This module's own notes on the key. */
  readonly metadata: KeyMetadata;

  /** C: `DeleteKey`, `UnlinkKey`. */
  delete(): boolean;
  /**
   * Null removes the expiry, and a time that has passed deletes the key. False if it is missing. C:
   * `SetAbsExpire`.
   */
  setExpiry(expiresAt: number | null): boolean;
  /**
   * Sets whichever the eviction policy uses. It is local to this server. False if nothing changed. C:
   * `SetLRU`, `SetLFU`.
   */
  setAccess(access: { idleMs?: number; frequency?: number }): boolean;

  string(): StringKey;
  hash(): HashKey;
  set(): SetKey;
  sortedSet(): SortedSetKey;
  list(): ListKey;
  stream(): StreamKey;
  /**
   * On a write handle this counts as a write, and the value may be changed in place until the unit
   * ends. On a read handle it is typed read-only. C: `ModuleTypeGetValue`.
   */
  value<T>(type: DataType<T>): ([Mode] extends ['read'] ? Readonly<T> : T) | undefined;
  /**
   * Replaces whatever the key holds, and its expiry unless `keepExpiry`. C: `ModuleTypeSetValue`,
   * `ModuleTypeReplaceValue`.
   */
  setValue<T>(type: DataType<T>, value: T, options?: { keepExpiry?: boolean }): void;
}

export interface StringKey {
  /** In bytes. */
  readonly length: number;
  get(): string | null;
  /** A copy of the bytes from `start` up to `end`, or of all. C: `StringDMA`. */
  bytes(start?: number, end?: number): Buffer;
  /** As SET, it removes the expiry unless `keepExpiry`. C: `StringSet`. */
  set(value: Data, options?: { keepExpiry?: boolean }): void;
  /** Overwrites in place from the byte `offset` on, padding with zero bytes. Returns the new length. */
  write(offset: number, value: Data): number;
  /** Returns the new length. */
  append(value: Data): number;
  /** Cuts it, or pads it with zero bytes. C: `StringTruncate`. */
  truncate(length: number): void;
}

/**
 * Named strings on a key of any type, which only this module sees. They follow RENAME, MOVE and COPY, stay
 * when the value is overwritten, go with the key, and are persisted and replicated. A key without any pays
 * nothing.
 */
export interface KeyMetadata {
  get(name: string): string | null;
  /** Throws if the key is missing. */
  set(name: string, value: Data): void;
  delete(name: string): boolean;
}
