import { command } from '../../execution/command.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { type ScoredMember, sortedSetType } from '../../store/types/sorted-set.ts';
import { type ElementTraits, parsePickCount, pickAtRandom } from '../random-picks.ts';
import { replyWithMembers } from './results.ts';

const TRAITS: ElementTraits<ScoredMember> = {
  nameOf: ({ member }) => member,
  sizeOf: ({ member }) => member.length,
};

export const randomCommand = command('zrandmember', {
  summary: 'Returns members of a sorted set at random. A negative count allows repeats.',
  syntax: 'key [count:integer [WITHSCORES]]',
  arity: -2,
  flags: ['readonly'],
  keys: [keyAt(1, 'read')],
  run(context, argv) {
    const { db, reply } = context;
    if (argv.length === 2) return reply.bulkOrNull(db.view(argv[1], sortedSetType)?.random().member);
    const { count, withValues } = parsePickCount(argv, 'WITHSCORES');
    const set = db.view(argv[1], sortedSetType);
    if (set === undefined) return reply.array(0);
    const picks = pickAtRandom(context, set, count, TRAITS);
    replyWithMembers(reply, picks.elements, picks.count, withValues);
  },
});
