import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Crc64 } from '../../../src/persistence/rdb/crc64.ts';
import { FormatError } from '../../../src/persistence/rdb/format.ts';
import { readListpack, writeListpack } from '../../../src/persistence/rdb/listpack.ts';
import { Compressor, decompress } from '../../../src/persistence/rdb/lzf.ts';
import { RdbReader } from '../../../src/persistence/rdb/reader.ts';
import { RdbWriter } from '../../../src/persistence/rdb/writer.ts';

const bytes = fc.uint8Array({ maxLength: 300 }).map((array) => Buffer.from(array));
const int64 = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
/** Of every width. */
const integer = fc.tuple(int64, fc.nat(63)).map(([value, shift]) => value >> BigInt(shift));
const repetitive = fc
  .array(fc.tuple(fc.uint8Array({ maxLength: 40 }), fc.nat(400)), { maxLength: 5 })
  .map((runs) => runs.map(([run, times]) => Buffer.from(run).toString('latin1').repeat(times)).join(''));
const text = fc.oneof(
  bytes.map((each) => each.toString('latin1')),
  integer.map(String),
  repetitive,
);

test('the checksum of the standard check string is that of CRC-64/Jones', () => {
  expect(new Crc64().update(Buffer.from('123456789')).digest().readBigUInt64LE()).toBe(0xe9c6d914c4b8d9can);
});

test('a checksum taken eight bytes at a time equals one taken a byte at a time', () => {
  fc.assert(
    fc.property(bytes, (input) => {
      const single = new Crc64();
      for (let at = 0; at < input.length; at++) single.update(input, at, at + 1);
      expect(new Crc64().update(input).digest()).toEqual(single.digest());
    }),
  );
});

test('strings and numbers read back as written, however the source cuts them up', () => {
  const compressor = new Compressor();
  fc.assert(
    fc.property(fc.array(fc.tuple(text, integer)), fc.integer({ min: 1, max: 5000 }), (items, step) => {
      const writer = new RdbWriter(compressor);
      for (const [string, number] of items) {
        writer.text(string);
        writer.bytes(Buffer.from(string, 'latin1'));
        writer.length(number);
        writer.time(number);
      }
      const written = writer.takeJoined();
      let position = 0;
      const read = (target: Buffer, at: number) => {
        const count = written.copy(target, at, position, position + step);
        position += count;
        return count;
      };
      const reader = new RdbReader({ size: written.length, read });
      for (const [string, number] of items) {
        expect([reader.text(), reader.bytes().toString('latin1')]).toEqual([string, string]);
        expect([BigInt(reader.signed()), BigInt(reader.time())]).toEqual([number, number]);
      }
      expect(reader.checksum()).toEqual(new Crc64().update(written).digest());
    }),
  );
});

test('repetitive text is compressed, and the same way each time', () => {
  const writer = new RdbWriter(new Compressor());
  const [first, second] = [1, 2].map(() => {
    writer.text('to be or not '.repeat(1000));
    return writer.takeJoined();
  });
  expect(first.length).toBeLessThan(300);
  expect(second).toEqual(first);
});

test('any bytes decompress to the claimed length or are refused', () => {
  fc.assert(
    fc.property(bytes, fc.oneof(fc.nat(500), fc.nat(2 ** 30)), (input, length) => {
      try {
        expect(decompress(input, length)).toHaveLength(length);
      } catch (error) {
        expect(error).toBeInstanceOf(FormatError);
      }
    }),
  );
});

test('a listpack reads back as written', () => {
  fc.assert(
    fc.property(fc.array(fc.oneof(text, integer)), (items) => {
      expect(readListpack(writeListpack(items, 10))).toEqual(items.map(String));
    }),
  );
});

test("an item whose size fills its trailer is read in Redis's form and in Valkey 9's", () => {
  const items = ['a'.repeat(16_378), 'next'];
  const [padded, tight] = [10, 80].map((version) => writeListpack(items, version));
  expect(padded.length - tight.length).toBe(1);
  expect([readListpack(padded), readListpack(tight)]).toEqual([items, items]);
});
