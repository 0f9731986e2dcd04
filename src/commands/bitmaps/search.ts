// The commands that look through a range of bits.
import { command } from '../../execution/command.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import { stringType } from '../../store/types/string.ts';
import { integer, keyword } from '../arguments.ts';
import { clampRange } from '../collections.ts';
import { countBits, findBit } from './bits.ts';

const RANGE_SYNTAX = '[start:integer [end:integer [BYTE | BIT]]]';

interface Range {
  readonly start: number;
  readonly end: number | undefined;
  /** The bits in what `start` and `end` count. */
  readonly unit: 1 | 8;
}

function parseRange(words: readonly string[]): Range {
  if (words.length > 3) fail(errors.syntax);
  const [startText = '0', endText, unitText = 'BYTE'] = words;
  const start = integer(startText);
  const unit = keyword(unitText, ['BYTE', 'BIT']) === 'BIT' ? 1 : 8;
  return { start, end: endText === undefined ? undefined : integer(endText), unit };
}

/** As with GETRANGE, an end before the string's start stands for its first unit. */
function offsetsOf({ start, end = -1, unit }: Range, bytes: Buffer): [from: number, to: number] {
  const length = (8 * bytes.length) / unit;
  const [from, to] = clampRange(start, Math.max(end, -length), length);
  return [from * unit, to * unit];
}

export const searchCommands = [
  command('bitcount', {
    summary: 'Counts the set bits in a string, or in part of it.',
    syntax: `key ${RANGE_SYNTAX}`,
    arity: -2,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key, ...words]) {
      const range = parseRange(words);
      const bytes = db.view(key, stringType)?.bytes;
      const isBackward = range.end !== undefined && range.end < range.start && range.start < 0;
      reply.integer(bytes === undefined || isBackward ? 0 : countBits(bytes, ...offsetsOf(range, bytes)));
    },
  }),

  command('bitpos', {
    summary: 'Finds the first set or clear bit in a string, or in part of it.',
    syntax: `key bit:integer ${RANGE_SYNTAX}`,
    arity: -3,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key, bitText, ...words]) {
      const bit = integer(bitText);
      if (bit !== 0 && bit !== 1) fail('ERR The bit argument must be 1 or 0.');
      const range = parseRange(words);
      const bytes = db.view(key, stringType)?.bytes;
      if (bytes === undefined) return reply.integer(bit === 1 ? -1 : 0);
      const [from, to] = offsetsOf(range, bytes);
      // Unless the range has an end, clear bits follow the string.
      const runsOn = bit === 0 && range.end === undefined && from < to;
      reply.integer(findBit(bytes, bit, from, to) ?? (runsOn ? to : -1));
    },
  }),
];
