import { boolean, integer, memory, oneOf, reject, type Setting, text } from '../setting.ts';

export interface HostAndPort {
  readonly host: string;
  readonly port: number;
}

const INT32_MAX = 2 ** 31 - 1;
const LAST_PORT = 65_535;

const replicaof: Setting<HostAndPort | undefined> = {
  summary: 'The host and port of the primary to follow. REPLICAOF changes it.',
  aliases: ['slaveof'],
  default: undefined,
  access: 'immutable',
  multiword: true,
  parse(words) {
    if (words.length !== 2) reject('wrong number of arguments: it takes a host and a port');
    const [host, port] = words;
    if (`${host} ${port}`.toLowerCase() === 'no one') return undefined;
    return /^\d+$/.test(port) && Number(port) <= LAST_PORT
      ? { host, port: Number(port) }
      : reject('Invalid primary port');
  },
  format: (primary) => (primary === undefined ? '' : `${primary.host} ${primary.port}`),
};

const replicaSettings = {
  replicaof,
  primaryauth: text('', {
    summary: 'The password that a replica gives its primary.',
    aliases: ['masterauth'],
    sensitive: true,
  }),
  primaryuser: text('', {
    summary: 'The ACL user that it signs in as, if not the default one.',
    aliases: ['masteruser'],
    sensitive: true,
  }),
  'replica-read-only': boolean(true, {
    summary: "Whether a replica refuses its own clients' writes.",
    aliases: ['slave-read-only'],
  }),
  'replica-serve-stale-data': boolean(true, {
    summary: 'Whether a replica answers reads while its link is down.',
    aliases: ['slave-serve-stale-data'],
  }),
  'repl-diskless-load': oneOf('disabled', ['disabled', 'on-empty-db', 'swapdb', 'flush-before-load'], {
    summary:
      "When a replica keeps its primary's snapshot in memory rather than in a file. `swapdb` also tries it out before the old data goes.",
  }),
  'rdb-del-sync-files': boolean(false, {
    summary:
      "Whether a replica that stores nothing itself deletes its primary's snapshot once it has loaded.",
  }),
  'replica-priority': integer(100, {
    summary: 'Sentinel promotes the replica with the lowest, and never one with 0.',
    aliases: ['slave-priority'],
    max: INT32_MAX,
  }),
  'replica-announced': boolean(true, { summary: 'Whether Sentinel tells clients of this replica.' }),
  'replica-announce-ip': text('', {
    summary: 'The address that the primary reports for this replica, if not that of its link.',
    aliases: ['slave-announce-ip'],
  }),
  'replica-announce-port': integer(0, {
    summary: 'The port that the primary reports for it, if not the one that it listens on.',
    aliases: ['slave-announce-port'],
    max: LAST_PORT,
  }),
};

const primarySettings = {
  'repl-diskless-sync': boolean(true, {
    summary: 'Whether a snapshot goes straight to the replicas, rather than through a file.',
  }),
  'repl-diskless-sync-delay': integer(5, {
    summary: 'Seconds that such a snapshot waits, so that more replicas can share it.',
    max: INT32_MAX,
  }),
  'repl-diskless-sync-max-replicas': integer(0, {
    summary: 'How many waiting replicas end that wait; 0 for no such number.',
    max: INT32_MAX,
  }),
  'repl-backlog-size': memory(10 * 2 ** 20, {
    summary: 'How much of the stream is kept, for replicas that reconnect.',
    min: 1,
  }),
  'repl-backlog-ttl': integer(3600, {
    summary: 'Seconds without a replica after which a primary drops its backlog; 0 for never.',
  }),
  'repl-ping-replica-period': integer(10, {
    summary: 'Seconds between the pings that a primary sends its replicas.',
    aliases: ['repl-ping-slave-period'],
    min: 1,
    max: INT32_MAX,
  }),
  'repl-disable-tcp-nodelay': boolean(false, {
    summary: 'Whether the kernel may hold the stream back to send fewer packets.',
  }),
  'min-replicas-to-write': integer(0, {
    summary: 'With fewer good replicas than this, writes get -NOREPLICAS.',
    aliases: ['min-slaves-to-write'],
    max: INT32_MAX,
  }),
  'min-replicas-max-lag': integer(10, {
    summary: 'A good replica has acknowledged within this many seconds.',
    aliases: ['min-slaves-max-lag'],
    max: INT32_MAX,
  }),
};

export const replicationSettings = {
  ...replicaSettings,
  ...primarySettings,
  'repl-timeout': integer(60, {
    summary: 'Seconds of silence after which either side drops a replication link.',
    min: 1,
    max: INT32_MAX,
  }),
};
