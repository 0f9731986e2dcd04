import type { Settings } from '../config/settings/index.ts';
import type { InfoFields } from '../execution/info.ts';
import type { PrimaryLink } from './primary-link.ts';
import type { Replica } from './replica.ts';
import type { Replication } from './replication.ts';

const STATE_NAMES: Readonly<Record<Replica['state'], string>> = {
  waiting: 'wait_bgsave',
  saving: 'wait_bgsave',
  transferring: 'send_bulk',
  loading: 'online',
  online: 'online',
};

/** INFO's Replication section. Sentinel reads it, so the names are Redis's. */
export function describeReplication(replication: Replication, settings: Settings, now: number): InfoFields {
  const { link, replicas, stream, failover } = replication;
  const { backlog, parent, offset } = stream;
  return {
    role: link === undefined ? 'master' : 'slave',
    ...(link && describeLink(link, offset, settings, now)),
    connected_slaves: replicas.all.length,
    min_slaves_good_slaves: replicas.goodCount,
    ...Object.fromEntries(replicas.all.map((replica, i) => [`slave${i}`, describeReplica(replica)])),
    unsupported_by_replicas:
      [...new Set([...replicas.foreign.values()].flatMap((sent) => [...sent]))].join() || undefined,
    master_failover_state: failover.state,
    master_replid: stream.id,
    master_replid2: parent?.id ?? '0'.repeat(stream.id.length),
    master_repl_offset: offset,
    second_repl_offset: parent === undefined ? -1 : parent.offset + 1,
    repl_backlog_active: backlog !== undefined,
    repl_backlog_size: settings['repl-backlog-size'],
    repl_backlog_first_byte_offset: backlog === undefined ? 0 : backlog.start + 1,
    repl_backlog_histlen: backlog?.length ?? 0,
  };
}

export function describeSyncCounts({ syncCounts }: Replication): InfoFields {
  return {
    sync_full: syncCounts.full,
    sync_partial_ok: syncCounts.partial,
    sync_partial_err: syncCounts.refusedPartial,
  };
}

function describeReplica({ host, traits, state, acknowledged, lagSeconds }: Replica): string {
  const lag = state === 'online' ? lagSeconds : 0;
  return `ip=${host},port=${traits.port},state=${STATE_NAMES[state]},offset=${Math.max(acknowledged, 0)},lag=${lag}`;
}

function describeLink(link: PrimaryLink, offset: number, settings: Settings, now: number): InfoFields {
  const { primary, state, peer, transfer, follower, downSince, error } = link;
  const secondsSince = (time?: number): number => (time === undefined ? -1 : Math.floor((now - time) / 1000));
  const isUp = state === 'connected';
  const { totalBytes, receivedBytes = 0 } = transfer ?? {};
  return {
    master_host: primary.host,
    master_port: primary.port,
    master_link_status: isUp ? 'up' : 'down',
    master_last_io_seconds_ago: secondsSince(isUp ? peer?.lastHeard : undefined),
    master_sync_in_progress: state === 'sync',
    slave_read_repl_offset: follower?.receivedOffset ?? offset,
    slave_repl_offset: offset,
    ...(transfer && {
      master_sync_total_bytes: totalBytes ?? -1,
      master_sync_read_bytes: receivedBytes,
      master_sync_left_bytes: totalBytes === undefined ? -1 : totalBytes - receivedBytes,
      master_sync_perc: (totalBytes ? (100 * receivedBytes) / totalBytes : 0).toFixed(2),
      master_sync_last_io_seconds_ago: secondsSince(peer?.lastHeard),
    }),
    master_link_down_since_seconds: isUp ? undefined : secondsSince(downSince),
    master_link_error: error,
    slave_priority: settings['replica-priority'],
    slave_read_only: settings['replica-read-only'],
    replica_announced: settings['replica-announced'],
  };
}
