import type { CommandContext } from '../execution/context.ts';
import { deletionOf } from '../execution/effects.ts';
import { errors, fail } from '../resp/errors.ts';
import { addInt64, type Int64, toInt64 } from '../resp/numbers.ts';
import { int64 } from './arguments.ts';

/** How an expiry is written: in seconds or milliseconds, from now or from the epoch. */
export type ExpiryUnit = 'EX' | 'PX' | 'EXAT' | 'PXAT';

export const EXPIRY_ARGUMENTS: Readonly<Record<ExpiryUnit, string>> = {
  EX: 'seconds:integer',
  PX: 'milliseconds:integer',
  EXAT: 'unix-time-seconds:unix-time',
  PXAT: 'unix-time-milliseconds:unix-time',
};

/** The choice of units, for a command's `syntax`. */
export const EXPIRY_SYNTAX = Object.entries(EXPIRY_ARGUMENTS)
  .map((option) => option.join(' '))
  .join(' | ');

export function isExpiryUnit(word: string): word is ExpiryUnit {
  return word === 'EX' || word === 'PX' || word === 'EXAT' || word === 'PXAT';
}

/** Milliseconds since the epoch. `command` is named in the error for a time past 64 bits. */
export function absoluteExpiry(
  { unit }: CommandContext,
  amount: Int64,
  how: ExpiryUnit,
  command: string,
): Int64 {
  const milliseconds = how === 'EX' || how === 'EXAT' ? toInt64(BigInt(amount) * 1000n) : amount;
  const isRelative = milliseconds !== undefined && (how === 'EX' || how === 'PX');
  return (
    (isRelative ? addInt64(milliseconds, unit.now) : milliseconds) ?? fail(errors.invalidExpiry(command))
  );
}

/** As `absoluteExpiry`, for the commands that take only a positive amount. */
export function positiveExpiry(
  context: CommandContext,
  text: string,
  how: ExpiryUnit,
  command: string,
): Int64 {
  const amount = int64(text);
  return amount > 0 ? absoluteExpiry(context, amount, how, command) : fail(errors.invalidExpiry(command));
}

/**
 * Whether to delete at once rather than store this expiry. A primary's or the AOF's command always
 * stores it: the effects that follow may still need the key.
 */
export function isAlreadyPast({ client, unit }: CommandContext, time: Int64): boolean {
  return time <= unit.now && !client.isObeyed;
}

/** Deletes a key whose new expiry is already past. */
export function expireAtOnce({ db, settings, unit }: CommandContext, key: string): void {
  if (!db.delete(key)) return;
  unit.changed(key, 'generic', 'del');
  unit.replicate(deletionOf(key, settings['lazyfree-lazy-expire']));
}

/** An expiry as TTL, PTTL, EXPIRETIME or PEXPIRETIME gives it. */
export function expressExpiry(time: Int64, how: ExpiryUnit, now: number): Int64 {
  const sinceOrigin = BigInt(time) - (how === 'EX' || how === 'PX' ? BigInt(now) : 0n);
  const milliseconds = sinceOrigin > 0n ? sinceOrigin : 0n;
  return toInt64(how === 'EX' || how === 'EXAT' ? (milliseconds + 500n) / 1000n : milliseconds) ?? 0;
}
