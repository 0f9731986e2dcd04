// What the commands that push and pop share.
import type { CommandContext } from '../../execution/context.ts';
import type { ListEnd, ListValue } from '../../store/types/list.ts';
import { elementsChanged } from '../collections.ts';

export const SIDES = ['LEFT', 'RIGHT'] as const;
export type Side = (typeof SIDES)[number];

export const ENDS: Readonly<Record<Side, ListEnd>> = { LEFT: 'head', RIGHT: 'tail' };
export const PUSH_EVENTS = { head: 'lpush', tail: 'rpush' } as const;
export const POP_EVENTS = { head: 'lpop', tail: 'rpop' } as const;

export function listChanged(
  context: CommandContext,
  key: string,
  list: ListValue,
  event: string,
  count = 1,
): void {
  elementsChanged(context, key, 'list', event, count, list.length);
}
