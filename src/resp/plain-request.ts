import { type Block, digitCount } from './bytes.ts';
import { NameCache } from './name-cache.ts';

const MOST_ARGUMENTS = 64;
const MOST_DIGITS = 5;
const NOT_PLAIN = -1;
const CR = 0x0d;
const DOLLAR = 0x24;
const STAR = 0x2a;
const ZERO = 0x30;

/**
 * Reads the usual command from one read of a socket: a short array that has come whole, within every limit. It
 * takes the headers from the bytes, which is twice as fast as from the text, and leaves all else to `RequestParser`.
 */
export class PlainRequestReader {
  /** Where the last command's first argument starts, where its last one does, and where it ends. */
  firstArgumentAt = 0;
  lastArgumentAt = 0;
  end = 0;

  /** `block` starts with the same bytes as `text`. */
  constructor(
    private readonly text: string,
    private readonly block: Block,
    private readonly names: NameCache,
  ) {}

  /** The command at `start`, if it is a plain one. */
  read(start: number): string[] | undefined {
    const { text, block } = this;
    const count = lengthAt(block, start, STAR);
    if (count < 1 || count > MOST_ARGUMENTS) return undefined;
    const argv = new Array<string>(count);
    let at = start + headerSize(count);
    let argumentAt = at;
    for (let index = 0; index < count; index++) {
      const length = lengthAt(block, at, DOLLAR);
      argumentAt = at + headerSize(length);
      at = argumentAt + length + 2;
      // Beyond the text lie the bytes of an earlier read.
      if (length === NOT_PLAIN || at > text.length) return undefined;
      if (index === 1) this.firstArgumentAt = argumentAt;
      argv[index] =
        index === 0 && NameCache.covers(length)
          ? this.names.read(block, argumentAt, length)
          : text.slice(argumentAt, argumentAt + length);
    }
    this.lastArgumentAt = argumentAt;
    this.end = at;
    return argv;
  }
}

/** The number in the header line at `start`. */
function lengthAt(block: Block, start: number, mark: number): number {
  if (start + MOST_DIGITS + 2 > block.length || block[start] !== mark) return NOT_PLAIN;
  let value = block[start + 1] - ZERO;
  if (value < 0 || value > 9) return NOT_PLAIN;
  for (let at = start + 2; block[at] !== CR; at++) {
    const digit = block[at] - ZERO;
    if (digit < 0 || digit > 9 || value === 0 || at > start + MOST_DIGITS) return NOT_PLAIN;
    value = 10 * value + digit;
  }
  return value;
}

function headerSize(length: number): number {
  return 3 + digitCount(length);
}
