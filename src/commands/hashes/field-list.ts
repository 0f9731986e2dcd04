// The `FIELDS numfields field...` that ends the newer hash commands.
import type { CommandContext } from '../../execution/context.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { Int64 } from '../../resp/numbers.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { int64, integer, keyword } from '../arguments.ts';
import { absoluteExpiry, type ExpiryUnit } from '../expiry-time.ts';

export const FIELDS_SYNTAX = 'FIELDS numfields:integer field...';
const WRONG_COUNT = 'ERR numfields should be greater than 0 and match the provided number of fields';

/** The index of FIELDS, in a command whose options come before it from `position` on. */
export function findFieldList(argv: Argv, position: number): number {
  for (let at = position; at < argv.length - 1; at++) if (argv[at].toUpperCase() === 'FIELDS') return at;
  return fail(WRONG_COUNT);
}

/** The arguments after the FIELDS at `position` and its count, of which each field has `width`. */
export function parseFieldList(argv: Argv, position: number, width = 1, message = WRONG_COUNT): string[] {
  const count = integer(argv[position + 1]);
  const items = argv.slice(position + 2);
  if (count === 0 || count * width !== items.length) fail(message);
  keyword(argv[position], ['FIELDS']);
  return items;
}

/** Unlike a key's expiry, a field's may be given as zero, and never as less. */
export function fieldExpiry(context: CommandContext, text: string, how: ExpiryUnit, command: string): Int64 {
  const amount = int64(text);
  return amount < 0 ? fail(errors.invalidExpiry(command)) : absoluteExpiry(context, amount, how, command);
}
