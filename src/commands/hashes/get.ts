// The commands that read fields by their names.
import { command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import { type HashValue, hashType } from '../../store/types/hash.ts';
import { Options } from '../arguments.ts';
import { EXPIRY_SYNTAX, isAlreadyPast, isExpiryUnit } from '../expiry-time.ts';
import { parseWriteOptions } from '../strings/write-options.ts';
import { fieldsDeleted } from './changes.ts';
import { changeFieldExpiries } from './expiry.ts';
import { FIELDS_SYNTAX, fieldExpiry, findFieldList, parseFieldList } from './field-list.ts';

function sendValue(reply: ReplySink, hash: HashValue | undefined, field: string): void {
  if (hash === undefined) reply.null();
  else hash.sendTo(reply, field);
}

function sendValues(reply: ReplySink, hash: HashValue | undefined, fields: readonly string[]): void {
  reply.array(fields.length);
  for (const field of fields) sendValue(reply, hash, field);
}

function sendAndDelete(
  context: CommandContext,
  key: string,
  asked: readonly string[],
  event: 'hdel' | 'hexpired',
): void {
  const hash = context.db.edit(key, hashType);
  if (hash === undefined) return sendValues(context.reply, hash, asked);
  context.reply.array(asked.length);
  const fields = asked.filter((field) => {
    hash.sendTo(context.reply, field);
    return hash.delete(field);
  });
  fieldsDeleted(context, { key, hash, fields }, event);
}

export const getCommands = [
  command('hget', {
    summary: 'Returns the value of a field of a hash.',
    syntax: 'key field',
    arity: 3,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1, 'read')],
    run: ({ db, reply }, argv) => sendValue(reply, db.view(argv[1], hashType), argv[2]),
  }),

  command('hmget', {
    summary: 'Returns the values of several fields of a hash.',
    syntax: 'key field...',
    arity: -3,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1, 'read')],
    run: ({ db, reply }, argv) => sendValues(reply, db.view(argv[1], hashType), argv.slice(2)),
  }),

  command('hexists', {
    summary: 'Tells whether a hash has a field.',
    syntax: 'key field',
    arity: 3,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1)],
    run({ db, reply }, [, key, field]) {
      reply.integer(db.view(key, hashType)?.has(field) ? 1 : 0);
    },
  }),

  command('hstrlen', {
    summary: 'Returns the length of the value of a field of a hash.',
    syntax: 'key field',
    arity: 3,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1)],
    run({ db, reply }, [, key, field]) {
      reply.integer(db.view(key, hashType)?.get(field)?.length ?? 0);
    },
  }),

  command('hgetdel', {
    summary: 'Returns the values of fields of a hash, and deletes the fields.',
    syntax: `key ${FIELDS_SYNTAX}`,
    arity: -5,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'read', 'delete')],
    run(context, argv) {
      sendAndDelete(context, argv[1], parseFieldList(argv, 2), 'hdel');
    },
  }),

  command('hgetex', {
    summary: 'Returns the values of fields of a hash, and changes their expiries.',
    syntax: `key [${EXPIRY_SYNTAX} | PERSIST] ${FIELDS_SYNTAX}`,
    arity: -5,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'read', 'update')],
    run(context, argv) {
      const [, key] = argv;
      const position = findFieldList(argv, 2);
      const { lifetime = '', amount = '' } = parseWriteOptions(new Options(argv.slice(2, position), 0), [
        'PERSIST',
      ]);
      const fields = parseFieldList(argv, position);
      const stored = context.db.view(key, hashType);
      const time = isExpiryUnit(lifetime) ? fieldExpiry(context, amount, lifetime, 'hgetex') : undefined;
      if (time !== undefined && isAlreadyPast(context, time))
        return sendAndDelete(context, key, fields, 'hexpired');
      sendValues(context.reply, stored, fields);
      const hash = lifetime === '' ? undefined : context.db.edit(key, hashType);
      if (hash !== undefined) changeFieldExpiries(context, hash, { key, fields, time, conditions: [] });
    },
  }),
];
