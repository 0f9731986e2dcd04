// The commands that store or delete fields.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { Int64 } from '../../resp/numbers.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { type HashValue, hashType } from '../../store/types/hash.ts';
import { Options } from '../arguments.ts';
import { deleteIfEmpty } from '../collections.ts';
import { EXPIRY_SYNTAX, isAlreadyPast, isExpiryUnit } from '../expiry-time.ts';
import { parseWriteOptions, type WriteOptions } from '../strings/write-options.ts';
import { fieldsDeleted, storeEffect } from './changes.ts';
import { fieldExpiry, findFieldList, parseFieldList } from './field-list.ts';

function setFields(name: 'hset' | 'hmset'): CommandDeclaration {
  return command(name, {
    summary: 'Stores fields in a hash, and removes any expiry that they had.',
    syntax: 'key <field value>...',
    arity: -4,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'update')],
    run({ db, reply, unit }, argv) {
      if (argv.length % 2 === 1) fail(errors.arity(name));
      const hash = db.editOrCreate(argv[1], hashType);
      let added = 0;
      for (let i = 2; i < argv.length; i += 2) if (hash.set(argv[i], argv[i + 1])) added++;
      unit.counted((argv.length >> 1) - 2);
      unit.changed(argv[1], 'hash', 'hset');
      if (name === 'hset') reply.integer(added);
      else reply.ok();
    },
  });
}

function isAllowed(hash: HashValue | undefined, fields: readonly string[], options: WriteOptions): boolean {
  const { condition, fieldCondition } = options;
  if (condition !== undefined && (hash !== undefined) !== (condition === 'XX')) return false;
  const mustExist = fieldCondition === 'FXX';
  return fieldCondition === undefined || fields.every((field) => (hash?.has(field) ?? false) === mustExist);
}

function storePairs(
  context: CommandContext,
  key: string,
  pairs: Argv,
  expiry: Int64 | 'keep' | undefined,
): void {
  const { db, unit } = context;
  const hash = db.editOrCreate(key, hashType);
  for (let i = 0; i < pairs.length; i += 2) hash.set(pairs[i], pairs[i + 1], expiry);
  unit.replicate(storeEffect(key, pairs, hash.hasFieldExpiries ? expiry : undefined));
  unit.counted(pairs.length / 2 - 1);
  unit.changed(key, 'hash', 'hset');
  if (expiry !== undefined && expiry !== 'keep') unit.notify(key, 'hash', 'hexpire');
}

/** Fields stored with a time that has passed: listeners see them come and go, and old values are deleted. */
function storeExpired(context: CommandContext, key: string, asked: readonly string[]): void {
  const { db, unit } = context;
  const hash = db.editOrCreate(key, hashType);
  const fields = asked.filter((field) => hash.delete(field));
  context.statistics.expiredFields += asked.length - fields.length;
  unit.notify(key, 'hash', 'hset');
  unit.notify(key, 'hash', 'hexpire');
  if (fields.length > 0) return fieldsDeleted(context, { key, hash, fields }, 'hexpired');
  unit.notify(key, 'hash', 'hexpired');
  deleteIfEmpty(context, key, hash.size);
}

function setWithOptions(context: CommandContext, argv: Argv): void {
  const [, key] = argv;
  const position = findFieldList(argv, 2);
  const options = parseWriteOptions(new Options(argv.slice(2, position), 0), [
    'NX',
    'XX',
    'FNX',
    'FXX',
    'KEEPTTL',
  ]);
  const pairs = parseFieldList(argv, position, 2);
  const fields = pairs.filter((_, i) => i % 2 === 0);
  const hash = context.db.edit(key, hashType);
  const { lifetime = '', amount = '' } = options;
  const time = isExpiryUnit(lifetime) ? fieldExpiry(context, amount, lifetime, 'hsetex') : undefined;
  if (!isAllowed(hash, fields, options)) return context.reply.integer(0);
  if (time !== undefined && isAlreadyPast(context, time)) storeExpired(context, key, fields);
  else storePairs(context, key, pairs, lifetime === 'KEEPTTL' ? 'keep' : time);
  context.reply.integer(1);
}

export const setCommands = [
  setFields('hset'),
  setFields('hmset'),

  command('hsetnx', {
    summary: 'Stores a field in a hash that lacks it.',
    syntax: 'key field value',
    arity: 4,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'insert')],
    run({ db, reply, unit }, [, key, field, value]) {
      const hash = db.editOrCreate(key, hashType);
      if (hash.has(field)) return reply.integer(0);
      hash.set(field, value);
      unit.changed(key, 'hash', 'hset');
      reply.integer(1);
    },
  }),

  command('hsetex', {
    summary: 'Stores fields in a hash, with one expiry and one condition for all.',
    syntax: `key [NX | XX] [FNX | FXX] [${EXPIRY_SYNTAX} | KEEPTTL] FIELDS numfields:integer <field value>...`,
    arity: -6,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'insert')],
    run: setWithOptions,
  }),

  command('hdel', {
    summary: 'Deletes fields of a hash.',
    syntax: 'key field...',
    arity: -3,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'delete')],
    run(context, [, key, ...asked]) {
      const hash = context.db.edit(key, hashType);
      if (hash === undefined) return context.reply.integer(0);
      const fields = asked.filter((field) => hash.delete(field));
      fieldsDeleted(context, { key, hash, fields }, 'hdel');
      context.reply.integer(fields.length);
    },
  }),
];
