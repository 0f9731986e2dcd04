// The commands that change or return the expiries of fields.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors } from '../../resp/errors.ts';
import type { Int64 } from '../../resp/numbers.ts';
import { type HashValue, hashType } from '../../store/types/hash.ts';
import { EXPIRY_ARGUMENTS, type ExpiryUnit, expressExpiry, isAlreadyPast } from '../expiry-time.ts';
import { type ExpiryCondition, meetsCondition, parseExpiryConditions } from '../keys/expiry.ts';
import { expiriesChanged, fieldsDeleted } from './changes.ts';
import { FIELDS_SYNTAX, fieldExpiry, findFieldList, parseFieldList } from './field-list.ts';

/** What the commands answer for each field. */
const Outcome = { noField: -2, noExpiry: -1, conditionUnmet: 0, changed: 1, deleted: 2 } as const;

/** A new expiry for some fields, or none. */
export interface ExpiryChange {
  readonly key: string;
  readonly fields: readonly string[];
  readonly time: Int64 | undefined;
  readonly conditions: readonly ExpiryCondition[];
}

/** Deletes the fields if the time has passed. Returns each field's outcome. */
export function changeFieldExpiries(
  context: CommandContext,
  hash: HashValue,
  change: ExpiryChange,
): number[] {
  const { key, time, conditions } = change;
  const isPast = time !== undefined && isAlreadyPast(context, time);
  const outcomes = change.fields.map((field) => {
    if (!hash.has(field)) return Outcome.noField;
    const current = hash.expiryOf(field);
    if (time === undefined && current === undefined) return Outcome.noExpiry;
    const isAllowed = time === undefined || conditions.every((each) => meetsCondition(each, current, time));
    if (!isAllowed) return Outcome.conditionUnmet;
    if (isPast) hash.delete(field);
    else hash.setExpiry(field, time);
    return isPast ? Outcome.deleted : Outcome.changed;
  });
  const fields = change.fields.filter((_, i) => outcomes[i] >= Outcome.changed);
  if (isPast) fieldsDeleted(context, { key, hash, fields }, 'hexpired');
  else expiriesChanged(context, { key, hash, fields }, time);
  return outcomes;
}

function changeAndReply(context: CommandContext, change: ExpiryChange): void {
  const hash = context.db.edit(change.key, hashType);
  const outcomes = hash
    ? changeFieldExpiries(context, hash, change)
    : change.fields.map(() => Outcome.noField);
  context.reply.array(outcomes.length);
  for (const outcome of outcomes) context.reply.integer(outcome);
}

function expire(name: string, how: ExpiryUnit, when: string): CommandDeclaration {
  return command(name, {
    summary: `Makes fields of a hash expire ${when}.`,
    syntax: `key ${EXPIRY_ARGUMENTS[how]} [NX | XX | GT | LT] ${FIELDS_SYNTAX}`,
    arity: -6,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'update')],
    run(context, argv) {
      const position = findFieldList(argv, 3);
      const conditions = parseExpiryConditions(argv.slice(3, position));
      const fields = parseFieldList(argv, position);
      changeAndReply(context, {
        key: argv[1],
        fields,
        conditions,
        time: fieldExpiry(context, argv[2], how, name),
      });
    },
  });
}

function timeToLive(name: string, how: ExpiryUnit, summary: string): CommandDeclaration {
  return command(name, {
    summary,
    syntax: `key ${FIELDS_SYNTAX}`,
    arity: -5,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1, 'read')],
    run({ db, reply, unit }, argv) {
      const fields = parseFieldList(argv, 2, 1, errors.syntax);
      const hash = db.view(argv[1], hashType);
      reply.array(fields.length);
      for (const field of fields) {
        const expiry = hash?.expiryOf(field);
        if (!hash?.has(field)) reply.integer(Outcome.noField);
        else reply.integer(expiry === undefined ? Outcome.noExpiry : expressExpiry(expiry, how, unit.now));
      }
    },
  });
}

export const expiryCommands = [
  expire('hexpire', 'EX', 'in some seconds'),
  expire('hpexpire', 'PX', 'in some milliseconds'),
  expire('hexpireat', 'EXAT', 'at a Unix time in seconds'),
  expire('hpexpireat', 'PXAT', 'at a Unix time in milliseconds'),
  timeToLive('httl', 'EX', 'Returns the seconds until fields of a hash expire.'),
  timeToLive('hpttl', 'PX', 'Returns the milliseconds until fields of a hash expire.'),
  timeToLive('hexpiretime', 'EXAT', 'Returns when fields of a hash expire, as Unix times in seconds.'),
  timeToLive('hpexpiretime', 'PXAT', 'Returns when fields of a hash expire, as Unix times in milliseconds.'),

  command('hpersist', {
    summary: 'Removes the expiries of fields of a hash.',
    syntax: `key ${FIELDS_SYNTAX}`,
    arity: -5,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'update')],
    run(context, argv) {
      changeAndReply(context, {
        key: argv[1],
        fields: parseFieldList(argv, 2),
        conditions: [],
        time: undefined,
      });
    },
  }),
];
