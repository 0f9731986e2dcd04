// The commands that add to a number in a field. The field keeps its expiry.
import { command } from '../../execution/command.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import { addInt64 } from '../../resp/numbers.ts';
import { hashType } from '../../store/types/hash.ts';
import { int64 } from '../arguments.ts';
import { formatSum, parseLongDouble } from '../long-double.ts';
import { storeEffect } from './changes.ts';

export const counterCommands = [
  command('hincrby', {
    summary: 'Adds to an integer in a field of a hash.',
    syntax: 'key field increment:integer',
    arity: 4,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'read', 'update')],
    run({ db, reply, unit }, [, key, field, amountText]) {
      const amount = int64(amountText);
      // Only a field that exists can fail, so no empty hash is left behind.
      const hash = db.editOrCreate(key, hashType);
      const current = int64(hash.get(field) ?? '0', 'ERR hash value is not an integer');
      const sum = addInt64(current, amount) ?? fail(errors.overflow);
      hash.set(field, String(sum), 'keep');
      unit.changed(key, 'hash', 'hincrby');
      reply.integer(sum);
    },
  }),

  command('hincrbyfloat', {
    summary: 'Adds to a floating-point number in a field of a hash.',
    syntax: 'key field increment:double',
    arity: 4,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'read', 'update')],
    run({ db, reply, unit }, [, key, field, amountText]) {
      const amount = parseLongDouble(amountText) ?? fail(errors.notFloat);
      if (amount === 'infinite') fail('ERR value is NaN or Infinity');
      const existing = db.edit(key, hashType);
      const current = parseLongDouble(existing?.get(field) ?? '0') ?? fail('ERR hash value is not a float');
      const sum = formatSum(current, amount);
      const hash = existing ?? db.editOrCreate(key, hashType);
      hash.set(field, sum, 'keep');
      // Another machine might round the sum differently.
      unit.replicate(storeEffect(key, [field, sum], hash.expiryOf(field)));
      unit.changed(key, 'hash', 'hincrbyfloat');
      reply.bulk(sum);
    },
  }),
];
