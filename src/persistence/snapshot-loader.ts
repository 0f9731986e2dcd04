import type { Core } from '../execution/core.ts';
import type { Database } from '../store/database.ts';
import { Keyspace } from '../store/keyspace.ts';
import type { ModuleType } from '../store/types/module-value.ts';
import type { Dataset } from './dataset.ts';
import { InputFile } from './files.ts';
import { LoadError, type LoadSteps } from './loading.ts';
import { type ByteSource, RdbReader } from './rdb/reader.ts';
import { type DecodeOptions, SnapshotDecoder } from './rdb/snapshot-decoder.ts';

const RECORDS_A_STEP = 128;

export type LoadedSnapshot = Pick<SnapshotDecoder, 'point' | 'loadedKeys' | 'expiredKeys' | 'leftOut'>;

/** A snapshot that can be read, more than once: a file, or a transfer that is held in memory. */
export interface StoredSnapshot {
  /** For messages. */
  readonly name: string;
  open(): ByteSource & { close?(): void };
}

export function snapshotAt(path: string): StoredSnapshot {
  return { name: path, open: () => new InputFile(path) };
}

type LoaderParts = Pick<Core, 'clock' | 'unit' | 'databases' | 'notifications'>;

/** The steps that loads are made of. Each throws a `LoadError`. */
export class SnapshotLoader {
  /** The last snapshot that was loaded, for INFO. */
  last: Pick<LoadedSnapshot, 'loadedKeys' | 'expiredKeys'> | undefined;

  constructor(
    private readonly parts: LoaderParts,
    private readonly dataset: Dataset,
  ) {}

  /** Removes every key and library. */
  clear(): void {
    this.parts.unit.run(() => this.parts.databases.flush());
    this.dataset.libraries.flush();
  }

  *load(snapshot: StoredSnapshot, options: DecodeOptions): LoadSteps<LoadedSnapshot> {
    return yield* opening(snapshot, (reader) => this.read(reader, snapshot.name, options));
  }

  /** Leaves `reader` just past the snapshot. */
  *read(reader: RdbReader, name: string, options: DecodeOptions): LoadSteps<LoadedSnapshot> {
    const onKey = (db: Database, key: string): void => this.announce(db, key);
    const loaded = yield* decode(reader, name, this.dataset, { ...options, onKey });
    this.last = { loadedKeys: loaded.loadedKeys, expiredKeys: loaded.expiredKeys };
    return loaded;
  }

  /** Reads a snapshot through without a trace, to learn whether it will load before the data goes. */
  *rehearse(snapshot: StoredSnapshot): LoadSteps<void> {
    const { settings, libraries, moduleTypes } = this.dataset;
    const standIn: Dataset = {
      settings,
      keyspace: new Keyspace(settings, this.parts.clock),
      moduleTypes: new Map([...moduleTypes].map(([name, type]) => [name, inert(type)])),
      libraries: {
        all: [],
        flush() {},
        prepare(sources, _policy, timeoutMs) {
          const { abandon } = libraries.prepare(sources, 'flush', timeoutMs);
          return { commit: abandon, abandon };
        },
      },
    };
    yield* opening(snapshot, (reader) => decode(reader, snapshot.name, standIn, {}));
  }

  private announce({ id }: Database, key: string): void {
    const { unit, notifications } = this.parts;
    if (!notifications.listeners.isEmpty) unit.run(() => unit.notify(key, 'loaded', 'loaded', id));
  }
}

function* opening<Result>(
  snapshot: StoredSnapshot,
  read: (reader: RdbReader) => LoadSteps<Result>,
): LoadSteps<Result> {
  const source = snapshot.open();
  try {
    return yield* read(new RdbReader(source));
  } finally {
    source.close?.();
  }
}

function* decode(
  reader: RdbReader,
  name: string,
  dataset: Dataset,
  options: DecodeOptions,
): LoadSteps<LoadedSnapshot> {
  try {
    const decoder = new SnapshotDecoder(reader, dataset, options);
    for (let records = 1; decoder.step(); records++) {
      const delayMs = dataset.settings['key-load-delay'] / 1000;
      if (delayMs > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, delayMs);
      if (delayMs > 0 || records % RECORDS_A_STEP === 0) yield reader.offset;
    }
    const { point, loadedKeys, expiredKeys, leftOut } = decoder;
    return { point, loadedKeys, expiredKeys, leftOut };
  } catch (error) {
    throw new LoadError(name, reader.offset, error);
  }
}

/** A type that accepts what `type` would, and runs none of its module's code. */
function inert({ name, encodingVersion, aux }: ModuleType): ModuleType {
  const nothing = (): [] => [];
  return {
    name,
    encodingVersion,
    aux: aux && { when: aux.when, save: nothing, load: nothing },
    save: nothing,
    load: nothing,
    copy: nothing,
    digest: nothing,
    free: nothing,
    measure: () => 0,
  };
}
