// The payloads of DUMP and FUNCTION DUMP: what a snapshot would hold, then a version and a checksum.
import { encodeUtf8 } from '../../resp/bytes.ts';
import { fail } from '../../resp/errors.ts';
import type { Database } from '../../store/database.ts';
import type { Entry } from '../../store/entry.ts';
import type { ModuleTypes } from '../../store/types/module-value.ts';
import type { EncodingLimits } from '../../store/value-type.ts';
import { CHECKSUM_SIZE, Crc64 } from './crc64.ts';
import {
  FormatError,
  isReadableVersion,
  Opcode,
  PORTABLE_VERSION,
  VALKEY_VERSION,
  ValueCode,
} from './format.ts';
import type { Compressor } from './lzf.ts';
import { ModuleDataError, readModuleType } from './module-data.ts';
import { ValueReader } from './read-value.ts';
import { RdbReader } from './reader.ts';
import { valueCodeOf, writeValue } from './write-value.ts';
import { RdbWriter } from './writer.ts';

const FOOTER_SIZE = 2 + CHECKSUM_SIZE;
/** A module value's code and the ID of its type. */
const MODULE_HEADER_SIZE = 10;

export const BAD_PAYLOAD = 'ERR DUMP payload version or checksum are wrong';
export const BAD_DATA = 'ERR Bad data format';

/** The entry's value as DUMP gives it, without its expiry. It throws if a module fails to save. */
export function dumpValue(entry: Entry, limits: EncodingLimits, compressor?: Compressor): string {
  const writer = new RdbWriter(compressor);
  const version = entry.boxed?.nextFieldExpiry === undefined ? PORTABLE_VERSION : VALKEY_VERSION;
  writer.byte(valueCodeOf(entry, version));
  writeValue(writer, entry, limits, version);
  return seal(writer, version);
}

/** Builds a payload's value under `key` in `scratch`, which lacks that key. Throws RESTORE's error reply. */
export function restoreValue(payload: string, scratch: Database, key: string, types: ModuleTypes): Entry {
  const { reader, version } = unseal(payload);
  const values = new ValueReader(reader, version, types);
  return readBody(() => values.read(reader.byte(), scratch, key)) ?? fail(BAD_DATA);
}

/** Whether it is the payload of a module's value. */
export function holdsModuleValue(payload: string): boolean {
  return payload.charCodeAt(0) === ValueCode.module;
}

/** Whether it is that of a hash with expiring fields, which have the highest codes. */
export function holdsFieldExpiry(payload: string): boolean {
  return payload.charCodeAt(0) >= ValueCode.valkeyExpiringHash;
}

/** Throws a `FormatError` if the payload needs a module type, or a version of one, that is not loaded. */
export function checkModuleType(payload: string, types: ModuleTypes): void {
  if (!holdsModuleValue(payload)) return;
  readModuleType(new RdbReader(Buffer.from(payload.slice(1, MODULE_HEADER_SIZE), 'latin1')), types);
}

export function dumpLibraries(sources: readonly string[]): string {
  const writer = new RdbWriter();
  for (const source of sources) {
    writer.byte(Opcode.library);
    writer.text(source);
  }
  return seal(writer, PORTABLE_VERSION);
}

/** The libraries' sources. Throws FUNCTION RESTORE's error reply. */
export function restoreLibraries(payload: string): string[] {
  const { reader } = unseal(payload);
  const sources: string[] = [];
  while (reader.remaining > 0) {
    if (reader.byte() !== Opcode.library) fail('ERR given type is not a function');
    sources.push(readBody(() => reader.text()));
  }
  return sources;
}

function seal(writer: RdbWriter, version: number): string {
  writer.byte(version);
  writer.byte(version >> 8);
  const bytes = writer.takeJoined();
  return bytes.toString('latin1') + new Crc64().update(bytes).digest().toString('latin1');
}

function unseal(payload: string): { reader: RdbReader; version: number } {
  const bytes = Buffer.from(payload, 'latin1');
  if (bytes.length < FOOTER_SIZE) fail(BAD_PAYLOAD);
  const version = bytes.readUInt16LE(bytes.length - FOOTER_SIZE);
  const checksum = new Crc64().update(bytes, 0, bytes.length - CHECKSUM_SIZE).digest();
  if (!isReadableVersion(version) || !checksum.equals(bytes.subarray(-CHECKSUM_SIZE))) fail(BAD_PAYLOAD);
  return { reader: new RdbReader(bytes.subarray(0, -FOOTER_SIZE)), version };
}

function readBody<Result>(read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    if (error instanceof ModuleDataError) fail(`${BAD_DATA}: ${encodeUtf8(error.message)}`);
    if (error instanceof FormatError) fail(BAD_DATA);
    throw error;
  }
}
