import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeRequest, RequestParser } from '../../src/resp/request-parser.ts';
import { quoteWord } from '../../src/resp/words.ts';

const bytes = fc.oneof(
  fc.uint8Array({ maxLength: 40 }).map((each) => Buffer.from(each).toString('latin1')),
  fc.constantFrom('', '\r\n', '*2\r\n', '$3\r\n', 'x'.repeat(20_000)),
);
const request = fc.record({ argv: fc.array(bytes, { minLength: 1, maxLength: 6 }), isInline: fc.boolean() });

function parseInPieces(input: string, cuts: number[], authenticated = true) {
  const parser = new RequestParser({ maxBulkLength: 2 ** 20, authenticated });
  const ends = [...cuts.map((cut) => cut % (input.length + 1)).sort((a, b) => a - b), input.length];
  const parsed = [];
  for (const [index, end] of ends.entries()) {
    parser.feed(input.slice(ends[index - 1] ?? 0, end));
    for (let argv = parser.next(); argv !== undefined; argv = parser.next()) {
      parsed.push({ argv, end: parser.consumed });
    }
  }
  return parsed;
}

const everyByte = (input: string) => [...input].map((_, index) => index);

test('commands, and where each ends, are the same however the input is split', () => {
  fc.assert(
    fc.property(
      fc.array(request, { maxLength: 8 }),
      fc.array(fc.nat(), { maxLength: 60 }),
      (requests, cuts) => {
        let input = '';
        const expected = requests.map(({ argv, isInline }) => {
          const line = `${argv.map(quoteWord).join(' ')}\r\n`;
          input += isInline && line.length < 60_000 ? line : encodeRequest(argv);
          return { argv, end: input.length };
        });
        expect(parseInPieces(input, cuts)).toEqual(expected);
        if (input.length < 2000) expect(parseInPieces(input, everyByte(input))).toEqual(expected);
      },
    ),
    { numRuns: 300 },
  );
});

test('empty lines and empty arrays are no commands', () => {
  const input = '\r\n*0\r\n*-1\r\n\nPING\n';
  expect(parseInPieces(input, everyByte(input))).toEqual([{ argv: ['PING'], end: input.length }]);
});

test.for([
  ['*abc\r\n', 'invalid multibulk length'],
  ['*3000000000\r\n', 'invalid multibulk length'],
  ['*1\r\nPING\r\n', "expected '$', got 'P'"],
  ['*1\r\n$-1\r\n', 'invalid bulk length'],
  ['*1\r\n$01\r\n', 'invalid bulk length'],
  ['*1\r\n$2000000\r\n', 'invalid bulk length'],
  ['SET "a\r\n', 'unbalanced quotes in request'],
  ['SET "a"b\r\n', 'unbalanced quotes in request'],
])('%j is a protocol error, whole or byte by byte', ([input, reason]) => {
  for (const cuts of [[], everyByte(input)]) {
    expect(() => parseInPieces(input, cuts)).toThrow(`ERR Protocol error: ${reason}`);
  }
});

test.for([
  ['x', 'too big inline request'],
  ['*', 'too big mbulk count string'],
  ['*1\r\n$', 'too big bulk count string'],
])('a line that starts %j and never ends is refused', ([start, reason]) => {
  expect(() => parseInPieces(start + '1'.repeat(70_000), [])).toThrow(reason);
});

test('a client that has not authenticated gets small limits', () => {
  expect(() => parseInPieces('*11\r\n', [], false)).toThrow('unauthenticated multibulk length');
  expect(() => parseInPieces('*1\r\n$16385\r\n', [], false)).toThrow('unauthenticated bulk length');
});
