// The commands that store a whole string.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { type KeyReference, keyAt, keysFrom } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { Int64 } from '../../resp/numbers.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { stringType } from '../../store/types/string.ts';
import { integerBetween, Options } from '../arguments.ts';
import { EXPIRY_SYNTAX, expireAtOnce, isAlreadyPast, positiveExpiry } from '../expiry-time.ts';
import { parseWriteOptions, type WriteOptions } from './write-options.ts';

type Expiry = Int64 | 'keep' | undefined;

function expiryOf(context: CommandContext, { lifetime, amount }: WriteOptions, name: string): Expiry {
  if (lifetime === 'KEEPTTL') return 'keep';
  if (lifetime === undefined || lifetime === 'PERSIST' || amount === undefined) return undefined;
  return positiveExpiry(context, amount, lifetime, name);
}

/** Stores a string, and replicates it as a SET with no condition and an absolute time, unless `sent` is one. */
function store(context: CommandContext, key: string, value: string, expiry: Expiry, sent?: Argv): void {
  const { db, unit } = context;
  const isTimed = expiry !== undefined && expiry !== 'keep';
  if (isTimed && isAlreadyPast(context, expiry)) return expireAtOnce(context, key);
  db.setString(key, value, expiry);
  unit.changed(key, 'string', 'set');
  if (isTimed) unit.notify(key, 'generic', 'expire');
  const lifetime = isTimed ? ['PXAT', String(expiry)] : expiry === 'keep' ? ['KEEPTTL'] : [];
  unit.replicate(sent ?? ['SET', key, value, ...lifetime]);
}

function isAllowed({ db }: CommandContext, key: string, { condition, expected }: WriteOptions): boolean {
  if (condition === undefined) return true;
  if (condition === 'IFEQ') return db.edit(key, stringType)?.text === expected;
  return (db.write(key) !== undefined) === (condition === 'XX');
}

function setWithOptions(context: CommandContext, argv: Argv): void {
  const [, key, value] = argv;
  const options = parseWriteOptions(new Options(argv, 3), ['NX', 'XX', 'IFEQ', 'GET', 'KEEPTTL']);
  const expiry = expiryOf(context, options, 'set');
  const old = options.get ? context.db.view(key, stringType)?.text : undefined;
  const allowed = isAllowed(context, key, options);
  const isOwnEffect = argv.length === 5 && options.lifetime === 'PXAT';
  if (allowed) store(context, key, value, expiry, isOwnEffect ? argv : undefined);
  if (allowed && !options.get) context.reply.ok();
  else context.reply.bulkOrNull(old);
}

function keyOfSet(argv: Argv): KeyReference[] {
  const reads = argv.slice(3).some((word) => /^(get|ifeq)$/i.test(word));
  return [{ index: 1, access: reads ? ['read', 'update'] : ['overwrite'] }];
}

function setEach({ db, unit }: CommandContext, argv: Argv): void {
  for (let i = 1; i < argv.length; i += 2) {
    db.setString(argv[i], argv[i + 1]);
    unit.changed(argv[i], 'string', 'set');
  }
}

function setExpiring(name: string, how: 'EX' | 'PX', unitName: string): CommandDeclaration {
  return command(name, {
    summary: `Stores a string that expires in some ${unitName}.`,
    syntax: `key ${unitName}:integer value`,
    arity: 4,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(1, 'overwrite')],
    run(context, [, key, amount, value]) {
      store(context, key, value, positiveExpiry(context, amount, how, name));
      context.reply.ok();
    },
  });
}

export const setCommands = [
  command('set', {
    summary: 'Stores a string, in place of a value of any type.',
    syntax: `key value [NX | XX | IFEQ comparison-value] [GET] [${EXPIRY_SYNTAX} | KEEPTTL]`,
    arity: -3,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(1, 'read', 'update', 'variable')],
    findKeys: keyOfSet,
    run(context, argv) {
      if (argv.length > 3) return setWithOptions(context, argv);
      context.db.setString(argv[1], argv[2]);
      context.unit.changed(argv[1], 'string', 'set');
      context.reply.ok();
    },
  }),

  setExpiring('setex', 'EX', 'seconds'),
  setExpiring('psetex', 'PX', 'milliseconds'),

  command('setnx', {
    summary: 'Stores a string if the key is missing.',
    syntax: 'key value',
    arity: 3,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'create')],
    run(context, argv) {
      const isMissing = context.db.write(argv[1]) === undefined;
      if (isMissing) setEach(context, argv);
      context.reply.integer(Number(isMissing));
    },
  }),

  command('getset', {
    summary: 'Stores a string and returns the old one.',
    syntax: 'key value',
    arity: 3,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'read', 'update')],
    run(context, [, key, value]) {
      const old = context.db.view(key, stringType)?.text;
      store(context, key, value, undefined);
      context.reply.bulkOrNull(old);
    },
  }),

  command('mset', {
    summary: 'Stores several strings at once.',
    syntax: '<key value>...',
    arity: -3,
    flags: ['write', 'deny-oom'],
    keys: [keysFrom(1, { step: 2 }, 'overwrite')],
    run(context, argv) {
      if (argv.length % 2 === 0) fail(errors.arity('mset'));
      setEach(context, argv);
      context.reply.ok();
    },
  }),

  command('msetnx', {
    summary: 'Stores several strings at once, if all of their keys are missing.',
    syntax: '<key value>...',
    arity: -3,
    flags: ['write', 'deny-oom'],
    keys: [keysFrom(1, { step: 2 }, 'create')],
    run(context, argv) {
      if (argv.length % 2 === 0) fail(errors.arity('msetnx'));
      const areMissing = argv.every((key, i) => i % 2 === 0 || context.db.write(key) === undefined);
      if (areMissing) setEach(context, argv);
      context.reply.integer(Number(areMissing));
    },
  }),

  command('msetex', {
    summary: 'Stores several strings at once, with one expiry and one condition for all.',
    syntax: `numkeys:integer <key value>... [NX | XX] [${EXPIRY_SYNTAX} | KEEPTTL]`,
    arity: -4,
    flags: ['write', 'deny-oom'],
    keys: [{ begin: 1, find: { countAt: 0, first: 1, step: 2 }, access: ['overwrite'] }],
    run(context, argv) {
      const end =
        2 + 2 * integerBetween(argv[1], 1, 2 ** 31 - 1, 'ERR invalid numkeys value or out of range');
      if (end > argv.length) fail(errors.syntax);
      const options = parseWriteOptions(new Options(argv, end), ['NX', 'XX', 'KEEPTTL']);
      const expiry = expiryOf(context, options, 'msetex');
      const allowed = argv.slice(2, end).every((key, i) => i % 2 === 1 || isAllowed(context, key, options));
      if (allowed) for (let i = 2; i < end; i += 2) store(context, argv[i], argv[i + 1], expiry);
      context.reply.integer(Number(allowed));
    },
  }),
];
