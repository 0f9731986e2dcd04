import { command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { type SortedSetValue, sortedSetType } from '../../store/types/sorted-set.ts';
import { double } from '../arguments.ts';
import { replyWithScore } from './results.ts';

const FLAGS = ['NX', 'XX', 'GT', 'LT', 'CH', 'INCR'] as const;
type Flags = Record<(typeof FLAGS)[number], boolean>;

const NO_FLAGS: Readonly<Flags> = { NX: false, XX: false, GT: false, LT: false, CH: false, INCR: false };
const FIRST_OPTION = 2;
const LAST_DIGIT = '9'.charCodeAt(0);

function parseFlags(argv: Argv): { flags: Readonly<Flags>; firstPair: number } {
  // The usual ZADD has a number here, and no flag.
  if (argv[FIRST_OPTION].charCodeAt(0) <= LAST_DIGIT) return { flags: NO_FLAGS, firstPair: FIRST_OPTION };
  const flags = { ...NO_FLAGS };
  let firstPair = FIRST_OPTION;
  for (; firstPair < argv.length; firstPair++) {
    const word = argv[firstPair].toUpperCase();
    const flag = FLAGS.find((each) => each === word);
    if (flag === undefined) break;
    flags[flag] = true;
  }
  return { flags, firstPair };
}

function checkFlags({ NX, XX, GT, LT, INCR }: Flags, pairs: number): void {
  if (pairs === 0 || !Number.isInteger(pairs)) fail(errors.syntax);
  if (NX && XX) fail('ERR XX and NX options at the same time are not compatible');
  if ((NX && (GT || LT)) || (GT && LT))
    fail('ERR GT, LT, and/or NX options at the same time are not compatible');
  if (INCR && pairs > 1) fail('ERR INCR option supports a single increment-element pair');
}

/** The score that a member is to have, or undefined if the flags say to leave it alone. */
function scoreToSet(set: SortedSetValue, member: string, given: number, flags: Flags): number | undefined {
  if (flags === NO_FLAGS) return given;
  const current = set.scoreOf(member);
  if (current === undefined) return flags.XX ? undefined : given;
  if (flags.NX) return undefined;
  const score = flags.INCR ? current + given : given;
  if (Number.isNaN(score)) fail('ERR resulting score is not a number (NaN)');
  return (flags.GT && score <= current) || (flags.LT && score >= current) ? undefined : score;
}

function addPairs({ db, reply, unit }: CommandContext, argv: Argv, firstPair: number, flags: Flags): boolean {
  const key = argv[1];
  const scores: number[] = [];
  for (let at = firstPair; at < argv.length; at += 2) scores.push(double(argv[at]));
  const set = flags.XX ? db.edit(key, sortedSetType) : db.editOrCreate(key, sortedSetType);
  let added = 0;
  let changed = 0;
  let score: number | undefined;
  for (let i = 0; set !== undefined && i < scores.length; i++) {
    const member = argv[firstPair + 2 * i + 1];
    score = scoreToSet(set, member, scores[i], flags);
    if (score === undefined) continue;
    const previous = set.set(member, score);
    if (previous === undefined) added++;
    if (previous !== score) changed++;
  }
  if (flags.INCR) replyWithScore(reply, score);
  else reply.integer(flags.CH ? changed : added);
  if (changed === 0) return false;
  unit.counted(changed - 1);
  unit.changed(key, 'zset', flags.INCR ? 'zincr' : 'zadd');
  return true;
}

/** Runs the ZADD that `argv` spells, and returns whether it changed anything. */
export function addMembers(context: CommandContext, argv: Argv): boolean {
  const { flags, firstPair } = parseFlags(argv);
  checkFlags(flags, (argv.length - firstPair) / 2);
  return addPairs(context, argv, firstPair, flags);
}

export const addCommands = [
  command('zadd', {
    summary: 'Adds members to a sorted set, or changes their scores.',
    syntax: 'key [NX | XX] [GT | LT] [CH] [INCR] <score:double member>...',
    arity: -4,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'update')],
    run: addMembers,
  }),

  command('zincrby', {
    summary: "Adds to a member's score.",
    syntax: 'key increment:double member',
    arity: 4,
    flags: ['write', 'deny-oom', 'fast'],
    keys: [keyAt(1, 'read', 'update')],
    run: (context, argv) => addPairs(context, argv, FIRST_OPTION, { ...NO_FLAGS, INCR: true }),
  }),
];
