// The commands that look members up, or list them in no order.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import { formatDouble } from '../../resp/numbers.ts';
import { sortedSetType } from '../../store/types/sorted-set.ts';
import { keyword, Options } from '../arguments.ts';
import { parseCursor, parseScanOptions, replyWithPage } from '../scan-options.ts';
import { replyWithScore } from './results.ts';

function rank(name: string, reverse: boolean): CommandDeclaration {
  return command(name, {
    summary: `Returns a member's place in a sorted set, counting from the ${reverse ? 'highest' : 'lowest'} score.`,
    syntax: 'key member [WITHSCORE]',
    arity: -3,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key, member, option, ...surplus]) {
      if (surplus.length > 0) fail(errors.arity(name));
      const withScore = option !== undefined && keyword(option, ['WITHSCORE']);
      const set = db.view(key, sortedSetType);
      const found = set?.rankOf(member);
      if (set === undefined || found === undefined) return withScore ? reply.nullArray() : reply.null();
      if (withScore) reply.array(2);
      reply.integer(reverse ? set.size - 1 - found : found);
      if (withScore) replyWithScore(reply, set.scoreOf(member));
    },
  });
}

export const memberCommands = [
  rank('zrank', false),
  rank('zrevrank', true),

  command('zcard', {
    summary: 'Returns the number of members in a sorted set.',
    syntax: 'key',
    arity: 2,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1)],
    run({ db, reply }, [, key]) {
      reply.integer(db.view(key, sortedSetType)?.size ?? 0);
    },
  }),

  command('zscore', {
    summary: "Returns a member's score.",
    syntax: 'key member',
    arity: 3,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key, member]) {
      replyWithScore(reply, db.view(key, sortedSetType)?.scoreOf(member));
    },
  }),

  command('zmscore', {
    summary: 'Returns the scores of several members.',
    syntax: 'key member...',
    arity: -3,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key, ...members]) {
      const set = db.view(key, sortedSetType);
      reply.array(members.length);
      for (const member of members) replyWithScore(reply, set?.scoreOf(member));
    },
  }),

  command('zscan', {
    summary: 'Returns the next few members of a sorted set, with their scores.',
    syntax: 'key cursor:integer [MATCH pattern:pattern] [COUNT count:integer] [NOSCORES]',
    arity: -3,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, argv) {
      const cursor = parseCursor(argv[2]);
      const set = db.view(argv[1], sortedSetType);
      if (set === undefined) return replyWithPage(reply, 0, []);
      const { count, matches, namesOnly } = parseScanOptions(new Options(argv, 3), 'NOSCORES');
      const page = set.scan(cursor, count);
      const items = page.members
        .filter(({ member }) => matches(member))
        .flatMap(({ member, score }) => (namesOnly ? member : [member, formatDouble(score)]));
      replyWithPage(reply, page.cursor, items);
    },
  }),
];
