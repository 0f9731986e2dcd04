import { Tag } from '../vm/fengari.ts';
import type { Userdata } from '../vm/values.ts';

/** `cjson.null`, which a table can hold where it cannot hold nil. */
export const JSON_NULL: Userdata = { tag: Tag.lightUserdata, metatable: null };

export interface JsonSettings {
  /** Whether an array with too many holes becomes an object, instead of an error. */
  readonly convertsSparse: boolean;
  /** An array has too many holes if it is longer than `sparseSafe`, and than this many times its items. */
  readonly sparseRatio: number;
  readonly sparseSafe: number;
  readonly encodeDepth: number;
  readonly decodeDepth: number;
  readonly precision: number;
  /** Remembered for scripts that set it; there is no buffer to keep. */
  readonly keepsBuffer: boolean;
  readonly encodesInvalidNumbers: boolean | 'null';
  readonly decodesInvalidNumbers: boolean;
}

export const DEFAULT_SETTINGS: JsonSettings = {
  convertsSparse: false,
  sparseRatio: 2,
  sparseSafe: 10,
  encodeDepth: 1000,
  decodeDepth: 1000,
  precision: 14,
  keepsBuffer: true,
  encodesInvalidNumbers: false,
  decodesInvalidNumbers: true,
};
