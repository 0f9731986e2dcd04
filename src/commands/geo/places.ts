// The commands that add places, and look them up by name.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import { keyAt } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { decodePosition, encodePosition, geohashOf, type Position } from '../../store/types/geohash.ts';
import { type SortedSetValue, sortedSetType } from '../../store/types/sorted-set.ts';
import { Options } from '../arguments.ts';
import { addMembers } from '../sorted-sets/add.ts';
import { parsePosition, parseUnit, replyWithDistance, replyWithPosition, UNIT_SYNTAX } from './notation.ts';
import { distance } from './sphere.ts';

export function positionOf(set: SortedSetValue | undefined, member: string): Position | undefined {
  const score = set?.scoreOf(member);
  return score === undefined ? undefined : decodePosition(score);
}

/** The ZADD that a GEOADD stands for. */
function asZadd(argv: Argv): Argv {
  const options = new Options(argv, 2);
  const flags = new Set<string>();
  while (options.remaining > 0 && /^(NX|XX|CH)$/i.test(argv[options.position])) flags.add(options.word());
  if (options.remaining % 3 !== 0 || (flags.has('NX') && flags.has('XX'))) fail(errors.syntax);
  const zadd = ['ZADD', ...argv.slice(1, options.position)];
  while (options.remaining > 0) {
    zadd.push(String(encodePosition(parsePosition(options.value(), options.value()))), options.value());
  }
  return zadd;
}

function lookUp(
  name: string,
  summary: string,
  answer: (reply: ReplySink, position: Position | undefined) => void,
): CommandDeclaration {
  return command(name, {
    summary,
    syntax: 'key [member]...',
    arity: -2,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key, ...members]) {
      const set = db.view(key, sortedSetType);
      reply.array(members.length);
      for (const member of members) answer(reply, positionOf(set, member));
    },
  });
}

export const placeCommands = [
  command('geoadd', {
    summary: 'Adds places to a sorted set, with their positions as scores.',
    syntax: 'key [NX | XX] [CH] <longitude:double latitude:double member>...',
    arity: -5,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(1, 'update')],
    run(context, argv) {
      const zadd = asZadd(argv);
      if (addMembers(context, zadd)) context.unit.replicate(zadd);
    },
  }),

  lookUp('geopos', 'Returns the positions of places.', (reply, position) =>
    position === undefined ? reply.nullArray() : replyWithPosition(reply, position),
  ),

  lookUp('geohash', 'Returns the standard geohashes of places.', (reply, position) =>
    reply.bulkOrNull(position && geohashOf(position)),
  ),

  command('geodist', {
    summary: 'Returns the distance between two places.',
    syntax: `key member1 member2 [${UNIT_SYNTAX}]`,
    arity: -4,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key, first, second, unitText = 'm', ...surplus]) {
      if (surplus.length > 0) fail(errors.syntax);
      const unit = parseUnit(unitText);
      const set = db.view(key, sortedSetType);
      const [from, to] = [positionOf(set, first), positionOf(set, second)];
      if (from === undefined || to === undefined) reply.null();
      else replyWithDistance(reply, distance(from, to) / unit);
    },
  }),
];
