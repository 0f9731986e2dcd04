import { command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { fail } from '../../resp/errors.ts';
import { stringType } from '../../store/types/string.ts';
import { integer, integerBetween } from '../arguments.ts';
import { allowsStringLength } from '../strings/ranges.ts';
import { byteOf, flipBit, getBit } from './bits.ts';

const BAD_OFFSET = 'ERR bit offset is not an integer or out of range';

/** An offset that counts in units of `width` bits. */
export function bitOffset(context: CommandContext, text: string, width = 1): number {
  const offset = integer(text, BAD_OFFSET) * width;
  return offset >= 0 && allowsStringLength(context, byteOf(offset) + 1) ? offset : fail(BAD_OFFSET);
}

export const singleBitCommands = [
  command('getbit', {
    summary: 'Returns one bit of a string.',
    syntax: 'key offset:integer',
    arity: 3,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1, 'read')],
    run(context, [, key, offsetText]) {
      const offset = bitOffset(context, offsetText);
      const value = context.db.view(key, stringType);
      context.reply.integer(value === undefined ? 0 : getBit(value.bytes, offset));
    },
  }),

  command('setbit', {
    summary: 'Sets or clears one bit of a string, and returns what it was.',
    syntax: 'key offset:integer value:integer',
    arity: 4,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(1, 'read', 'update')],
    run(context, [, key, offsetText, bitText]) {
      const offset = bitOffset(context, offsetText);
      const bit = integerBetween(bitText, 0, 1, 'ERR bit is not an integer or out of range');
      const value = context.db.editOrCreate(key, stringType);
      const grows = byteOf(offset) >= value.length;
      value.grow(byteOf(offset) + 1);
      const { bytes } = value;
      const previous = getBit(bytes, offset);
      if (previous !== bit) flipBit(bytes, offset);
      if (previous !== bit || grows) context.unit.changed(key, 'string', 'setbit');
      context.reply.integer(previous);
    },
  }),
];
