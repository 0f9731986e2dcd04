// Valkey's directives that mean nothing here. They are accepted and read back, so that a config file and the
// tools that set them keep working, and the config reference lists them.
import { reject, type Setting, single } from '../setting.ts';
import { builtInSettings } from './index.ts';

/** For each reason, the directives with Valkey's defaults. A name may be followed by older spellings. */
export const INERT_DIRECTIVES: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  'The server stays in the foreground; its supervisor places, names and protects the process.': {
    daemonize: 'no',
    supervised: 'no',
    'set-proc-title': 'yes',
    'proc-title-template': '{title} {listen-addr} {server-mode}',
    'oom-score-adj': 'no',
    'oom-score-adj-values': '0 200 800',
    'disable-thp': 'yes',
    'server-cpulist server_cpulist': '',
    'bio-cpulist bio_cpulist': '',
    'aof-rewrite-cpulist aof_rewrite_cpulist': '',
    'bgsave-cpulist bgsave_cpulist': '',
  },
  'The log is JSON lines, on standard output or in `logfile`, in one format.': {
    'always-show-logo': 'no',
    'log-format': 'legacy',
    'log-timestamp-format': 'legacy',
    'syslog-enabled': 'no',
    'syslog-ident': 'valkey',
    'syslog-facility': 'local0',
    'hide-user-data-from-log': 'yes',
    'ignore-warnings': '',
    'crash-log-enabled': 'yes',
    'crash-memcheck-enabled': 'yes',
    'watchdog-period': '0',
    'use-exit-on-panic': 'no',
    'enable-debug-assert': 'no',
    'debug-context': '',
  },
  'Sockets are served by Node, on one thread.': {
    'io-threads': '1',
    'io-threads-do-reads': 'yes',
    'io-threads-always-active': 'no',
    'events-per-io-thread': '2',
    'min-io-threads-avoid-copy-reply': '7',
    'min-string-size-avoid-copy-reply': '16384',
    'min-string-size-avoid-copy-reply-threaded': '65536',
    'prefetch-batch-max-size': '16',
    'max-new-connections-per-cycle': '10',
    'max-new-tls-connections-per-cycle': '1',
    'socket-mark-id': '0',
    mptcp: 'no',
    'repl-mptcp': 'no',
    'bind-source-addr': '',
    'rdma-bind': '',
    'rdma-rx-size': '1048576',
    'rdma-completion-vector': '-1',
    'tls-session-cache-size': '20480',
    'tls-auto-reload-interval': '0',
  },
  'A value of any size is deleted at once, and its memory is collected later.': {
    'lazyfree-lazy-user-del': 'yes',
    'lazyfree-lazy-user-flush': 'yes',
    'replica-lazy-flush slave-lazy-flush': 'yes',
  },
  'The store has its own allocator, tables and expiry order.': {
    activedefrag: 'no',
    'active-defrag-ignore-bytes': '104857600',
    'active-defrag-threshold-lower': '10',
    'active-defrag-threshold-upper': '100',
    'active-defrag-cycle-min': '1',
    'active-defrag-cycle-max': '25',
    'active-defrag-cycle-us': '500',
    'active-defrag-max-scan-fields': '1000',
    'jemalloc-bg-thread': 'yes',
    activerehashing: 'yes',
    'active-expire-effort': '1',
    'dynamic-hz': 'yes',
    'hash-seed': '',
    'list-compress-depth': '0',
    'list-max-ziplist-entries': '512',
    'list-max-ziplist-value': '64',
  },
  'The behaviour is fixed: payloads are checked, strings sort by their bytes, and INFO names Redis.': {
    'sanitize-dump-payload': 'no',
    'locale-collate': '',
    'extended-redis-compatibility': 'no',
    'lua-enable-insecure-api lua-enable-deprecated-api': 'no',
  },
  'A script always replicates as its effects.': { 'lua-replicate-commands': 'yes' },
  "An AOF's base is always a snapshot, an unknown version is always refused, and a load yields by time.": {
    'aof-use-rdb-preamble': 'yes',
    'rdb-version-check': 'strict',
    'loading-process-events-interval-bytes': '2097152',
  },
  'A replica has one link, goes on while its own disk fails, and drops the link for what it cannot apply.': {
    'dual-channel-replication-enabled': 'no',
    'replica-ignore-disk-write-errors': 'no',
    'propagation-error-behavior': 'ignore',
  },
  'There is no cluster mode.': {
    'cluster-config-file': 'nodes.conf',
    'cluster-config-save-behavior': 'sync',
    'cluster-databases': '1',
    'cluster-port': '0',
    'cluster-node-timeout': '15000',
    'cluster-ping-interval': '0',
    'cluster-message-gossip-perc': '10',
    'cluster-manual-failover-timeout': '5000',
    'cluster-replica-validity-factor cluster-slave-validity-factor': '10',
    'cluster-replica-no-failover cluster-slave-no-failover': 'no',
    'cluster-migration-barrier': '1',
    'cluster-allow-replica-migration': 'yes',
    'cluster-require-full-coverage': 'yes',
    'cluster-allow-reads-when-down': 'no',
    'cluster-allow-pubsubshard-when-down': 'yes',
    'cluster-link-sendbuf-limit': '0',
    'cluster-blacklist-ttl': '60',
    'cluster-slot-stats-enabled': 'no',
    'cluster-slot-migration-log-max-len': '1000',
    'cluster-preferred-endpoint-type': 'ip',
    'cluster-announce-ip': '',
    'cluster-announce-hostname': '',
    'cluster-announce-human-nodename': '',
    'cluster-announce-client-ipv4': '',
    'cluster-announce-client-ipv6': '',
    'cluster-announce-port': '0',
    'cluster-announce-tls-port': '0',
    'cluster-announce-bus-port': '0',
    'cluster-announce-client-port': '0',
    'cluster-announce-client-tls-port': '0',
    'slot-migration-max-failover-repl-bytes': '0',
    'tls-cluster': 'no',
  },
};

/** Directives that may only have this value: with another, the operator would count on what is not there. */
export const UNSUPPORTED_DIRECTIVES = {
  'cluster-enabled': { only: 'no', reason: 'there is no cluster mode; set it to no, and shard with a proxy' },
  'aof-disable-auto-gc': {
    only: 'no',
    reason: 'a rewrite always removes the files it replaces; set it to no',
  },
  'rdma-port': { only: '0', reason: 'there is no RDMA; set it to 0, and use port' },
} as const;

/** Valkey fixes these at start too, so a tool that tries them learns that it changed nothing. */
const IMMUTABLE = /^(daemonize|supervised|io-threads|syslog-.*|.*-cpulist|cluster-config-file|cluster-port)$/;

function inert(spellings: string, value: string, summary: string): [string, Setting<string>] {
  const [name, ...aliases] = spellings.split(' ');
  const access = IMMUTABLE.test(name) ? 'immutable' : undefined;
  return [
    name,
    { summary, aliases, access, default: value, parse: (words) => words.join(' '), format: String },
  ];
}

export const inertSettings: ReadonlyMap<string, Setting<string>> = new Map(
  [
    ...Object.entries(INERT_DIRECTIVES).flatMap(([reason, directives]) =>
      Object.entries(directives).map(([spellings, value]) => inert(spellings, value, reason)),
    ),
    ...Object.entries(UNSUPPORTED_DIRECTIVES).map(([name, { only, reason }]): [string, Setting<string>] => [
      name,
      single<string>(only, { summary: reason }, (word) =>
        word.toLowerCase() === only ? only : reject(reason),
      ),
    ]),
  ].filter(([name]) => !Object.hasOwn(builtInSettings, name)),
);
