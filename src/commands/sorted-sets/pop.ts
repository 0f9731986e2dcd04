// The commands that take members from either end of a sorted set.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { countedKeys, keyAt, keysFrom } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import { type Ranks, type ScoredMember, sortedSetType } from '../../store/types/sorted-set.ts';
import { count as parseCount, timeoutInSeconds } from '../arguments.ts';
import { elementsChanged, type MultiPop, parseMultiPop } from '../collections.ts';
import { replyWithMembers } from './results.ts';

const ENDS = ['MIN', 'MAX'] as const;
type End = (typeof ENDS)[number];

const EVENTS = { MIN: 'zpopmin', MAX: 'zpopmax' } as const;
const ADJECTIVES = { MIN: 'lowest', MAX: 'highest' } as const;
const MULTI_POP_SYNTAX = 'numkeys:integer key... <MIN | MAX> [COUNT count:integer]';

/** Writes the reply, just before the members go. */
type Answer = (key: string, members: Iterable<ScoredMember>, length: number) => void;

function replyWithPair(reply: ReplySink, { member, score }: ScoredMember): void {
  reply.array(2);
  reply.bulk(member);
  reply.double(score);
}

/** Pops from the first of the keys that exists. False if none does. */
function popFirst(context: CommandContext, { keys, end, count }: MultiPop<End>, answer: Answer): boolean {
  for (const key of keys) {
    const set = context.db.edit(key, sortedSetType);
    if (set === undefined) continue;
    const { size } = set;
    const length = Math.min(count, size);
    const ranks: Ranks = end === 'MIN' ? [0, length] : [size - length, size];
    answer(key, set.range(ranks, end === 'MAX'), length);
    if (length === 0) return true;
    set.deleteRange(ranks);
    elementsChanged(context, key, 'zset', EVENTS[end], length, size - length);
    return true;
  }
  return false;
}

function popMany(context: CommandContext, pop: MultiPop<End>): boolean {
  const { reply, unit } = context;
  return popFirst(context, pop, (key, members, length) => {
    unit.replicateAs(`ZPOP${pop.end}`, key, String(length));
    reply.array(2);
    reply.bulk(key);
    reply.array(length);
    for (const each of members) replyWithPair(reply, each);
  });
}

function pop(end: End): CommandDeclaration {
  return command(EVENTS[end], {
    summary: `Removes and returns the members with the ${ADJECTIVES[end]} scores.`,
    syntax: 'key [count:integer]',
    arity: -2,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'read', 'delete')],
    run(context, [, key, countText, ...surplus]) {
      const { reply } = context;
      if (surplus.length > 0) fail(errors.syntax);
      const count = countText === undefined ? 1 : parseCount(countText);
      const exists = popFirst(context, { keys: [key], end, count }, (_, members, length) => {
        if (countText !== undefined) return replyWithMembers(reply, members, length, true);
        for (const only of members) replyWithPair(reply, only);
      });
      if (!exists) reply.array(0);
    },
  });
}

function blockingPop(end: End): CommandDeclaration {
  return command(`b${EVENTS[end]}`, {
    summary: `Pops the member with the ${ADJECTIVES[end]} score from the first sorted set that has one, or waits.`,
    syntax: 'key... timeout:double',
    arity: -3,
    flags: ['write', 'blocking', 'fast'],
    keys: [keysFrom(1, { last: -2 }, 'read', 'delete')],
    run(context, argv) {
      const { reply, unit } = context;
      const keys = argv.slice(1, -1);
      const timeoutMs = timeoutInSeconds(argv[argv.length - 1], unit.now);
      const hasPopped = popFirst(context, { keys, end, count: 1 }, (key, [{ member, score }]) => {
        unit.replicateAs(`ZPOP${end}`, key);
        reply.array(3);
        reply.bulk(key);
        reply.bulk(member);
        reply.double(score);
      });
      if (!hasPopped) context.blockOnKeys({ keys, type: 'zset', timeoutMs });
    },
  });
}

export const popCommands = [
  ...ENDS.map(pop),
  ...ENDS.map(blockingPop),

  command('zmpop', {
    summary: 'Pops members from one end of the first sorted set that has any.',
    syntax: MULTI_POP_SYNTAX,
    arity: -4,
    flags: ['write'],
    keys: [countedKeys(1, 'read', 'delete')],
    run(context, argv) {
      if (!popMany(context, parseMultiPop(argv, 1, ENDS))) context.reply.nullArray();
    },
  }),

  command('bzmpop', {
    summary: 'Pops members from one end of the first sorted set that has any, or waits.',
    syntax: `timeout:double ${MULTI_POP_SYNTAX}`,
    arity: -5,
    flags: ['write', 'blocking'],
    keys: [countedKeys(2, 'read', 'delete')],
    run(context, argv) {
      const multiPop = parseMultiPop(argv, 2, ENDS);
      const timeoutMs = timeoutInSeconds(argv[1], context.unit.now);
      if (!popMany(context, multiPop)) context.blockOnKeys({ keys: multiPop.keys, type: 'zset', timeoutMs });
    },
  }),
];
