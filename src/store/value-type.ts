import type { Entry } from './entry.ts';
import type { TypeName } from './entry-layout.ts';

/** The sizes past which a packed value takes its large form. They are read at each write. */
export interface EncodingLimits {
  readonly 'hash-max-listpack-entries': number;
  readonly 'hash-max-listpack-value': number;
  readonly 'list-max-listpack-size': number;
  readonly 'set-max-intset-entries': number;
  readonly 'set-max-listpack-entries': number;
  readonly 'set-max-listpack-value': number;
  readonly 'zset-max-listpack-entries': number;
  readonly 'zset-max-listpack-value': number;
  readonly 'stream-node-max-entries': number;
  readonly 'stream-node-max-bytes': number;
}

/** The database that a hash is in, as far as the expiry of its fields goes. */
export interface FieldExpiryHost {
  /** Fields that expire before this time are hidden, where they may not be deleted yet. */
  readonly now: number;
  trackFieldExpiry(entry: Entry): void;
}

/** What every type's view offers. */
export interface ValueView {
  /** Its name for OBJECT ENCODING. */
  readonly encoding: string;
}

/** A type of value: how to see an entry as a list, a hash and so on. A view lasts for one command. */
export interface ValueType<View extends ValueView> {
  readonly name: TypeName;
  /** A new value's entry has an empty payload and no box. With no `host`, the view shows all that is stored. */
  open(entry: Entry, limits: EncodingLimits, host?: FieldExpiryHost): View;
}
