// Unions, intersections and differences. A plain set may take part: each of its members scores 1.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { countedKeys, keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { Argv } from '../../resp/request-parser.ts';
import type { Database } from '../../store/database.ts';
import { type SetValue, setType } from '../../store/types/set.ts';
import { type ScoredMember, SortedSetValue, sortedSetType } from '../../store/types/sorted-set.ts';
import { count, double, integer, keyword, Options } from '../arguments.ts';
import { collect, replyWithMembers, storeSortedSet } from './results.ts';

interface Operand extends Iterable<ScoredMember> {
  readonly size: number;
  scoreOf(member: string): number | undefined;
}

interface Source {
  readonly operand: Operand;
  weight: number;
}

/** Infinity less itself, or times a weight of 0, is no number. It makes a sum 0, and is neither least nor most. */
const AGGREGATES = {
  SUM: (total: number, score: number): number => total + score || 0,
  MIN: (least: number, score: number): number => (Number.isNaN(score) ? least : Math.min(least, score)),
  MAX: (most: number, score: number): number => (Number.isNaN(score) ? most : Math.max(most, score)),
};

interface Request {
  readonly sources: readonly Source[];
  aggregate: (typeof AGGREGATES)['SUM'];
  withScores: boolean;
  limit: number;
}

type Option = 'WEIGHTS' | 'AGGREGATE' | 'WITHSCORES' | 'LIMIT';

const OPTION_SYNTAX: Readonly<Record<Option, string>> = {
  WEIGHTS: '[WEIGHTS weight:double...]',
  AGGREGATE: '[AGGREGATE <SUM | MIN | MAX>]',
  WITHSCORES: '[WITHSCORES]',
  LIMIT: '[LIMIT limit:integer]',
};

const NO_MEMBERS: Operand = { size: 0, scoreOf: () => undefined, [Symbol.iterator]: () => [].values() };

function scoringOne(set: SetValue): Operand {
  return {
    size: set.size,
    scoreOf: (member) => (set.has(member) ? 1 : undefined),
    *[Symbol.iterator]() {
      for (const member of set) yield { member, score: 1 };
    },
  };
}

function openOperand(db: Database, key: string): Operand {
  const entry = db.read(key);
  if (entry === undefined) return NO_MEMBERS;
  return entry.type === 'set' ? scoringOne(db.open(entry, setType)) : db.open(entry, sortedSetType);
}

/** The number of keys is at `position`. */
function parseRequest(db: Database, argv: Argv, position: number, allowed: readonly Option[]): Request {
  const keyCount = integer(argv[position]);
  if (keyCount < 1) fail(`ERR at least 1 input key is needed for '${argv[0].toLowerCase()}' command`);
  const options = new Options(argv, position + 1 + keyCount);
  if (options.remaining < 0) fail(errors.syntax);
  const keys = argv.slice(position + 1, options.position);
  const sources = keys.map((key) => ({ operand: openOperand(db, key), weight: 1 }));
  const request: Request = { sources, aggregate: AGGREGATES.SUM, withScores: false, limit: 0 };
  while (options.remaining > 0) {
    const option = keyword(options.value(), allowed);
    if (option === 'WITHSCORES') request.withScores = true;
    else if (option === 'LIMIT') request.limit = count(options.value(), "ERR LIMIT can't be negative");
    else if (option === 'AGGREGATE')
      request.aggregate = AGGREGATES[keyword(options.value(), ['SUM', 'MIN', 'MAX'])];
    else if (options.remaining < keyCount) fail(errors.syntax);
    else
      for (const source of sources)
        source.weight = double(options.value(), 'ERR weight value is not a float');
  }
  return request;
}

/** The order of a sum shows in its rounding, so a union takes this order too, as Valkey's does. */
function smallestFirst(sources: readonly Source[]): Source[] {
  return sources.toSorted((left, right) => left.operand.size - right.operand.size);
}

function unite({ db }: CommandContext, { sources, aggregate }: Request): SortedSetValue {
  const result = SortedSetValue.detached(db.limits);
  for (const { operand, weight } of smallestFirst(sources)) {
    for (const { member, score } of operand) {
      const weighted = score * weight || 0;
      const soFar = result.scoreOf(member);
      result.set(member, soFar === undefined ? weighted : aggregate(soFar, weighted));
    }
  }
  return result;
}

function* intersection({ sources, aggregate }: Request): IterableIterator<ScoredMember> {
  const [smallest, ...others] = smallestFirst(sources);
  for (const { member, score } of smallest.operand) {
    let total = score * smallest.weight || 0;
    const isInAll = others.every(({ operand, weight }) => {
      const other = operand.scoreOf(member);
      if (other !== undefined) total = aggregate(total, other * weight);
      return other !== undefined;
    });
    if (isInAll) yield { member, score: total };
  }
}

/** Either looks each member up in every other set, or removes their members from a copy: whichever is less work. */
function subtract(context: CommandContext, { sources }: Request): SortedSetValue {
  const [first, ...others] = sources.map(({ operand }) => operand);
  const removals = others.reduce((sum, { size }) => sum + size, first.size);
  if (first.size * others.length <= 2 * removals) return collect(context, membersNotIn(first, others));
  const result = collect(context, first);
  for (const other of others) for (const { member } of other) result.delete(member);
  // Collected again, since what is left may be small enough to pack.
  return collect(context, result);
}

function* membersNotIn(first: Operand, others: readonly Operand[]): IterableIterator<ScoredMember> {
  for (const each of first) if (others.every((other) => other.scoreOf(each.member) === undefined)) yield each;
}

function syntaxOf(options: readonly Option[]): string {
  return ['numkeys:integer key...', ...options.map((option) => OPTION_SYNTAX[option])].join(' ');
}

/** The command that returns a result, and the one that stores it. */
function operation(
  name: string,
  noun: string,
  allowed: readonly Option[],
  compute: (context: CommandContext, request: Request) => SortedSetValue,
): CommandDeclaration[] {
  const allowedInReply = [...allowed, 'WITHSCORES'] as const;
  return [
    command(name, {
      summary: `Returns the ${noun} of sorted sets.`,
      syntax: syntaxOf(allowedInReply),
      arity: -3,
      flags: ['readonly'],
      keys: [countedKeys(1, 'read')],
      run(context, argv) {
        const request = parseRequest(context.db, argv, 1, allowedInReply);
        const result = compute(context, request);
        replyWithMembers(context.reply, result, result.size, request.withScores);
      },
    }),
    command(`${name}store`, {
      summary: `Stores the ${noun} of sorted sets.`,
      syntax: `destination:key ${syntaxOf(allowed)}`,
      arity: -4,
      flags: ['write', 'deny-oom'],
      keys: [keyAt(1, 'overwrite'), countedKeys(2, 'read')],
      run(context, argv) {
        const result = compute(context, parseRequest(context.db, argv, 2, allowed));
        storeSortedSet(context, argv[1], result, `${name}store`);
      },
    }),
  ];
}

export const algebraCommands = [
  ...operation('zunion', 'union', ['WEIGHTS', 'AGGREGATE'], unite),
  ...operation('zinter', 'intersection', ['WEIGHTS', 'AGGREGATE'], (context, request) =>
    collect(context, intersection(request)),
  ),
  ...operation('zdiff', 'difference', [], subtract),

  command('zintercard', {
    summary: 'Counts the members that sorted sets have in common.',
    syntax: syntaxOf(['LIMIT']),
    arity: -3,
    flags: ['readonly'],
    keys: [countedKeys(1, 'read')],
    run({ db, reply }, argv) {
      const request = parseRequest(db, argv, 1, ['LIMIT']);
      let common = 0;
      for (const _ of intersection(request)) if (++common === request.limit) break;
      reply.integer(common);
    },
  }),
];
