// RDB bytes made by hand, as latin1 strings.
import fc from 'fast-check';
import { Crc64 } from '../../src/persistence/rdb/crc64.ts';

export function withChecksum(bytes: string) {
  return bytes + new Crc64().update(Buffer.from(bytes, 'latin1')).digest().toString('latin1');
}

/** A DUMP payload around `body`. */
export function payloadOf(body: string, version = 10) {
  return withChecksum(`${body}${String.fromCharCode(version)}\0`);
}

/** `bytes` with a few of them replaced, inserted or removed, often by those that start a huge length. */
export function damaged(bytes: string) {
  const byte = fc.integer({ min: 0, max: 255 }).map((code) => String.fromCharCode(code));
  const insertion = fc.oneof(
    byte,
    fc.constantFrom(
      '',
      '\x80\x7f\xff\xff\xff',
      `\x81${'\xff'.repeat(8)}`,
      '\xc3\x01\x80\x3f\xff\xff\xff',
      '99999999',
    ),
  );
  const edit = fc.tuple(fc.noBias(fc.nat(bytes.length - 1)), fc.nat(1), insertion);
  return fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) =>
      edits.reduce(
        (text, [at, removed, inserted]) => text.slice(0, at) + inserted + text.slice(at + removed),
        bytes,
      ),
    );
}
