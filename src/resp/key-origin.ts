// A module gets its own copy of each key, checked to be ASCII. While the key's bytes are in the read buffer, both
// cost less than they do from its string, and the table that expects the key then knows the copy by its address.
import { allocateBlock, type Block, holdsAscii, SHORTEST_SLICE } from './bytes.ts';

export const NO_START = -1;

/** The running command's key. Its owner must set `start` to NO_START before the bytes change. */
export interface KeyOrigin {
  key: string;
  start: number;
}

/** Only a cache, so servers can share it: equal strings have equal bytes, whoever read them. */
let origin: KeyOrigin = { key: '', start: NO_START };
let input: Block = allocateBlock(0);

export function setKeyOrigin(latest: KeyOrigin, block: Block): void {
  origin = latest;
  input = block;
}

/** A copy of `text`, if that is the running command's key, needs one, and is ASCII. */
export function copyOfAsciiKey(text: string): string | undefined {
  const { key, start } = origin;
  if (text.length < SHORTEST_SLICE || start === NO_START || text !== key) return undefined;
  if (!holdsAscii(input, start, start + text.length)) return undefined;
  origin.key = input.latin1Slice(start, start + text.length);
  origin.start = NO_START;
  return origin.key;
}
