// The commands that take items from the ends of lists.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { countedKeys, keyAt, keysFrom } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import { type ListEnd, type ListValue, listType } from '../../store/types/list.ts';
import { count as parseCount, timeoutInSeconds } from '../arguments.ts';
import { type MultiPop, parseMultiPop } from '../collections.ts';
import { ENDS, listChanged, POP_EVENTS, SIDES, type Side } from './ends.ts';

const MULTI_POP_SYNTAX = 'numkeys:integer key... <LEFT | RIGHT> [COUNT count:integer]';

/** Replies with one item or, given a count, with an array of up to that many. */
function popFrom(context: CommandContext, key: string, list: ListValue, end: ListEnd, count?: number): void {
  const { reply } = context;
  const { length } = list;
  const taken = Math.min(count ?? 1, length);
  if (count !== undefined) reply.array(taken);
  if (taken === 0) return;
  if (end === 'head') list.sendTo(reply, 0, taken);
  else for (let i = 1; i <= taken; i++) list.sendTo(reply, length - i, 1);
  list.delete(end === 'head' ? 0 : length - taken, taken);
  listChanged(context, key, list, POP_EVENTS[end], taken);
}

/** Pops from the first of `keys` that holds a list, and replies with that key too. False if none does. */
function popFromFirst(
  context: CommandContext,
  keys: readonly string[],
  end: ListEnd,
  count?: number,
): boolean {
  const { db, reply, unit } = context;
  for (const key of keys) {
    const list = db.edit(key, listType);
    if (list === undefined) continue;
    const amount = count === undefined ? [] : [String(Math.min(count, list.length))];
    unit.replicate([end === 'head' ? 'LPOP' : 'RPOP', key, ...amount]);
    reply.array(2);
    reply.bulk(key);
    popFrom(context, key, list, end, count);
    return true;
  }
  return false;
}

function popSeveral(context: CommandContext, { keys, end, count }: MultiPop<Side>): boolean {
  return popFromFirst(context, keys, ENDS[end], count);
}

function pop(name: string, end: ListEnd): CommandDeclaration {
  return command(name, {
    summary: `Removes and returns items from the ${end} of a list.`,
    syntax: 'key [count:integer]',
    arity: -2,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'read', 'delete')],
    run(context, argv) {
      if (argv.length > 3) fail(errors.arity(name));
      const count = argv.length === 3 ? parseCount(argv[2]) : undefined;
      const list = context.db.edit(argv[1], listType);
      if (list !== undefined) popFrom(context, argv[1], list, end, count);
      else if (count === undefined) context.reply.null();
      else context.reply.nullArray();
    },
  });
}

function blockingPop(name: string, end: ListEnd): CommandDeclaration {
  return command(name, {
    summary: `Pops from the ${end} of the first list that exists, or waits for one.`,
    syntax: 'key... timeout:double',
    arity: -3,
    flags: ['write', 'blocking'],
    keys: [keysFrom(1, { last: -2 }, 'read', 'delete')],
    run(context, argv) {
      const timeoutMs = timeoutInSeconds(argv[argv.length - 1], context.unit.now);
      const keys = argv.slice(1, -1);
      if (!popFromFirst(context, keys, end)) context.blockOnKeys({ keys, type: 'list', timeoutMs });
    },
  });
}

export const popCommands = [
  pop('lpop', 'head'),
  pop('rpop', 'tail'),
  blockingPop('blpop', 'head'),
  blockingPop('brpop', 'tail'),

  command('lmpop', {
    summary: 'Pops items from the first list that exists.',
    syntax: MULTI_POP_SYNTAX,
    arity: -4,
    flags: ['write'],
    keys: [countedKeys(1, 'read', 'delete')],
    run(context, argv) {
      if (!popSeveral(context, parseMultiPop(argv, 1, SIDES))) context.reply.nullArray();
    },
  }),

  command('blmpop', {
    summary: 'Pops items from the first list that exists, or waits for one.',
    syntax: `timeout:double ${MULTI_POP_SYNTAX}`,
    arity: -5,
    flags: ['write', 'blocking'],
    keys: [countedKeys(2, 'read', 'delete')],
    run(context, argv) {
      const request = parseMultiPop(argv, 2, SIDES);
      const timeoutMs = timeoutInSeconds(argv[1], context.unit.now);
      if (!popSeveral(context, request)) context.blockOnKeys({ keys: request.keys, type: 'list', timeoutMs });
    },
  }),
];
