// The commands that read a whole string.
import { command } from '../../execution/command.ts';
import { keyAt, keysFrom } from '../../execution/key-specs.ts';
import { stringType } from '../../store/types/string.ts';
import { Options } from '../arguments.ts';
import { EXPIRY_SYNTAX, isExpiryUnit, positiveExpiry } from '../expiry-time.ts';
import { changeExpiry, persist } from '../keys/expiry.ts';
import { parseWriteOptions } from './write-options.ts';

export const getCommands = [
  command('get', {
    summary: 'Returns a string.',
    syntax: 'key',
    arity: 2,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, argv) {
      const value = db.view(argv[1], stringType);
      if (value === undefined) return reply.null();
      value.sendTo(reply);
    },
  }),

  command('mget', {
    summary: 'Returns several strings, with null for a key that holds none.',
    syntax: 'key...',
    arity: -2,
    flags: ['readonly', 'fast'],
    keys: [keysFrom(1, {}, 'read')],
    run({ db, reply }, argv) {
      reply.array(argv.length - 1);
      for (let i = 1; i < argv.length; i++) {
        const entry = db.read(argv[i]);
        if (entry?.type === 'string') db.open(entry, stringType).sendTo(reply);
        else reply.null();
      }
    },
  }),

  command('getdel', {
    summary: 'Returns a string and deletes its key.',
    syntax: 'key',
    arity: 2,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'read', 'delete')],
    run({ db, reply, unit }, [, key]) {
      const value = db.view(key, stringType);
      if (value === undefined) return reply.null();
      value.sendTo(reply);
      db.delete(key);
      unit.changed(key, 'generic', 'del');
      unit.replicateAs('DEL', key);
    },
  }),

  command('getex', {
    summary: 'Returns a string and changes its expiry.',
    syntax: `key [${EXPIRY_SYNTAX} | PERSIST]`,
    arity: -2,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'read', 'update')],
    run(context, argv) {
      const [, key] = argv;
      const { lifetime = '', amount = '' } = parseWriteOptions(new Options(argv, 2), ['PERSIST']);
      const value = context.db.view(key, stringType);
      if (value === undefined) return context.reply.null();
      const expiry = isExpiryUnit(lifetime) ? positiveExpiry(context, amount, lifetime, 'getex') : undefined;
      value.sendTo(context.reply);
      if (expiry !== undefined) changeExpiry(context, key, expiry);
      else if (lifetime === 'PERSIST') persist(context, key);
    },
  }),

  command('delifeq', {
    summary: 'Deletes a key if it holds the given string.',
    syntax: 'key value',
    arity: 3,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'read', 'remove')],
    run({ db, reply, unit }, [, key, expected]) {
      if (db.edit(key, stringType)?.text !== expected) return reply.integer(0);
      db.delete(key);
      unit.changed(key, 'generic', 'del');
      unit.replicateAs('DEL', key);
      reply.integer(1);
    },
  }),
];
