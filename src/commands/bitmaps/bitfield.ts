// Integers of any width at any bit offset. They reach 64 bits and overflow on purpose, so they are bigints.
import { command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { type KeyAccess, keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import { toInt64 } from '../../resp/numbers.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { stringType } from '../../store/types/string.ts';
import { int64, integerBetween, keyword, Options } from '../arguments.ts';
import { byteOf, NO_BYTES, readField, writeField } from './bits.ts';
import { bitOffset } from './single-bits.ts';

const BAD_TYPE =
  'ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is.';
const GET_SYNTAX = 'GET encoding offset';
const OVERFLOWS = ['WRAP', 'SAT', 'FAIL'] as const;

interface Field {
  readonly isSigned: boolean;
  readonly width: number;
  readonly offset: number;
}

interface Operation extends Field {
  readonly verb: 'GET' | 'SET' | 'INCRBY';
  readonly operand: bigint;
  readonly overflow: (typeof OVERFLOWS)[number];
}

/** A type such as `i16`, and an offset in bits or, after `#`, in fields. */
function parseField(context: CommandContext, type: string, offsetText: string): Field {
  const isSigned = type[0] === 'i';
  if (!isSigned && type[0] !== 'u') fail(BAD_TYPE);
  const width = integerBetween(type.slice(1), 1, isSigned ? 64 : 63, BAD_TYPE);
  const offset =
    offsetText[0] === '#' ? bitOffset(context, offsetText.slice(1), width) : bitOffset(context, offsetText);
  return { isSigned, width, offset };
}

function parseOperations(context: CommandContext, argv: Argv): Operation[] {
  const operations: Operation[] = [];
  const options = new Options(argv, 2);
  let overflow: Operation['overflow'] = 'WRAP';
  for (const word of options.words()) {
    if (word === 'OVERFLOW') {
      overflow = keyword(options.value(), OVERFLOWS, 'ERR Invalid OVERFLOW type specified');
      continue;
    }
    const verb = keyword(word, ['GET', 'SET', 'INCRBY']);
    if (options.remaining < (verb === 'GET' ? 2 : 3)) fail(errors.syntax);
    const field = parseField(context, options.value(), options.value());
    operations.push({
      ...field,
      verb,
      overflow,
      operand: verb === 'GET' ? 0n : BigInt(int64(options.value())),
    });
  }
  return operations;
}

function wrapped({ isSigned, width }: Field, value: bigint): bigint {
  return isSigned ? BigInt.asIntN(width, value) : BigInt.asUintN(width, value);
}

/** What a write leaves in its field, or undefined if it overflows and must fail. */
function outcomeOf(operation: Operation, current: bigint): bigint | undefined {
  const { verb, operand, overflow, isSigned, width } = operation;
  // An unsigned SET reads a negative value as a huge one, which decides the way that it saturates.
  const assigned = isSigned ? operand : BigInt.asUintN(64, operand);
  const wanted = verb === 'INCRBY' ? current + operand : assigned;
  const fitted = wrapped(operation, wanted);
  if (fitted === wanted || overflow === 'WRAP') return fitted;
  if (overflow === 'FAIL') return undefined;
  const max = (1n << BigInt(isSigned ? width - 1 : width)) - 1n;
  if (wanted > max) return max;
  return isSigned ? -max - 1n : 0n;
}

/** Replies to each operation, and returns whether any changed a bit. */
function perform({ reply }: CommandContext, bytes: Buffer, operations: readonly Operation[]): boolean {
  let hasChanged = false;
  reply.array(operations.length);
  for (const operation of operations) {
    const { verb, offset, width } = operation;
    const current = wrapped(operation, readField(bytes, offset, width));
    const next = verb === 'GET' ? current : outcomeOf(operation, current);
    if (next === undefined) {
      reply.null();
      continue;
    }
    const answer = verb === 'INCRBY' ? next : current;
    reply.integer(toInt64(answer) ?? answer);
    if (next === current) continue;
    writeField(bytes, offset, width, next);
    hasChanged = true;
  }
  return hasChanged;
}

function run(context: CommandContext, argv: Argv, mayWrite: boolean): void {
  const key = argv[1];
  const operations = parseOperations(context, argv);
  const neededLength = operations
    .filter(({ verb }) => verb !== 'GET')
    .reduce((length, { offset, width }) => Math.max(length, byteOf(offset + width - 1) + 1), 0);
  if (neededLength === 0) {
    perform(context, context.db.view(key, stringType)?.bytes ?? NO_BYTES, operations);
    return;
  }
  if (!mayWrite) fail('ERR BITFIELD_RO only supports the GET subcommand');
  const value = context.db.editOrCreate(key, stringType);
  const grows = neededLength > value.length;
  value.grow(neededLength);
  if (perform(context, value.bytes, operations) || grows) context.unit.changed(key, 'string', 'setbit');
}

/** Arguments that are not understood count as a write, which is the safe side for ACL. */
function accessOf(argv: Argv): KeyAccess[] {
  for (let at = 2; at < argv.length; ) {
    const word = argv[at].toUpperCase();
    if (word !== 'GET' && word !== 'OVERFLOW') return ['read', 'update'];
    at += word === 'GET' ? 3 : 2;
  }
  return ['read'];
}

export const bitfieldCommands = [
  command('bitfield', {
    summary: 'Reads, sets and adds to integers of any width inside a string.',
    syntax:
      `key [${GET_SYNTAX} | OVERFLOW <WRAP | SAT | FAIL> | SET encoding offset value:integer | ` +
      'INCRBY encoding offset increment:integer]...',
    arity: -2,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(1, 'read', 'update', 'variable')],
    findKeys: (argv) => [{ index: 1, access: accessOf(argv) }],
    run: (context, argv) => run(context, argv, true),
  }),

  command('bitfield_ro', {
    summary: 'Reads integers of any width inside a string.',
    syntax: `key [${GET_SYNTAX}]...`,
    arity: -2,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1, 'read')],
    run: (context, argv) => run(context, argv, false),
  }),
];
