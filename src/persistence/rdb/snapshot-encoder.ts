import { GRAFTKV_VERSION, REDIS_VERSION } from '../../config/versions.ts';
import type { Database } from '../../store/database.ts';
import type { Entry } from '../../store/entry.ts';
import { StreamValue } from '../../store/types/stream.ts';
import { type Dataset, type Extension, isLuaLibrary, type ReplicationPoint } from '../dataset.ts';
import { AuxField, listActiveTimes, packList } from './annotations.ts';
import { CHECKSUM_SIZE, Crc64 } from './crc64.ts';
import { Opcode, PORTABLE_VERSION, VALKEY_VERSION } from './format.ts';
import { Compressor } from './lzf.ts';
import { writeModuleAux } from './module-data.ts';
import { valueCodeOf, writeValue } from './write-value.ts';
import { RdbWriter } from './writer.ts';

export interface SnapshotHeader {
  /** Milliseconds since the epoch. */
  readonly time: number;
  readonly point?: ReplicationPoint;
  readonly isAofBase?: boolean;
}

/**
 * Turns keys into the bytes of a snapshot. All that is not a key is taken when it is created. It throws if a
 * module fails to save.
 */
export class SnapshotEncoder {
  /** What it has written that Redis 7.0 cannot take. */
  readonly extensions = new Set<Extension>();
  keyCount = 0;
  private readonly version: number;
  private readonly writer: RdbWriter;
  private readonly afterKeys = new RdbWriter();
  private readonly crc: Crc64 | undefined;
  private readonly sizedDatabases = new Set<number>();
  private readonly recordsIdleTime: boolean;
  private selected: number | undefined;

  constructor(
    private readonly dataset: Omit<Dataset, 'libraries'> & { libraries: Pick<Dataset['libraries'], 'all'> },
    header: SnapshotHeader,
  ) {
    const { settings, keyspace } = dataset;
    const hasFieldExpiry = keyspace.databases.some(({ fieldExpiries }) => fieldExpiries.size > 0);
    if (hasFieldExpiry) this.extensions.add('field-expiry');
    this.version = hasFieldExpiry ? VALKEY_VERSION : PORTABLE_VERSION;
    this.writer = new RdbWriter(settings.rdbcompression ? new Compressor() : undefined);
    this.crc = settings.rdbchecksum ? new Crc64() : undefined;
    this.recordsIdleTime = settings['maxmemory-policy'].endsWith('lru');
    this.writeHeader(header);
    this.writeModuleAux();
    this.writeLibraries();
  }

  /** The bytes that wait to be taken. */
  get size(): number {
    return this.writer.size;
  }

  /** `id` is the number of the database to store the key under. */
  add(id: number, db: Database, entry: Entry): void {
    const { writer, version } = this;
    if (id !== this.selected) this.select(id, db);
    this.writeAnnotations(db, entry);
    this.writeAttributes(entry);
    writer.byte(valueCodeOf(entry, version));
    writer.text(entry.key);
    writeValue(writer, entry, db.limits, version);
    if (entry.type === 'module') this.extensions.add('module-types');
    this.keyCount++;
  }

  take(): Buffer[] {
    const chunks = this.writer.take();
    for (const chunk of chunks) this.crc?.update(chunk);
    return chunks;
  }

  /** The bytes that are left, to the end of the file. */
  finish(): Buffer[] {
    for (const chunk of this.afterKeys.take()) this.writer.raw(chunk);
    this.writer.byte(Opcode.end);
    return [...this.take(), this.crc?.digest() ?? Buffer.alloc(CHECKSUM_SIZE)];
  }

  private writeHeader({ time, point, isAofBase = false }: SnapshotHeader): void {
    const signature = this.version === VALKEY_VERSION ? `VALKEY0${this.version}` : `REDIS00${this.version}`;
    this.writer.raw(Buffer.from(signature));
    this.writeAux('redis-ver', REDIS_VERSION);
    this.writeAux('graftkv-ver', GRAFTKV_VERSION);
    this.writeAux('redis-bits', 64);
    this.writeAux('ctime', Math.floor(time / 1000));
    this.writeAux('used-mem', this.dataset.keyspace.bytes);
    this.writeAux('aof-base', Number(isAofBase));
    if (point === undefined) return;
    this.writeAux(AuxField.replicationDatabase, point.db);
    this.writeAux(AuxField.replicationId, point.id);
    this.writeAux(AuxField.replicationOffset, point.offset);
  }

  private writeModuleAux(): void {
    for (const type of this.dataset.moduleTypes.values()) {
      const hasAux =
        writeModuleAux(this.writer, type, 'before-keys') ||
        writeModuleAux(this.afterKeys, type, 'after-keys');
      if (hasAux) this.extensions.add('module-types');
    }
  }

  private writeLibraries(): void {
    for (const { source } of this.dataset.libraries.all) {
      if (isLuaLibrary(source)) {
        this.writer.byte(Opcode.library);
        this.writer.text(source);
      } else {
        this.writeAux(AuxField.library, source);
        this.extensions.add('non-lua-libraries');
      }
    }
  }

  private select(id: number, { table }: Database): void {
    const { writer } = this;
    this.selected = id;
    writer.byte(Opcode.selectDatabase);
    writer.length(id);
    if (this.sizedDatabases.has(id)) return;
    this.sizedDatabases.add(id);
    writer.byte(Opcode.databaseSize);
    writer.length(table.size);
    writer.length(table.expiringCount);
  }

  private writeAnnotations({ metadata }: Database, { key, boxed }: Entry): void {
    if (metadata.size > 0) this.writeList(AuxField.metadata, [...metadata.of(key)].flat());
    if (boxed instanceof StreamValue && this.version === PORTABLE_VERSION) {
      this.writeList(AuxField.activeTimes, listActiveTimes(boxed));
    }
  }

  private writeAttributes(entry: Entry): void {
    const { writer } = this;
    const { access } = this.dataset.keyspace;
    const { expiry } = entry;
    if (expiry !== undefined) {
      writer.byte(Opcode.expiryInMilliseconds);
      writer.time(expiry);
    }
    if (this.recordsIdleTime) {
      writer.byte(Opcode.idleTime);
      writer.length(access.idleSeconds(entry.access));
    } else if (access.countsFrequency) {
      writer.byte(Opcode.frequency);
      writer.byte(access.frequency(entry.access));
    }
  }

  private writeList(name: string, items: readonly string[]): void {
    if (items.length > 0) this.writeAux(name, packList(items));
  }

  private writeAux(name: string, value: string | number | Buffer): void {
    this.writer.byte(Opcode.aux);
    this.writer.text(name);
    if (typeof value === 'object') this.writer.bytes(value);
    else this.writer.text(String(value));
  }
}
