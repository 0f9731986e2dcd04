import { command } from '../../execution/command.ts';
import { keyAt, keysFrom } from '../../execution/key-specs.ts';
import { fail } from '../../resp/errors.ts';
import { stringType } from '../../store/types/string.ts';
import { keyword } from '../arguments.ts';
import { storeNothing } from '../collections.ts';
import { NO_BYTES, wordsOf } from './bits.ts';

const OPERATORS = ['AND', 'OR', 'XOR', 'NOT'] as const;
type Operator = (typeof OPERATORS)[number];

function apply(operator: Operator, left: number, right: number): number {
  if (operator === 'AND') return left & right;
  return operator === 'OR' ? left | right : left ^ right;
}

/** A source that is shorter than the result counts as padded with zeros. */
function fold(operator: Operator, result: Buffer, source: Buffer): void {
  const [resultWords, sourceWords] = [wordsOf(result), wordsOf(source)];
  const { length } = source;
  let at = 0;
  for (; at + 4 <= length; at += 4) {
    resultWords.setInt32(at, apply(operator, resultWords.getInt32(at), sourceWords.getInt32(at)));
  }
  for (; at < length; at++) result[at] = apply(operator, result[at], source[at]);
  if (operator === 'AND') result.fill(0, length);
}

function combine(operator: Operator, sources: readonly Buffer[]): Buffer {
  const length = sources.reduce((longest, source) => Math.max(longest, source.length), 0);
  // All ones leave AND's first source as it is, and make XOR into NOT.
  const result = Buffer.alloc(length, operator === 'AND' || operator === 'NOT' ? 0xff : 0);
  for (const source of sources) fold(operator, result, source);
  return result;
}

export const bitopCommand = command('bitop', {
  summary: 'Combines strings bit by bit, and stores the result.',
  syntax: '<AND | OR | XOR | NOT> destination:key key...',
  arity: -4,
  flags: ['write', 'deny-oom'],
  keys: [keyAt(2, 'overwrite'), keysFrom(3, {}, 'read')],
  run(context, [, operatorText, destination, ...keys]) {
    const { db, reply, unit } = context;
    const operator = keyword(operatorText, OPERATORS);
    if (operator === 'NOT' && keys.length > 1) fail('ERR BITOP NOT must be called with a single source key.');
    const values = keys.map((key) => db.view(key, stringType));
    const result = combine(
      operator,
      values.map((value) => value?.bytes ?? NO_BYTES),
    );
    if (result.length === 0) return storeNothing(context, destination);
    const stored = db.replace(destination, stringType);
    stored.grow(result.length);
    stored.bytes.set(result);
    unit.changed(destination, 'string', 'set');
    reply.integer(result.length);
  },
});
