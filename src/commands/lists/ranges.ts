// The commands that find items by their indexes.
import { command } from '../../execution/command.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import { type ListValue, listType } from '../../store/types/list.ts';
import { integer } from '../arguments.ts';
import { clampRange } from '../collections.ts';
import { listChanged } from './ends.ts';

/** An index that may count from the tail, if the list has it. */
function indexIn({ length }: ListValue, text: string): number | undefined {
  const index = integer(text);
  if (index < -length || index >= length) return undefined;
  return index < 0 ? length + index : index;
}

export const rangeCommands = [
  command('llen', {
    summary: 'Returns the length of a list.',
    syntax: 'key',
    arity: 2,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1)],
    run({ db, reply }, [, key]) {
      reply.integer(db.view(key, listType)?.length ?? 0);
    },
  }),

  command('lindex', {
    summary: 'Returns the item at an index of a list.',
    syntax: 'key index:integer',
    arity: 3,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key, indexText]) {
      const list = db.view(key, listType);
      const index = list && indexIn(list, indexText);
      if (list === undefined || index === undefined) reply.null();
      else list.sendTo(reply, index, 1);
    },
  }),

  command('lset', {
    summary: 'Replaces the item at an index of a list.',
    syntax: 'key index:integer element',
    arity: 4,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(1, 'update')],
    run(context, [, key, indexText, item]) {
      const list = context.db.edit(key, listType) ?? fail(errors.noSuchKey);
      list.set(indexIn(list, indexText) ?? fail(errors.indexOutOfRange), item);
      listChanged(context, key, list, 'lset');
      context.reply.ok();
    },
  }),

  command('lrange', {
    summary: 'Returns a range of the items of a list.',
    syntax: 'key start:integer stop:integer',
    arity: 4,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key, startText, stopText]) {
      const [start, stop] = [integer(startText), integer(stopText)];
      const list = db.view(key, listType);
      const [from, to] = clampRange(start, stop, list?.length ?? 0);
      reply.array(to - from);
      list?.sendTo(reply, from, to - from);
    },
  }),

  command('ltrim', {
    summary: 'Keeps only a range of the items of a list.',
    syntax: 'key start:integer stop:integer',
    arity: 4,
    flags: ['write'],
    keys: [keyAt(1, 'delete')],
    run(context, [, key, startText, stopText]) {
      const [start, stop] = [integer(startText), integer(stopText)];
      const list = context.db.edit(key, listType);
      if (list === undefined) return context.reply.ok();
      const { length } = list;
      const [from, to] = clampRange(start, stop, length);
      list.delete(to, length - to);
      list.delete(0, from);
      listChanged(context, key, list, 'ltrim', length - list.length);
      context.reply.ok();
    },
  }),
];
