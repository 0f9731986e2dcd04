// The longest common subsequence of two strings, by the usual table of lengths for each pair of prefixes.
import { command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keysFrom } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import { stringType } from '../../store/types/string.ts';
import { integer, Options } from '../arguments.ts';

/** A stretch of the subsequence that is unbroken in both strings. */
interface Match {
  leftStart: number;
  rightStart: number;
  length: number;
}

interface Request {
  form: 'text' | 'length' | 'indexes';
  shortestMatch: number;
  withLengths: boolean;
}

function parseRequest(options: Options): Request {
  const words = new Set<string>();
  let shortestMatch = 0;
  for (const word of options.words()) {
    if (word === 'MINMATCHLEN') shortestMatch = integer(options.value());
    else if (['LEN', 'IDX', 'WITHMATCHLEN'].includes(word)) words.add(word);
    else fail(errors.syntax);
  }
  if (words.has('LEN') && words.has('IDX'))
    fail('ERR If you want both the length and indexes, please just use IDX.');
  const form = words.has('IDX') ? 'indexes' : words.has('LEN') ? 'length' : 'text';
  return { form, shortestMatch, withLengths: words.has('WITHMATCHLEN') };
}

function operand({ db }: CommandContext, key: string): Buffer {
  const entry = db.read(key);
  if (entry === undefined) return Buffer.alloc(0);
  if (entry.type !== 'string') fail('ERR The specified keys must contain string values');
  // A copy, since looking up the other key may expire something, and free this one's slab.
  return Buffer.from(db.open(entry, stringType).bytes);
}

function allocateTable({ settings }: CommandContext, cells: number): Uint32Array {
  if (cells * Uint32Array.BYTES_PER_ELEMENT > settings['proto-max-bulk-len']) {
    fail('ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len');
  }
  try {
    return new Uint32Array(cells);
  } catch {
    return fail('ERR Insufficient memory, failed allocating transient memory for LCS');
  }
}

/** The matches, from the last to the first. */
function findMatches(context: CommandContext, left: Buffer, right: Buffer): Match[] {
  const width = right.length + 1;
  const lengths = allocateTable(context, (left.length + 1) * width);
  for (let row = 0; row < left.length; row++) {
    for (let column = 0, cell = (row + 1) * width + 1; column < right.length; column++, cell++) {
      const isShared = left[row] === right[column];
      lengths[cell] = isShared
        ? lengths[cell - width - 1] + 1
        : Math.max(lengths[cell - width], lengths[cell - 1]);
    }
  }
  const matches: Match[] = [];
  for (let row = left.length, column = right.length; row > 0 && column > 0; ) {
    let length = 0;
    for (; row > 0 && column > 0 && left[row - 1] === right[column - 1]; row--, column--) length++;
    if (length > 0) matches.push({ leftStart: row, rightStart: column, length });
    else if (lengths[(row - 1) * width + column] > lengths[row * width + column - 1]) row--;
    else column--;
  }
  return matches;
}

function sendIndexes(reply: ReplySink, matches: readonly Match[], length: number, request: Request): void {
  const shown = matches.filter((match) => match.length >= request.shortestMatch);
  reply.map(2);
  reply.bulk('matches');
  reply.array(shown.length);
  for (const match of shown) {
    reply.array(request.withLengths ? 3 : 2);
    for (const start of [match.leftStart, match.rightStart]) {
      reply.array(2);
      reply.integer(start);
      reply.integer(start + match.length - 1);
    }
    if (request.withLengths) reply.integer(match.length);
  }
  reply.bulk('len');
  reply.integer(length);
}

export const lcsCommand = command('lcs', {
  summary: 'Returns the longest common subsequence of two strings.',
  syntax: 'key1:key key2:key [LEN] [IDX] [MINMATCHLEN min-match-len:integer] [WITHMATCHLEN]',
  arity: -3,
  flags: ['readonly'],
  keys: [keysFrom(1, { last: 1 }, 'read')],
  run(context, argv) {
    const { reply } = context;
    const [left, right] = [operand(context, argv[1]), operand(context, argv[2])];
    const request = parseRequest(new Options(argv, 3));
    const matches = findMatches(context, left, right);
    const parts = matches.map(({ leftStart, length }) =>
      left.toString('latin1', leftStart, leftStart + length),
    );
    const text = parts.reverse().join('');
    if (request.form === 'text') reply.bulk(text);
    else if (request.form === 'length') reply.integer(text.length);
    else sendIndexes(reply, matches, text.length, request);
  },
});
