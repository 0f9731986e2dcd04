import type { CommandContext } from '../execution/context.ts';

/** A collection that has lost its last element takes its key with it. Call it after the command's own event. */
export function deleteIfEmpty({ db, unit }: CommandContext, key: string, size: number): void {
  if (size === 0 && db.delete(key)) unit.changed(key, 'generic', 'del');
}

/** An inclusive range whose ends may count from the back, as indexes `[from, to)` within `length`. */
export function clampRange(start: number, stop: number, length: number): [from: number, to: number] {
  const from = Math.max(start < 0 ? length + start : start, 0);
  const to = Math.min(stop < 0 ? length + stop : stop, length - 1) + 1;
  return from < to ? [from, to] : [0, 0];
}
