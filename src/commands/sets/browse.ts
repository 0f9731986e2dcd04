// The commands that reach members without knowing their names.
import { command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { deletionOf } from '../../execution/effects.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { type SetValue, setType } from '../../store/types/set.ts';
import { Options, count as parseCount } from '../arguments.ts';
import { elementsChanged } from '../collections.ts';
import { HeapBudget } from '../heap-budget.ts';
import { type ElementTraits, parsePickCount, pickAtRandom } from '../random-picks.ts';
import { parseCursor, parseScanOptions, replyWithPage } from '../scan-options.ts';

/** A large SPOP goes as several SREMs, so that a replica never has to buffer one huge command. */
const MEMBERS_AN_EFFECT = 1024;
const MEMBER_TRAITS: ElementTraits<string> = { nameOf: (member) => member, sizeOf: ({ length }) => length };

export function sendMembers(reply: ReplySink, size: number, members: Iterable<string>): void {
  reply.set(size);
  for (const member of members) reply.bulk(member);
}

/** Removes `count` members, of which the set has at least that many, and sends each as a bulk reply. */
function popMembers(context: CommandContext, key: string, set: SetValue, count: number): void {
  for (let left = count; left > 0; left -= MEMBERS_AN_EFFECT) {
    const effect = ['SREM', key];
    for (let i = Math.min(left, MEMBERS_AN_EFFECT); i > 0; i--) {
      const member = set.random();
      set.delete(member);
      if (context.unit.effects.isWanted) effect.push(member);
      context.reply.bulk(member);
    }
    context.unit.replicate(effect);
  }
  elementsChanged(context, key, 'set', 'spop', count, set.size);
}

function popSeveral(context: CommandContext, key: string, count: number): void {
  const set = context.db.edit(key, setType);
  if (set === undefined || count === 0) return context.reply.set(0);
  const { size } = set;
  if (count < size) {
    // The effects hold the members until the unit ends.
    if (context.unit.effects.isWanted) new HeapBudget().reserve(count, set.bytesAMember);
    context.reply.set(count);
    return popMembers(context, key, set, count);
  }
  sendMembers(context.reply, size, set);
  context.unit.replicate(deletionOf(key, context.settings['lazyfree-lazy-server-del']));
  elementsChanged(context, key, 'set', 'spop', size, 0);
}

function sendRandomMembers(context: CommandContext, argv: Argv): void {
  const { db, reply } = context;
  const { count } = parsePickCount(argv);
  const set = db.view(argv[1], setType);
  if (set === undefined) return reply.array(0);
  const picks = pickAtRandom(context, set, count, MEMBER_TRAITS);
  reply.array(picks.count);
  for (const member of picks.elements) reply.bulk(member);
}

export const browseCommands = [
  command('scard', {
    summary: 'Counts the members of a set.',
    syntax: 'key',
    arity: 2,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1)],
    run({ db, reply }, [, key]) {
      reply.integer(db.view(key, setType)?.size ?? 0);
    },
  }),

  command('smembers', {
    summary: 'Returns all the members of a set.',
    syntax: 'key',
    arity: 2,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key]) {
      const set = db.view(key, setType);
      sendMembers(reply, set?.size ?? 0, set ?? []);
    },
  }),

  command('spop', {
    summary: 'Removes and returns members of a set at random.',
    syntax: 'key [count:integer]',
    arity: -2,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'read', 'delete')],
    run(context, argv) {
      const [, key] = argv;
      if (argv.length > 3) fail(errors.syntax);
      if (argv.length === 3) return popSeveral(context, key, parseCount(argv[2]));
      const set = context.db.edit(key, setType);
      if (set === undefined) context.reply.null();
      else popMembers(context, key, set, 1);
    },
  }),

  command('srandmember', {
    summary: 'Returns members of a set at random. A negative count allows repeats.',
    syntax: 'key [count:integer]',
    arity: -2,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run(context, argv) {
      if (argv.length > 2) sendRandomMembers(context, argv);
      else context.reply.bulkOrNull(context.db.view(argv[1], setType)?.random());
    },
  }),

  command('sscan', {
    summary: 'Walks the members of a set, a few at a time.',
    syntax: 'key cursor:integer [MATCH pattern:pattern] [COUNT count:integer]',
    arity: -3,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, argv) {
      const start = parseCursor(argv[2]);
      const set = db.view(argv[1], setType);
      if (set === undefined) return replyWithPage(reply, 0, []);
      const { count, matches } = parseScanOptions(new Options(argv, 3));
      const { members, cursor } = set.scan(start, count);
      replyWithPage(reply, cursor, members.filter(matches));
    },
  }),
];
