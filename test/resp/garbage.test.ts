import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ProtocolError } from '../../src/resp/errors.ts';
import { encodeRequest, RequestParser } from '../../src/resp/request-parser.ts';
import { quoteWord, splitWords } from '../../src/resp/words.ts';
import { SOAK, SOAKING } from '../support/durability.ts';
import { damaged } from '../support/payloads.ts';

const RUNS = { numRuns: 2000 * SOAK };
const byte = fc.nat(255).map((code) => String.fromCharCode(code));
const madeOf = (...pieces: string[]) =>
  fc.string({
    unit: fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...pieces) }, byte),
    maxLength: 30,
    size: 'max',
  });

/** The commands, and then the protocol error if there is one. */
function parse(chunks: Iterable<string>) {
  const parser = new RequestParser({ maxBulkLength: 2 ** 29, authenticated: true });
  const results: (string[] | string)[] = [];
  try {
    for (const chunk of chunks) {
      parser.feed(chunk);
      for (let argv = parser.next(); argv !== undefined; argv = parser.next()) results.push(argv);
    }
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    results.push(error.message);
  }
  return results;
}

test('garbage gives whole commands or a protocol error, the same however it arrives', SOAKING, () => {
  const garbage = fc.oneof(
    madeOf(...'*$-012"\' \r\n', '\r\n', '*1\r\n', '$1\r\n', '2147483647', '536870000', '9'.repeat(20)),
    damaged(`${encodeRequest(['SET', 'key', 'a\r\nb'])}GET "key"\r\n${encodeRequest(['PING'])}`),
  );
  const property = fc.property(garbage, (input) => {
    const results = parse([input]);
    expect(parse(input)).toEqual(results);
    for (const argv of results.filter(Array.isArray)) {
      expect(argv.length).toBeGreaterThan(0);
      expect(parse([encodeRequest(argv)])).toEqual([argv]);
    }
  });
  fc.assert(property, RUNS);
});

test('a length that is only claimed allocates nothing', () => {
  const parsers = Array.from(
    { length: 1000 },
    () => new RequestParser({ maxBulkLength: 2 ** 29, authenticated: true }),
  );
  const inUse = () => process.memoryUsage().heapUsed + process.memoryUsage().external;
  const before = inUse();
  for (const parser of parsers) {
    parser.feed('*2147483647\r\n$500000000\r\nabc');
    expect(parser.next()).toBeUndefined();
  }
  expect(inUse() - before).toBeLessThan(500_000_000);
});

test('any line is refused, or splits into words that survive being quoted', SOAKING, () => {
  const property = fc.property(madeOf(...'"\'\\ \t\v\fxna0', '\\x41', '\\"', "\\'"), (line) => {
    const words = splitWords(line);
    if (words === undefined) expect(line).toMatch(/["']/);
    else expect(splitWords(words.map(quoteWord).join(' '))).toEqual(words);
  });
  fc.assert(property, RUNS);
});

test.for([
  ['a', ''],
  ['\\\\', '"'],
  ["\\'", "'"],
  ['a', "'"],
  ['\v', 'a'],
])('a long run of %j after %j is split or refused', ([piece, opening]) => {
  const line = opening + piece.repeat(30_000);
  expect(splitWords(line)?.length).toBe(/["']/.test(opening) ? undefined : 1);
});
