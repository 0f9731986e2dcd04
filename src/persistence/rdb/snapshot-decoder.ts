import { CommandError } from '../../resp/errors.ts';
import type { Int64 } from '../../resp/numbers.ts';
import { quoteWord } from '../../resp/words.ts';
import type { Database } from '../../store/database.ts';
import type { Entry } from '../../store/entry.ts';
import { StreamValue } from '../../store/types/stream.ts';
import type { Dataset, ReplicationPoint } from '../dataset.ts';
import { type AccessHistory, accessBits } from './access-history.ts';
import { AuxField, restoreActiveTimes, unpackList } from './annotations.ts';
import { CHECKSUM_SIZE } from './crc64.ts';
import { isReadableVersion, LATEST_REDIS_VERSION, malformed, Opcode, VALKEY_VERSION } from './format.ts';
import { readModuleAux } from './module-data.ts';
import { ValueReader } from './read-value.ts';
import type { RdbReader } from './reader.ts';

const SIGNATURE_SIZE = 9;
const FIRST_VERSION_WITH_CHECKSUM = 5;
const QUOTED_LENGTH = 64;

export interface DecodeOptions {
  /** Keys that expired before this time are left out. Without it, all are kept. */
  readonly now?: number;
  /** A key or a library that is there already gives way, rather than being an error. */
  readonly merges?: boolean;
  onKey?(db: Database, key: string): void;
}

/** What the records before a key say about it. */
interface KeyAttributes extends AccessHistory {
  expiry?: Int64;
  metadata?: string[][];
  activeTimes?: string[][];
}

/** A key that was left out of a load, and that replicas still have. */
export interface LeftOutKey {
  readonly db: number;
  readonly key: string;
}

export function startsWithSnapshot(reader: RdbReader): boolean {
  return /^(REDIS|VALKEY)/.test(reader.peek(SIGNATURE_SIZE));
}

/**
 * Reads a snapshot into a dataset, a record at a time. Keys go straight into the tables, with no event or
 * effect. It throws a `FormatError`, with the reader near the cause.
 */
export class SnapshotDecoder {
  loadedKeys = 0;
  expiredKeys = 0;
  /** The expired keys, if the snapshot has a place in a replication stream. */
  readonly leftOut: LeftOutKey[] = [];
  private readonly version: number;
  private readonly values: ValueReader;
  private readonly replicationFields = new Map<string, string>();
  private db: Database;
  private attributes: KeyAttributes | undefined;

  constructor(
    private readonly reader: RdbReader,
    private readonly dataset: Dataset,
    private readonly options: DecodeOptions,
  ) {
    this.version = readVersion(reader);
    this.values = new ValueReader(reader, this.version, dataset.moduleTypes);
    this.db = dataset.keyspace.databases[0];
  }

  get point(): ReplicationPoint | undefined {
    const id = this.replicationFields.get(AuxField.replicationId) ?? '';
    const offset = Number(this.replicationFields.get(AuxField.replicationOffset));
    const db = Number(this.replicationFields.get(AuxField.replicationDatabase));
    const isWhole =
      /^\w{40}$/.test(id) && Number.isSafeInteger(offset) && db in this.dataset.keyspace.databases;
    return isWhole ? { id, offset, db } : undefined;
  }

  /** Reads one record. False if it was the last. */
  step(): boolean {
    const code = this.reader.byte();
    if (code < Opcode.slotImport) this.readKey(code);
    else if (code === Opcode.end) this.verifyChecksum();
    else this.readRecord(code);
    return code !== Opcode.end;
  }

  private readRecord(code: number): void {
    const { reader } = this;
    switch (code) {
      case Opcode.expiryInMilliseconds:
        return this.note({ expiry: reader.time() });
      case Opcode.expiryInSeconds:
        return this.note({ expiry: 1000 * reader.raw(4).readInt32LE() });
      case Opcode.idleTime:
        return this.note({ idleSeconds: reader.length() });
      case Opcode.frequency:
        return this.note({ frequency: reader.byte() });
      case Opcode.selectDatabase:
        return this.select(reader.length());
      case Opcode.aux:
        return this.readAux(reader.text());
      case Opcode.moduleAux:
        return readModuleAux(reader, this.dataset.moduleTypes);
      case Opcode.library:
        return this.loadLibrary(reader.text());
      case Opcode.databaseSize:
        return this.skipLengths(2);
      case Opcode.slotInfo:
        return this.skipLengths(3);
      case Opcode.slotImport:
        reader.bytes();
        return this.skipLengths(2 * reader.count());
      default:
        malformed('it has functions in the format of a release candidate of Redis 7.0');
    }
  }

  private readKey(code: number): void {
    const { db, attributes, options } = this;
    const key = this.reader.text();
    this.attributes = undefined;
    const hash = db.table.hashOf(key);
    const existing = db.table.find(key, hash);
    if (existing !== undefined) {
      if (!options.merges) malformed(`the key ${quoteWord(key.slice(0, QUOTED_LENGTH))} comes twice`);
      db.remove(existing, 'overwritten');
    }
    // Old servers could leave an empty collection behind.
    const entry = this.values.read(code, db, key, hash);
    if (entry === undefined) return;
    if (attributes?.expiry !== undefined && attributes.expiry < (options.now ?? Number.NEGATIVE_INFINITY)) {
      entry.remove();
      this.expiredKeys++;
      if (this.replicationFields.size > 0) this.leftOut.push({ db: db.id, key });
      return;
    }
    entry.access = accessBits(this.dataset.keyspace.access, attributes);
    if (attributes !== undefined) this.apply(attributes, entry);
    if (entry.type === 'hash') db.trackFieldExpiry(entry);
    this.loadedKeys++;
    options.onKey?.(db, key);
  }

  private apply({ expiry, metadata, activeTimes }: KeyAttributes, entry: Entry): void {
    entry.expiry = expiry;
    if (metadata)
      this.db.metadata.replace(entry.key, new Map(metadata.map(([name, value]) => [name, value])));
    if (activeTimes && entry.boxed instanceof StreamValue) restoreActiveTimes(entry.boxed, activeTimes);
  }

  private note(attributes: KeyAttributes): void {
    this.attributes = this.attributes === undefined ? attributes : Object.assign(this.attributes, attributes);
  }

  private select(id: number): void {
    this.db =
      this.dataset.keyspace.databases.at(id) ??
      malformed(`it uses database ${id}; raise the databases setting above that`);
  }

  private readAux(name: string): void {
    const value = this.reader.bytes();
    if (name === AuxField.metadata) this.note({ metadata: unpackList(value, 2) });
    else if (name === AuxField.activeTimes) this.note({ activeTimes: unpackList(value, 3) });
    else if (name === AuxField.library) this.loadLibrary(value.toString('latin1'));
    else if (name.startsWith('repl-')) this.replicationFields.set(name, value.toString('latin1'));
  }

  private loadLibrary(source: string): void {
    const policy = this.options.merges ? 'replace' : 'append';
    try {
      this.dataset.libraries.prepare([source], policy, Number.POSITIVE_INFINITY).commit();
    } catch (error) {
      if (!(error instanceof CommandError)) throw error;
      malformed(`a function library does not load: ${error.message.replace(/^ERR /, '')}`);
    }
  }

  private skipLengths(count: number): void {
    for (let i = 0; i < count; i++) this.reader.length();
  }

  private verifyChecksum(): void {
    if (this.version < FIRST_VERSION_WITH_CHECKSUM) return;
    const computed = this.reader.checksum();
    const stored = this.reader.raw(CHECKSUM_SIZE);
    const isChecked = this.dataset.settings.rdbchecksum && stored.some((byte) => byte !== 0);
    if (isChecked && !stored.equals(computed)) malformed('its checksum is wrong, so it is damaged');
  }
}

function readVersion(reader: RdbReader): number {
  const [, redis, valkey] = /^(?:REDIS(\d{4})|VALKEY(\d{3}))$/.exec(reader.peek(SIGNATURE_SIZE)) ?? [];
  const version = Number(redis ?? valkey ?? malformed('it does not start as a snapshot does'));
  if (!isReadableVersion(version) || (version === VALKEY_VERSION) !== (valkey !== undefined)) {
    malformed(
      `its format version, ${version}, is too new; graftkv reads up to ${LATEST_REDIS_VERSION} (Redis 7.4) and ${VALKEY_VERSION} (Valkey 9)`,
    );
  }
  reader.raw(SIGNATURE_SIZE);
  return version;
}
