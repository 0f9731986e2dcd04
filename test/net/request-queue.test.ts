import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Lookahead } from '../../src/net/lookahead.ts';
import { RequestQueue } from '../../src/net/request-queue.ts';
import { allocateBlock, copyBytes, readText, writeText } from '../../src/resp/bytes.ts';
import { ProtocolError } from '../../src/resp/errors.ts';
import { encodeRequest } from '../../src/resp/request-parser.ts';
import { EntryTable } from '../../src/store/entry-table.ts';
import { SOAK, SOAKING } from '../support/durability.ts';
import { damaged } from '../support/payloads.ts';

const RUNS = { numRuns: 500 * SOAK };
const lookahead = new Lookahead();

/** Runs each command as a SET of its last argument under its first, and lists it with what the key held. */
function run(chunks: string[], isRaw: boolean) {
  const table = new EntryTable();
  const queue = new RequestQueue({ maxBulkLength: 2 ** 20, authenticated: true }, { db: { table } });
  const results = [];
  try {
    for (const chunk of chunks) {
      lookahead.input.write(chunk, 'latin1');
      queue.add(chunk, isRaw ? lookahead : undefined);
      for (let argv = queue.peek(); argv !== undefined; argv = queue.peek()) {
        const key = argv[1] ?? '';
        results.push([argv, table.find(key)?.text]);
        table.findOrAdd(key).text = argv.at(-1);
        queue.shift();
      }
      queue.forgetInput();
      lookahead.finish();
    }
  } catch (error) {
    lookahead.finish();
    if (!(error instanceof ProtocolError)) throw error;
    results.push(error.message);
  }
  return [results, Object.fromEntries([...table].map(({ key, text }) => [key, text]))];
}

function cut(input: string, cuts: number[]) {
  const ends = [...cuts.map((at) => at % (input.length + 1)).sort((a, b) => a - b), input.length];
  return ends.map((end, index) => input.slice(ends[index - 1] ?? 0, end));
}

const bytes = fc
  .uint8Array({ maxLength: 200, size: 'max' })
  .map((each) => Buffer.from(each).toString('latin1'));
const word = fc.oneof(
  bytes,
  fc.constantFrom('', 'k', '$1\r\n', 'orders.reserve', 'orders.release', 'others.reserve', 'x'.repeat(1000)),
);
const pipeline = fc
  .array(fc.array(word, { minLength: 1, maxLength: 4 }), { maxLength: 40, size: 'max' })
  .map((commands) => commands.map(encodeRequest).join(''))
  .filter(({ length }) => length <= lookahead.input.length);
const cuts = fc.array(fc.nat(), { maxLength: 4 });

test('commands taken from the read buffer do what they do when taken from text', SOAKING, () => {
  const sample = [['SET', 'key', 'v'.repeat(12)], ['GET', 'key'], ['PING']].map(encodeRequest).join('');
  const property = fc.property(fc.oneof(pipeline, damaged(sample)), cuts, (input, places) => {
    expect(run(cut(input, places), true)).toEqual(run([input], false));
  });
  fc.assert(property, RUNS);
});

test('the rest of an earlier read is no part of a command', () => {
  const whole = encodeRequest(['SET', 'key', 'a value of some length']);
  for (let length = 1; length < whole.length; length++) {
    expect(run([whole, whole.slice(0, length)], true)[0]).toHaveLength(1);
  }
});

test('a value is written from its own text once the read buffer has moved on', () => {
  const value = 'a value of some length';
  run([encodeRequest(['SET', 'key', value])], true);
  lookahead.input.fill(0);
  const target = allocateBlock(value.length);
  writeText(target, 0, value);
  expect(target.toString()).toBe(value);
});

test('bytes of any length are copied and read back exactly, and their neighbours are left alone', () => {
  fc.assert(
    fc.property(bytes, fc.nat(7), fc.nat(15), (text, before, after) => {
      const [source, target] = [0, 1].map(() => allocateBlock(before + text.length + after).fill('.'));
      writeText(source, before, text);
      copyBytes(target, after, source, before, before + text.length);
      expect(readText(source, before, before + text.length)).toBe(text);
      expect(target.toString('latin1')).toBe('.'.repeat(after) + text + '.'.repeat(before));
    }),
    RUNS,
  );
});
