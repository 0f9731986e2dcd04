// How the hash commands report what they did to some fields.
import type { CommandContext } from '../../execution/context.ts';
import type { Int64 } from '../../resp/numbers.ts';
import type { HashValue } from '../../store/types/hash.ts';
import { elementsChanged } from '../collections.ts';

/** The fields of a hash that one command changed. */
export interface FieldChange {
  readonly key: string;
  readonly hash: HashValue;
  readonly fields: readonly string[];
}

export function fieldsDeleted(
  context: CommandContext,
  change: FieldChange,
  event: 'hdel' | 'hexpired',
): void {
  if (event === 'hexpired') context.statistics.expiredFields += change.fields.length;
  report(context, change, event, ['HDEL', change.key]);
}

/** With no `time`, they no longer expire. */
export function expiriesChanged(context: CommandContext, change: FieldChange, time: Int64 | undefined): void {
  const head = time === undefined ? ['HPERSIST', change.key] : ['HPEXPIREAT', change.key, String(time)];
  const event = time === undefined ? 'hpersist' : 'hexpire';
  report(context, change, event, [...head, 'FIELDS', String(change.fields.length)]);
}

/** The command that stores `pairs` of a field and a value. Redis knows it unless there is an expiry. */
export function storeEffect(
  key: string,
  pairs: readonly string[],
  expiry: Int64 | 'keep' | undefined,
): string[] {
  if (expiry === undefined) return ['HSET', key, ...pairs];
  const lifetime = expiry === 'keep' ? ['KEEPTTL'] : ['PXAT', String(expiry)];
  return ['HSETEX', key, ...lifetime, 'FIELDS', String(pairs.length / 2), ...pairs];
}

function report(
  context: CommandContext,
  { key, hash, fields }: FieldChange,
  event: string,
  effectHead: readonly string[],
): void {
  if (fields.length === 0) return;
  context.unit.replicate(effectHead.concat(fields));
  elementsChanged(context, key, 'hash', event, fields.length, hash.size);
}
