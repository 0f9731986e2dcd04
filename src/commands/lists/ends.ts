// What the commands that push and pop share.
import type { CommandContext } from '../../execution/context.ts';
import type { ListEnd, ListValue } from '../../store/types/list.ts';
import { deleteIfEmpty } from '../collections.ts';

export const SIDES = ['LEFT', 'RIGHT'] as const;
export type Side = (typeof SIDES)[number];

export const ENDS: Readonly<Record<Side, ListEnd>> = { LEFT: 'head', RIGHT: 'tail' };
export const PUSH_EVENTS = { head: 'lpush', tail: 'rpush' } as const;
export const POP_EVENTS = { head: 'lpop', tail: 'rpop' } as const;

/** Reports that `count` items came or went, and deletes the list if none is left. */
export function listChanged(
  context: CommandContext,
  key: string,
  list: ListValue,
  event: string,
  count = 1,
): void {
  if (count > 1) context.unit.counted(count - 1);
  context.unit.changed(key, 'list', event);
  deleteIfEmpty(context, key, list.length);
}
