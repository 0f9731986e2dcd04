import manifest from '../../package.json' with { type: 'json' };

export const GRAFTKV_VERSION: string = manifest.version;

/** What clients test before they use a command. Valkey reports the same. */
export const REDIS_VERSION = '7.2.4';
