/** What a command may declare about itself, each with its name in COMMAND's reply, if it shows there. */
const FLAG_NAMES = {
  write: 'write',
  readonly: 'readonly',
  'deny-oom': 'denyoom',
  module: 'module',
  admin: 'admin',
  pubsub: 'pubsub',
  'deny-script': 'noscript',
  blocking: 'blocking',
  'allow-loading': 'loading',
  'allow-stale': 'stale',
  'no-monitor': 'skip_monitor',
  'no-slowlog': 'skip_commandlog',
  fast: 'fast',
  'no-auth': 'no_auth',
  'no-mandatory-keys': 'no_mandatory_keys',
  'no-async-loading': 'no_async_loading',
  'no-multi': 'no_multi',
  'allow-busy': 'allow_busy',
  /** It may have effects without being a write, as PUBLISH and EVAL do. */
  'may-replicate': undefined,
  /** A RESP2 client may send it while subscribed. */
  'allow-subscribed': undefined,
  /** It runs at once inside MULTI, rather than being queued. */
  'not-queued': undefined,
  /** It walks the keyspace, so the expiries that it causes need not replicate as one transaction. */
  'walks-keys': undefined,
} as const;

export type CommandFlag = keyof typeof FLAG_NAMES;

// `Object.keys` forgets the keys' type.
const ALL_FLAGS = Object.keys(FLAG_NAMES) as CommandFlag[];

export function maskOf(...flags: readonly CommandFlag[]): number {
  return flags.reduce((mask, flag) => mask | (1 << ALL_FLAGS.indexOf(flag)), 0);
}

/** The flags of `mask`, as COMMAND names them. */
export function reportedFlags(mask: number): string[] {
  return ALL_FLAGS.flatMap((flag, bit) => (mask & (1 << bit) ? (FLAG_NAMES[flag] ?? []) : []));
}

export const WRITE = maskOf('write');
export const READONLY = maskOf('readonly');
export const DENY_OOM = maskOf('deny-oom');
export const ADMIN = maskOf('admin');
export const FAST = maskOf('fast');
export const NO_MONITOR = maskOf('no-monitor');
export const NO_SLOWLOG = maskOf('no-slowlog');
export const DENY_SCRIPT = maskOf('deny-script');
export const ALLOW_LOADING = maskOf('allow-loading');
export const ALLOW_STALE = maskOf('allow-stale');
export const NO_AUTH = maskOf('no-auth');
export const NO_MULTI = maskOf('no-multi');
export const ALLOW_BUSY = maskOf('allow-busy');
export const MAY_REPLICATE = maskOf('may-replicate');
export const ALLOW_SUBSCRIBED = maskOf('allow-subscribed');
export const NOT_QUEUED = maskOf('not-queued');
export const WALKS_KEYS = maskOf('walks-keys');
