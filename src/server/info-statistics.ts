// The sections of INFO that CONFIG RESETSTAT clears.
import type { Core } from '../execution/core.ts';
import type { InfoFields } from '../execution/info.ts';
import { decodeUtf8 } from '../resp/bytes.ts';
import { Rates } from './rates.ts';

export function addStatisticsSections(core: Core): void {
  const rates = new Rates(core);
  core.info.add('Stats', () => describeCounters(core, rates));
  core.info.add('Commandstats', () => describeCommands(core));
  core.info.add('Errorstats', () => describeErrors(core));
  core.info.add('Latencystats', () => describeLatencies(core));
}

function describeCounters({ statistics, pubsub, tracking }: Core, rates: Rates): InfoFields {
  return {
    total_connections_received: statistics.connections,
    total_commands_processed: statistics.commands,
    instantaneous_ops_per_sec: Math.round(rates.perSecond('commands')),
    total_net_input_bytes: statistics.inputBytes,
    total_net_output_bytes: statistics.outputBytes,
    instantaneous_input_kbps: (rates.perSecond('inputBytes') / 1024).toFixed(2),
    instantaneous_output_kbps: (rates.perSecond('outputBytes') / 1024).toFixed(2),
    rejected_connections: statistics.rejectedConnections,
    expired_keys: statistics.expiredKeys,
    expired_fields: statistics.expiredFields,
    evicted_keys: statistics.evictedKeys,
    evicted_clients: statistics.evictedClients,
    keyspace_hits: statistics.hits,
    keyspace_misses: statistics.misses,
    pubsub_channels: pubsub.subscribers.channel.size,
    pubsub_patterns: pubsub.subscribers.pattern.size,
    pubsubshard_channels: pubsub.subscribers.shard.size,
    latest_fork_usec: 0,
    total_forks: 0,
    tracking_total_keys: tracking.readers.size,
    tracking_total_items: tracking.items,
    tracking_total_prefixes: tracking.broadcasts.size,
    total_error_replies: statistics.errors,
    total_reads_processed: statistics.reads,
    total_writes_processed: statistics.writes,
    client_query_buffer_limit_disconnections: statistics.inputLimitDisconnections,
    client_output_buffer_limit_disconnections: statistics.outputLimitDisconnections,
    acl_access_denied_auth: statistics.denials.auth,
    acl_access_denied_cmd: statistics.denials.command,
    acl_access_denied_key: statistics.denials.key,
    acl_access_denied_channel: statistics.denials.channel,
    acl_access_denied_tls_cert: statistics.denials['tls-cert'],
    acl_access_denied_db: statistics.denials.database,
  };
}

function describeCommands({ table }: Core): InfoFields {
  const used = table.all().filter(({ statistics: { calls, rejected } }) => calls + rejected > 0);
  return Object.fromEntries(
    used.map(({ name, statistics: { calls, microseconds, rejected, failed } }) => [
      `cmdstat_${name}`,
      `calls=${calls},usec=${Math.round(microseconds)},usec_per_call=${(microseconds / (calls || 1)).toFixed(2)},rejected_calls=${rejected},failed_calls=${failed}`,
    ]),
  );
}

function describeErrors({ statistics }: Core): InfoFields {
  return Object.fromEntries(
    [...statistics.errorsByCode].map(([code, count]) => [`errorstat_${decodeUtf8(code)}`, `count=${count}`]),
  );
}

function describeLatencies({ table, settings }: Core): InfoFields {
  const percents = settings['latency-tracking'] ? settings['latency-tracking-info-percentiles'] : [];
  return Object.fromEntries(
    table.all().flatMap(({ name, statistics: { histogram } }) => {
      if (histogram === undefined || percents.length === 0) return [];
      const figures = percents.map((percent) => `p${percent}=${histogram.percentile(percent).toFixed(3)}`);
      return [[`latency_percentiles_usec_${name}`, figures.join(',')]];
    }),
  );
}
