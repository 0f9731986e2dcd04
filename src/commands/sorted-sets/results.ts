// Where members go: into a reply, or under a key.
import type { CommandContext } from '../../execution/context.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import { type ScoredMember, SortedSetValue, sortedSetType } from '../../store/types/sorted-set.ts';
import { storeNothing } from '../collections.ts';

/** `length` members. With scores, RESP3 has a pair for each, and RESP2 one flat array. */
export function replyWithMembers(
  reply: ReplySink,
  members: Iterable<ScoredMember>,
  length: number,
  withScores: boolean,
): void {
  const inPairs = withScores && reply.protocol === 3;
  reply.array(withScores && !inPairs ? 2 * length : length);
  for (const { member, score } of members) {
    if (inPairs) reply.array(2);
    reply.bulk(member);
    if (withScores) reply.double(score);
  }
}

export function replyWithScore(reply: ReplySink, score: number | undefined): void {
  if (score === undefined) reply.null();
  else reply.double(score);
}

/** A detached set of `members`. A result is built apart, since its destination may be among its sources. */
export function collect({ db }: CommandContext, members: Iterable<ScoredMember>): SortedSetValue {
  const result = SortedSetValue.detached(db.limits);
  for (const { member, score } of members) result.set(member, score);
  return result;
}

/** Replaces a key with a detached set, or deletes it for an empty one, and replies with the size. */
export function storeSortedSet(
  context: CommandContext,
  key: string,
  result: SortedSetValue,
  event: string,
): void {
  const { size } = result;
  if (size === 0) return storeNothing(context, key);
  context.db.replace(key, sortedSetType).adopt(result);
  context.unit.changed(key, 'zset', event);
  context.reply.integer(size);
}
