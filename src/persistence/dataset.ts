import type { Settings } from '../config/settings/index.ts';
import type { Keyspace } from '../store/keyspace.ts';
import type { ModuleTypes } from '../store/types/module-value.ts';

/** The function libraries, as far as persistence knows them. */
export interface StoredLibraries {
  readonly all: readonly { readonly source: string }[];
  /** Compiles libraries, to take effect on `commit`. Throws an error reply. */
  prepare(
    sources: readonly string[],
    policy: 'append' | 'replace' | 'flush',
    timeoutMs: number,
  ): { commit(): void; abandon(): void };
  flush(): void;
}

/** All that a snapshot holds. */
export interface Dataset {
  readonly settings: Settings;
  readonly keyspace: Keyspace;
  readonly libraries: StoredLibraries;
  readonly moduleTypes: ModuleTypes;
}

/** The place in a replication stream that a snapshot stands for. */
export interface ReplicationPoint {
  readonly id: string;
  readonly offset: number;
  /** The database that the stream has selected there. */
  readonly db: number;
}

/** What Redis 7.0 cannot take from us. */
export type Extension = 'field-expiry' | 'module-types' | 'module-commands' | 'non-lua-libraries';

export function isLuaLibrary(source: string): boolean {
  return /^#!lua\s/i.test(source);
}
