import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { fail } from '../../resp/errors.ts';
import type { Int64 } from '../../resp/numbers.ts';
import { int64, keyword } from '../arguments.ts';
import {
  absoluteExpiry,
  EXPIRY_ARGUMENTS,
  type ExpiryUnit,
  expireAtOnce,
  expressExpiry,
  isAlreadyPast,
} from '../expiry-time.ts';

export type ExpiryCondition = 'NX' | 'XX' | 'GT' | 'LT';

export function parseExpiryConditions(words: readonly string[]): ExpiryCondition[] {
  const conditions = words.map((word) =>
    keyword(word, ['NX', 'XX', 'GT', 'LT'], `ERR Unsupported option ${word}`),
  );
  if (conditions.includes('NX') && conditions.some((condition) => condition !== 'NX')) {
    fail('ERR NX and XX, GT or LT options at the same time are not compatible');
  }
  if (conditions.includes('GT') && conditions.includes('LT')) {
    fail('ERR GT and LT options at the same time are not compatible');
  }
  return conditions;
}

/** No expiry counts as later than any. */
export function meetsCondition(condition: ExpiryCondition, current: Int64 | undefined, time: Int64): boolean {
  if (current === undefined) return condition === 'NX' || condition === 'LT';
  return (
    condition === 'XX' || (condition === 'GT' && time > current) || (condition === 'LT' && time < current)
  );
}

/** Gives an existing key a new expiry, or deletes it if that time has passed. */
export function changeExpiry(context: CommandContext, key: string, time: Int64): void {
  const entry = isAlreadyPast(context, time) ? undefined : context.db.write(key);
  if (entry === undefined) return expireAtOnce(context, key);
  entry.expiry = time;
  context.unit.changed(key, 'generic', 'expire');
  context.unit.replicateAs('PEXPIREAT', key, String(time));
}

export function persist({ db, unit }: CommandContext, key: string): boolean {
  const entry = db.write(key);
  if (entry?.expiry === undefined) return false;
  entry.expiry = undefined;
  unit.changed(key, 'generic', 'persist');
  unit.replicateAs('PERSIST', key);
  return true;
}

function expire(name: string, how: ExpiryUnit, summary: string): CommandDeclaration {
  return command(name, {
    summary,
    syntax: `key ${EXPIRY_ARGUMENTS[how]} [NX | XX | GT | LT]`,
    arity: -3,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'update')],
    run(context, [, key, amount, ...words]) {
      const conditions = parseExpiryConditions(words);
      const time = absoluteExpiry(context, int64(amount), how, name);
      const entry = context.db.write(key);
      const applies =
        entry !== undefined && conditions.every((each) => meetsCondition(each, entry.expiry, time));
      if (applies) changeExpiry(context, key, time);
      context.reply.integer(Number(applies));
    },
  });
}

function timeToLive(name: string, how: ExpiryUnit, summary: string): CommandDeclaration {
  return command(name, {
    summary,
    syntax: 'key',
    arity: 2,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1, 'read')],
    run({ db, reply, unit }, [, key]) {
      const entry = db.inspect(key);
      if (entry === undefined) return reply.integer(-2);
      reply.integer(entry.expiry === undefined ? -1 : expressExpiry(entry.expiry, how, unit.now));
    },
  });
}

export const expiryCommands = [
  expire('expire', 'EX', 'Makes a key expire in some seconds.'),
  expire('pexpire', 'PX', 'Makes a key expire in some milliseconds.'),
  expire('expireat', 'EXAT', 'Makes a key expire at a Unix time in seconds.'),
  expire('pexpireat', 'PXAT', 'Makes a key expire at a Unix time in milliseconds.'),
  timeToLive('ttl', 'EX', 'Returns the seconds until a key expires.'),
  timeToLive('pttl', 'PX', 'Returns the milliseconds until a key expires.'),
  timeToLive('expiretime', 'EXAT', 'Returns when a key expires, as a Unix time in seconds.'),
  timeToLive('pexpiretime', 'PXAT', 'Returns when a key expires, as a Unix time in milliseconds.'),

  command('persist', {
    summary: "Removes a key's expiry.",
    syntax: 'key',
    arity: 2,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'update')],
    run(context, [, key]) {
      context.reply.integer(Number(persist(context, key)));
    },
  }),
];
