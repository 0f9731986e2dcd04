// The commands that find the places in an area.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { type KeyReference, keyAt, keysFrom } from '../../execution/key-specs.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { decodePosition, type Position, scoresOf } from '../../store/types/geohash.ts';
import { type ScoredMember, type SortedSetValue, sortedSetType } from '../../store/types/sorted-set.ts';
import { Options } from '../arguments.ts';
import { HeapBudget } from '../heap-budget.ts';
import { collect, storeSortedSet } from '../sorted-sets/results.ts';
import { type Area, cellsCovering } from './areas.ts';
import { replyWithDistance, replyWithPosition, UNIT_SYNTAX } from './notation.ts';
import { Query } from './query.ts';
import { distance } from './sphere.ts';

const POSITION_SYNTAX = 'longitude:double latitude:double';
const ORDER_SYNTAX = '[ASC | DESC] [COUNT count:integer [ANY]]';
const DETAIL_SYNTAX = '[WITHCOORD] [WITHDIST] [WITHHASH]';
const AREA_SYNTAX =
  `[FROMMEMBER member | FROMLONLAT ${POSITION_SYNTAX}] <BYRADIUS radius:double <${UNIT_SYNTAX}> | ` +
  `BYBOX width:double height:double <${UNIT_SYNTAX}> | BYPOLYGON num-vertices:integer <${POSITION_SYNTAX}>...>`;
const STORE_KEYWORDS = ['STORE', 'STOREDIST'];
/** Its objects and numbers, on Node's heap. */
const BYTES_A_MATCH = 128;

interface Match extends ScoredMember {
  readonly position: Position;
  /** In the query's unit. */
  readonly distance: number;
}

function findMatches(set: SortedSetValue, area: Area, { unit, count, takesAny }: Query): Match[] {
  const matches: Match[] = [];
  const budget = new HeapBudget();
  for (const cell of cellsCovering(area)) {
    const [min, max] = scoresOf(cell);
    const ranks = set.ranksByScore({ value: min, exclusive: false }, { value: max, exclusive: true });
    for (const { member, score } of set.range(ranks)) {
      const position = decodePosition(score);
      if (!area.contains(position)) continue;
      budget.holdSized(member, member.length + BYTES_A_MATCH);
      matches.push({ member, score, position, distance: distance(area.center, position) / unit });
      if (takesAny && matches.length === count) return matches;
    }
  }
  return matches;
}

/** A COUNT with no order means the nearest, unless any will do. */
function arrange(matches: Match[], { order, count, takesAny }: Query): Match[] {
  if (order !== undefined || (count !== undefined && !takesAny)) {
    const sign = order === 'DESC' ? -1 : 1;
    matches.sort((left, right) => sign * (left.distance - right.distance));
  }
  return matches.slice(0, count);
}

function replyWithMatches(reply: ReplySink, matches: readonly Match[], { details }: Query): void {
  reply.array(matches.length);
  for (const match of matches) {
    if (details.size > 0) reply.array(1 + details.size);
    reply.bulk(match.member);
    if (details.has('WITHDIST')) replyWithDistance(reply, match.distance);
    if (details.has('WITHHASH')) reply.integer(Math.trunc(match.score));
    if (details.has('WITHCOORD')) replyWithPosition(reply, match.position);
  }
}

/** The key to search is at `keyIndex`, and `read` takes the arguments after it. */
function search(context: CommandContext, argv: Argv, keyIndex: number, read: (query: Query) => void): void {
  const set = context.db.view(argv[keyIndex], sortedSetType);
  const query = new Query(new Options(argv, keyIndex + 1), set);
  read(query);
  const area = query.complete(argv[0]);
  const matches = set === undefined ? [] : arrange(findMatches(set, area, query), query);
  if (query.destination === undefined) return replyWithMatches(context.reply, matches, query);
  const members = query.storesDistances
    ? matches.map((each) => ({ ...each, score: each.distance }))
    : matches;
  const event = keyIndex === 1 ? 'georadiusstore' : 'geosearchstore';
  storeSortedSet(context, query.destination, collect(context, members), event);
}

/** Of several destinations the last one counts, and ACL must check that one. */
function findRadiusKeys(argv: Argv, firstOption: number): KeyReference[] {
  const keys: KeyReference[] = [{ index: 1, access: ['read'] }];
  for (let at = firstOption; at + 1 < argv.length; at++) {
    if (STORE_KEYWORDS.includes(argv[at].toUpperCase())) keys[1] = { index: ++at, access: ['overwrite'] };
  }
  return keys;
}

/** A search by radius, and its twin that cannot store. */
function radiusCommands(name: string, around: 'position' | 'place'): CommandDeclaration[] {
  const firstOption = around === 'position' ? 6 : 5;
  const center = around === 'position' ? POSITION_SYNTAX : 'member';
  const syntax = `key ${center} radius:double <${UNIT_SYNTAX}> ${DETAIL_SYNTAX} ${ORDER_SYNTAX}`;
  const run = (context: CommandContext, argv: Argv, mayStore: boolean): void =>
    search(context, argv, 1, (query) => {
      if (around === 'position') query.readPosition();
      else query.readMember();
      query.readRadius();
      query.readOptions((word) => mayStore && query.readStoreOption(word));
    });
  const destinations = STORE_KEYWORDS.map((keyword) =>
    keysFrom({ keyword, startFrom: firstOption }, { last: 0 }, 'overwrite'),
  );
  return [
    command(name, {
      summary: `Returns or stores the places within a distance of a ${around}.`,
      syntax: `${syntax} [STORE destination:key | STOREDIST destination:key]`,
      arity: -firstOption,
      flags: ['write', 'deny-oom'],
      keys: [keyAt(1, 'read'), ...destinations],
      findKeys: (argv) => findRadiusKeys(argv, firstOption),
      run: (context, argv) => run(context, argv, true),
    }),
    command(`${name}_ro`, {
      summary: `Returns the places within a distance of a ${around}.`,
      syntax,
      arity: -firstOption,
      flags: ['readonly'],
      keys: [keyAt(1, 'read')],
      run: (context, argv) => run(context, argv, false),
    }),
  ];
}

export const searchCommands = [
  ...radiusCommands('georadius', 'position'),
  ...radiusCommands('georadiusbymember', 'place'),

  command('geosearch', {
    summary: 'Returns the places in a circle, a box or a polygon.',
    syntax: `key ${AREA_SYNTAX} ${ORDER_SYNTAX} ${DETAIL_SYNTAX}`,
    arity: -7,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run(context, argv) {
      search(context, argv, 1, (query) => query.readOptions((word) => query.readAreaOption(word)));
    },
  }),

  command('geosearchstore', {
    summary: 'Stores the places in a circle, a box or a polygon as a sorted set.',
    syntax: `destination:key source:key ${AREA_SYNTAX} ${ORDER_SYNTAX} [STOREDIST]`,
    arity: -8,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(1, 'overwrite'), keyAt(2, 'read')],
    run(context, argv) {
      search(context, argv, 2, (query) => {
        query.destination = argv[1];
        query.readOptions((word) => {
          query.storesDistances ||= word === 'STOREDIST';
          return word === 'STOREDIST' || query.readAreaOption(word);
        });
      });
    },
  }),
];
