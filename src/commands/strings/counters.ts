import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import { addInt64, INT64_MIN, type Int64 } from '../../resp/numbers.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { stringType } from '../../store/types/string.ts';
import { int64 } from '../arguments.ts';
import { formatSum, parseLongDouble } from '../long-double.ts';

function increment({ db, reply, unit }: CommandContext, key: string, amount: Int64): void {
  const value = db.edit(key, stringType);
  const current = value === undefined ? 0 : (value.toInteger() ?? fail(errors.notInteger));
  const sum = addInt64(current, amount) ?? fail(errors.overflow);
  if (value === undefined) db.setString(key, String(sum));
  else value.setInteger(sum);
  unit.changed(key, 'string', 'incrby');
  reply.integer(sum);
}

function negated(amount: Int64): Int64 {
  if (typeof amount === 'number') return 0 - amount;
  return amount === INT64_MIN ? fail('ERR decrement would overflow') : -amount;
}

function counter(
  name: string,
  summary: string,
  syntax: string,
  amountOf: (argv: Argv) => Int64,
): CommandDeclaration {
  return command(name, {
    summary,
    syntax,
    arity: 1 + syntax.split(' ').length,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'read', 'update')],
    run: (context, argv) => increment(context, argv[1], amountOf(argv)),
  });
}

export const counterCommands = [
  counter('incr', 'Adds one to an integer.', 'key', () => 1),
  counter('decr', 'Takes one from an integer.', 'key', () => -1),
  counter('incrby', 'Adds to an integer.', 'key increment:integer', (argv) => int64(argv[2])),
  counter('decrby', 'Takes from an integer.', 'key decrement:integer', (argv) => negated(int64(argv[2]))),

  command('incrbyfloat', {
    summary: 'Adds to a floating-point number.',
    syntax: 'key increment:double',
    arity: 3,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'read', 'update')],
    run({ db, reply, unit }, [, key, amount]) {
      const value = db.edit(key, stringType);
      const current = parseLongDouble(value?.text ?? '0') ?? fail(errors.notFloat);
      const sum = formatSum(current, parseLongDouble(amount) ?? fail(errors.notFloat));
      (value ?? db.editOrCreate(key, stringType)).text = sum;
      unit.changed(key, 'string', 'incrbyfloat');
      // Another machine might round the sum differently.
      unit.replicateAs('SET', key, sum, 'KEEPTTL');
      reply.bulk(sum);
    },
  }),
];
