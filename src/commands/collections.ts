import type { EventClass } from '../config/event-classes.ts';
import type { CommandContext } from '../execution/context.ts';
import { errors, fail } from '../resp/errors.ts';
import { INT64_MAX } from '../resp/numbers.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Database } from '../store/database.ts';
import { integerBetween, keyword, Options } from './arguments.ts';

/** A collection that has lost its last element takes its key with it. Call it after the command's own event. */
export function deleteIfEmpty({ db, unit }: CommandContext, key: string, size: number): void {
  if (size === 0 && db.delete(key)) unit.notify(key, 'generic', 'del');
}

/** Reports that `count` elements of a collection changed, and deletes it if none is left. */
export function elementsChanged(
  context: CommandContext,
  key: string,
  eventClass: EventClass,
  event: string,
  count: number,
  size: number,
): void {
  if (count > 1) context.unit.counted(count - 1);
  context.unit.changed(key, eventClass, event);
  deleteIfEmpty(context, key, size);
}

/** Ends a command that stores its result, when that is empty: the destination goes, and the reply is 0. */
export function storeNothing({ db, reply, unit }: CommandContext, key: string): void {
  if (db.delete(key)) unit.changed(key, 'generic', 'del');
  reply.integer(0);
}

/** Stores a result that was built under the same key in `scratch`, since that key may be an operand too. */
export function storeResult(context: CommandContext, key: string, scratch: Database): void {
  const entry = scratch.write(key);
  if (entry !== undefined) context.db.moveIn(key, scratch, entry);
}

/** An inclusive range whose ends may count from the back, as indexes `[from, to)` within `length`. */
export function clampRange(start: number, stop: number, length: number): [from: number, to: number] {
  const from = Math.max(start < 0 ? length + start : start, 0);
  const to = Math.min(stop < 0 ? length + stop : stop, length - 1) + 1;
  return from < to ? [from, to] : [0, 0];
}

export interface MultiPop<End extends string> {
  readonly keys: readonly string[];
  readonly end: End;
  readonly count: number;
}

/** `numkeys key... <end> [COUNT count]` from `position` on, as LMPOP and ZMPOP take it. */
export function parseMultiPop<const End extends string>(
  argv: Argv,
  position: number,
  ends: readonly End[],
): MultiPop<End> {
  const keyCount = integerBetween(argv[position], 1, INT64_MAX, 'ERR numkeys should be greater than 0');
  const options = new Options(argv, position + 1 + keyCount);
  const keys = argv.slice(position + 1, options.position);
  const end = keyword(options.value(), ends);
  const count = options.accept('COUNT')
    ? integerBetween(options.value(), 1, INT64_MAX, 'ERR count should be greater than 0')
    : 1;
  return options.remaining > 0 ? fail(errors.syntax) : { keys, end, count };
}
