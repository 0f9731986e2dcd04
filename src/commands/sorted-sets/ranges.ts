// The commands that read, store or count a stretch of a sorted set.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { type Ranks, type ScoredMember, sortedSetType } from '../../store/types/sorted-set.ts';
import { integer, Options } from '../arguments.ts';
import { type Measure, parseInterval } from './intervals.ts';
import { collect, replyWithMembers, storeSortedSet } from './results.ts';

const LIMIT_SYNTAX = '[LIMIT offset:integer count:integer]';
const RANGE_SYNTAX = `start stop [BYSCORE | BYLEX] [REV] ${LIMIT_SYNTAX}`;
const NO_LIMIT = -1;

/** What a command's name decides, so that no option may. */
interface Preset {
  readonly measure?: Measure;
  readonly reverse?: boolean;
  readonly withScores?: false;
}

interface Query {
  readonly measure: Measure;
  readonly reverse: boolean;
  readonly withScores: boolean;
  readonly offset: number;
  /** Any negative count is no limit. */
  readonly count: number;
}

interface Selection {
  readonly members: Iterable<ScoredMember>;
  readonly length: number;
  readonly withScores: boolean;
}

function parseQuery(options: Options, preset: Preset): Query {
  let { measure, reverse } = preset;
  let withScores = false;
  let offset = 0;
  let count = NO_LIMIT;
  while (options.remaining > 0) {
    const word = options.word();
    if (word === 'WITHSCORES' && preset.withScores === undefined) withScores = true;
    else if (word === 'LIMIT' && options.remaining >= 2)
      [offset, count] = [integer(options.value()), integer(options.value())];
    else if (word === 'REV' && reverse === undefined) reverse = true;
    else if (word === 'BYSCORE' && measure === undefined) measure = 'score';
    else if (word === 'BYLEX' && measure === undefined) measure = 'lex';
    else fail(errors.syntax);
  }
  measure ??= 'rank';
  if (measure === 'rank' && count !== NO_LIMIT) {
    fail('ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX');
  }
  if (measure === 'lex' && withScores)
    fail('ERR syntax error, WITHSCORES not supported in combination with BYLEX');
  return { measure, reverse: reverse ?? false, withScores, offset: measure === 'rank' ? 0 : offset, count };
}

function limited([from, to]: Ranks, { offset, count, reverse }: Query): Ranks {
  const available = to - from - offset;
  if (offset < 0 || available <= 0) return [0, 0];
  const length = count < 0 ? available : Math.min(count, available);
  return reverse ? [to - offset - length, to - offset] : [from + offset, from + offset + length];
}

/** The key is at `keyIndex`, followed by the interval and the options. */
function select({ db }: CommandContext, argv: Argv, keyIndex: number, preset: Preset): Selection {
  const query = parseQuery(new Options(argv, keyIndex + 3), preset);
  const { measure, reverse, withScores } = query;
  const interval = parseInterval(measure, argv[keyIndex + 1], argv[keyIndex + 2], reverse);
  const set = db.view(argv[keyIndex], sortedSetType);
  if (set === undefined) return { members: [], length: 0, withScores };
  const ranks = limited(interval(set), query);
  return { members: set.range(ranks, reverse), length: ranks[1] - ranks[0], withScores };
}

function range(name: string, summary: string, syntax: string, preset: Preset): CommandDeclaration {
  return command(name, {
    summary,
    syntax: `key ${syntax}`,
    arity: -4,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run(context, argv) {
      const { members, length, withScores } = select(context, argv, 1, preset);
      replyWithMembers(context.reply, members, length, withScores);
    },
  });
}

function counter(name: string, summary: string, measure: Measure): CommandDeclaration {
  return command(name, {
    summary,
    syntax: 'key min max',
    arity: 4,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key, min, max]) {
      const interval = parseInterval(measure, min, max);
      const set = db.view(key, sortedSetType);
      const [from, to] = set === undefined ? [0, 0] : interval(set);
      reply.integer(to - from);
    },
  });
}

export const rangeCommands = [
  range(
    'zrange',
    'Returns the members between two ranks, scores or strings.',
    `${RANGE_SYNTAX} [WITHSCORES]`,
    {},
  ),
  range(
    'zrevrange',
    'Returns the members between two ranks, highest first.',
    'start:integer stop:integer [WITHSCORES]',
    { measure: 'rank', reverse: true },
  ),
  range('zrangebyscore', 'Returns the members between two scores.', `min max [WITHSCORES] ${LIMIT_SYNTAX}`, {
    measure: 'score',
    reverse: false,
  }),
  range(
    'zrevrangebyscore',
    'Returns the members between two scores, highest first.',
    `max min [WITHSCORES] ${LIMIT_SYNTAX}`,
    { measure: 'score', reverse: true },
  ),
  range('zrangebylex', 'Returns the members between two strings.', `min max ${LIMIT_SYNTAX}`, {
    measure: 'lex',
    reverse: false,
  }),
  range('zrevrangebylex', 'Returns the members between two strings, last first.', `max min ${LIMIT_SYNTAX}`, {
    measure: 'lex',
    reverse: true,
  }),
  counter('zcount', 'Counts the members between two scores.', 'score'),
  counter('zlexcount', 'Counts the members between two strings.', 'lex'),

  command('zrangestore', {
    summary: 'Stores the members between two ranks, scores or strings as a sorted set.',
    syntax: `destination:key source:key ${RANGE_SYNTAX}`,
    arity: -5,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(1, 'overwrite'), keyAt(2, 'read')],
    run(context, argv) {
      const { members } = select(context, argv, 2, { withScores: false });
      storeSortedSet(context, argv[1], collect(context, members), 'zrangestore');
    },
  }),
];
