import {
  boolean,
  integer,
  memory,
  oneOf,
  reject,
  type Setting,
  type SettingOptions,
  single,
} from '../setting.ts';

export interface SavePoint {
  readonly seconds: number;
  readonly changes: number;
}

const SHUTDOWN_WORDS = ['default', 'save', 'nosave', 'now', 'force', 'safe', 'failover'];
const INT32_MAX = 2 ** 31 - 1;

const save: Setting<readonly SavePoint[]> = {
  summary: 'Pairs of seconds and changes after which a snapshot is saved; `""` for never.',
  default: [
    { seconds: 3600, changes: 1 },
    { seconds: 300, changes: 100 },
    { seconds: 60, changes: 10_000 },
  ],
  multiword: true,
  parse(words) {
    if (words.join('') === '') return [];
    if (words.length % 2 === 1 || !words.every((word) => /^\d{1,15}$/.test(word)))
      reject('Invalid save parameters');
    return Array.from({ length: words.length / 2 }, (_, i) => ({
      seconds: Number(words[2 * i]),
      changes: Number(words[2 * i + 1]),
    }));
  },
  format: (points) => points.map(({ seconds, changes }) => `${seconds} ${changes}`).join(' '),
  merge: (earlier, later) => (later.length === 0 ? [] : [...earlier, ...later]),
};

/** The name of a file or a folder directly inside `dir`. */
function fileName(name: string, value: string, options: SettingOptions): Setting<string> {
  return single(value, options, (word) => {
    if (word === '') reject(`${name} can't be empty`);
    return /[/\\\0]|^\.\.?$/.test(word) ? reject(`${name} can't be a path, just a filename`) : word;
  });
}

function shutdownOn(signal: string): Setting<readonly string[]> {
  return {
    summary: `The options of the SHUTDOWN that ${signal} stands for: \`default\`, or some of save, nosave, now and force. Safe and failover are for cluster mode, and have no effect.`,
    default: ['default'],
    multiword: true,
    parse(given) {
      const words = given.map((word) => word.toLowerCase());
      if (words.length === 0 || !words.every((word) => SHUTDOWN_WORDS.includes(word))) {
        reject(`argument(s) must be one of the following: ${SHUTDOWN_WORDS.join(', ')}`);
      }
      if (words.includes('save') && words.includes('nosave')) {
        reject("shutdown options SAVE and NOSAVE can't be used simultaneously");
      }
      return SHUTDOWN_WORDS.filter((word) => words.includes(word));
    },
    format: (words) => words.join(' '),
  };
}

const snapshotSettings = {
  save,
  dbfilename: fileName('dbfilename', 'dump.rdb', {
    summary: "The snapshot's name in `dir`.",
    access: 'protected',
  }),
  'stop-writes-on-bgsave-error': boolean(true, {
    summary: 'Whether writes get -MISCONF while background saves fail.',
  }),
  rdbcompression: boolean(true, { summary: 'Whether long strings are compressed in snapshots and by DUMP.' }),
  rdbchecksum: boolean(true, {
    summary: "Whether a snapshot's checksum is written and checked.",
    access: 'immutable',
  }),
  'rdb-save-incremental-fsync': boolean(true, {
    summary: 'Whether a background save syncs every 8 MB, rather than once at its end.',
  }),
  'rdb-key-save-delay': integer(0, {
    summary: 'For tests: microseconds that a background snapshot waits for each key.',
    max: INT32_MAX,
    hidden: true,
  }),
  'key-load-delay': integer(0, {
    summary: "For tests: microseconds that loading waits for each of a snapshot's records.",
    max: INT32_MAX,
    hidden: true,
  }),
};

const aofSettings = {
  appendonly: boolean(false, { summary: 'Whether every write is logged to the AOF.' }),
  appendfsync: oneOf('everysec', ['everysec', 'always', 'no'], {
    summary: 'When the AOF is synced: once a second, before each reply, or when the kernel likes.',
  }),
  appenddirname: fileName('appenddirname', 'appendonlydir', {
    summary: "The name of the AOF's folder in `dir`.",
    access: 'immutable',
  }),
  appendfilename: fileName('appendfilename', 'appendonly.aof', {
    summary: "What the names of the AOF's files start with.",
    access: 'immutable',
  }),
  'no-appendfsync-on-rewrite': boolean(false, {
    summary: 'Whether the AOF goes unsynced while a background snapshot runs.',
  }),
  'auto-aof-rewrite-percentage': integer(100, {
    summary: 'The growth since the last rewrite that starts the next; 0 for never.',
    max: INT32_MAX,
  }),
  'auto-aof-rewrite-min-size': memory(64 * 2 ** 20, {
    summary: 'The size below which the AOF is not rewritten for its growth.',
  }),
  'aof-load-truncated': boolean(true, {
    summary: 'Whether an unfinished unit at the end of the AOF is dropped, rather than stopping the start.',
  }),
  'aof-timestamp-enabled': boolean(false, {
    summary: 'Whether the AOF notes the time, once a second, for restoring to a moment.',
  }),
  'aof-rewrite-incremental-fsync': boolean(true, {
    summary: 'Whether a rewrite syncs every 8 MB, rather than once at its end.',
  }),
};

export const persistenceSettings = {
  ...snapshotSettings,
  ...aofSettings,
  'shutdown-timeout': integer(10, {
    summary: 'Seconds that a shutdown waits for replicas to catch up.',
    max: INT32_MAX,
  }),
  'shutdown-on-sigint': shutdownOn('SIGINT'),
  'shutdown-on-sigterm': shutdownOn('SIGTERM'),
};
