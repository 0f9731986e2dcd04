import type { Int64 } from '../../resp/numbers.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';

export interface HashField {
  readonly field: string;
  readonly value: string;
  /** Milliseconds since the epoch. */
  readonly expiry?: Int64 | undefined;
}

export interface HashPage {
  readonly fields: HashField[];
  /** 0 when the scan is over. */
  readonly cursor: number;
}

/** One way of storing a hash. It knows nothing of the time: a field is there until it is deleted. */
export interface HashForm {
  readonly size: number;
  has(field: string): boolean;
  get(field: string): string | undefined;
  /** Replies with the value, or with null. */
  sendTo(reply: ReplySink, field: string): void;
  /** True if the field is new. It keeps its expiry. */
  set(field: string, value: string): boolean;
  delete(field: string): boolean;
  /** The hash is not empty. */
  random(): HashField;
  scan(cursor: number, count: number): HashPage;
}
