// The commands that work on part of a string.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import { stringType } from '../../store/types/string.ts';
import { integer } from '../arguments.ts';
import { clampRange } from '../collections.ts';

/** The store's sizes are 31-bit, whatever `proto-max-bulk-len` allows. */
const LONGEST_STORED = 2 ** 30;

export function allowsStringLength({ settings, client }: CommandContext, length: number): boolean {
  return length <= LONGEST_STORED && (length <= settings['proto-max-bulk-len'] || client.isObeyed);
}

export function checkStringLength(context: CommandContext, length: number): void {
  if (!allowsStringLength(context, length)) fail(errors.stringTooLong);
}

function getRange(name: string): CommandDeclaration {
  return command(name, {
    summary: 'Returns part of a string.',
    syntax: 'key start:integer end:integer',
    arity: 4,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key, startText, endText]) {
      const [start, end] = [integer(startText), integer(endText)];
      const value = db.view(key, stringType);
      if (value === undefined || (end < start && start < 0)) return reply.bulk('');
      // Unlike a list's range, an end before the string's start stands for its first byte.
      value.sendTo(reply, ...clampRange(start, Math.max(end, -value.length), value.length));
    },
  });
}

export const rangeCommands = [
  getRange('getrange'),
  getRange('substr'),

  command('strlen', {
    summary: 'Returns the length of a string.',
    syntax: 'key',
    arity: 2,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1)],
    run({ db, reply }, [, key]) {
      reply.integer(db.view(key, stringType)?.length ?? 0);
    },
  }),

  command('append', {
    summary: 'Adds to the end of a string.',
    syntax: 'key value',
    arity: 3,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'insert')],
    run(context, [, key, suffix]) {
      const value = context.db.editOrCreate(key, stringType);
      if (value.length === 0) {
        value.text = suffix;
      } else {
        checkStringLength(context, value.length + suffix.length);
        value.write(value.length, suffix);
      }
      context.reply.integer(value.length);
      context.unit.changed(key, 'string', 'append');
    },
  }),

  command('setrange', {
    summary: 'Overwrites part of a string, padding it with zero bytes if it is too short.',
    syntax: 'key offset:integer value',
    arity: 4,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(1, 'update')],
    run(context, [, key, offsetText, patch]) {
      const { db, reply, unit } = context;
      const offset = integer(offsetText);
      if (offset < 0) fail('ERR offset is out of range');
      const existing = db.edit(key, stringType);
      if (patch === '') return reply.integer(existing?.length ?? 0);
      checkStringLength(context, offset + patch.length);
      const value = existing ?? db.editOrCreate(key, stringType);
      value.write(offset, patch);
      reply.integer(value.length);
      unit.changed(key, 'string', 'setrange');
    },
  }),
];
