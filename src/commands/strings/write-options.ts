import { errors, fail } from '../../resp/errors.ts';
import type { Options } from '../arguments.ts';
import { type ExpiryUnit, isExpiryUnit } from '../expiry-time.ts';

/** The options of SET and its relatives. Each command allows some of them. */
export interface WriteOptions {
  condition?: 'NX' | 'XX' | 'IFEQ';
  /** What IFEQ compares with. */
  expected?: string;
  /** HSETEX's condition on the fields. */
  fieldCondition?: 'FNX' | 'FXX';
  get?: boolean;
  lifetime?: ExpiryUnit | 'KEEPTTL' | 'PERSIST';
  /** The amount that follows an expiry unit. */
  amount?: string;
}

/** `allowed` names the options beyond the four expiry units. */
export function parseWriteOptions(options: Options, allowed: readonly string[]): WriteOptions {
  const parsed: WriteOptions = {};
  while (options.remaining > 0) {
    const word = options.word();
    if (!isExpiryUnit(word) && !allowed.includes(word)) fail(errors.syntax);
    if (word === 'GET') {
      parsed.get = true;
    } else if (word === 'NX' || word === 'XX' || word === 'IFEQ') {
      if ((parsed.condition ?? word) !== word || parsed.expected !== undefined) fail(errors.syntax);
      parsed.condition = word;
      if (word === 'IFEQ') parsed.expected = options.value();
    } else if (word === 'FNX' || word === 'FXX') {
      if ((parsed.fieldCondition ?? word) !== word) fail(errors.syntax);
      parsed.fieldCondition = word;
    } else if (isExpiryUnit(word) || word === 'KEEPTTL' || word === 'PERSIST') {
      if ((parsed.lifetime ?? word) !== word) fail(errors.syntax);
      parsed.lifetime = word;
      if (isExpiryUnit(word)) parsed.amount = options.value();
    }
  }
  return parsed;
}
