import { randomBytes } from 'node:crypto';
import { GRAFTKV_VERSION, REDIS_VERSION } from '../config/versions.ts';
import type { Core } from '../execution/core.ts';
import type { Network } from '../net/network.ts';

/** The fields of INFO that belong to no other part. */
export function addInfoSections(core: Core, network: Network): void {
  const { info, statistics, keyspace, table, clients, blockedKeys, clock, unit } = core;
  const started = clock.now();
  const runId = randomBytes(20).toString('hex');
  info.add('Server', () => ({
    redis_version: REDIS_VERSION,
    graftkv_version: GRAFTKV_VERSION,
    redis_mode: 'standalone',
    arch_bits: 64,
    process_id: process.pid,
    run_id: runId,
    tcp_port: network.port,
    uptime_in_seconds: Math.floor((clock.now() - started) / 1000),
  }));
  info.add('Clients', () => ({
    connected_clients: clients.size,
    blocked_clients: blockedKeys.waiters.size,
    total_blocking_keys: blockedKeys.index.size,
  }));
  info.add('Memory', () => ({ used_memory: keyspace.bytes, used_memory_rss: process.memoryUsage.rss() }));
  info.add('Persistence', () => ({
    loading: core.conditions.loading,
    rdb_changes_since_last_save: unit.changes,
  }));
  info.add('Stats', () => ({
    total_connections_received: statistics.connections,
    total_commands_processed: statistics.commands,
    expired_keys: statistics.expiredKeys,
    expired_fields: statistics.expiredFields,
    keyspace_hits: statistics.hits,
    keyspace_misses: statistics.misses,
    total_error_replies: statistics.errors,
  }));
  info.add('Commandstats', () => {
    const used = table.all().filter(({ statistics: { calls, rejected } }) => calls + rejected > 0);
    return Object.fromEntries(
      used.map(({ name, statistics: { calls, microseconds, rejected, failed } }) => [
        `cmdstat_${name}`,
        `calls=${calls},usec=${Math.round(microseconds)},usec_per_call=${(microseconds / (calls || 1)).toFixed(2)},rejected_calls=${rejected},failed_calls=${failed}`,
      ]),
    );
  });
  info.add('Errorstats', () =>
    Object.fromEntries(
      [...statistics.errorsByCode].map(([code, count]) => [`errorstat_${code}`, `count=${count}`]),
    ),
  );
  info.add('Keyspace', () => {
    const used = keyspace.databases.filter(({ size }) => size > 0);
    return Object.fromEntries(
      used.map(({ id, size, table: keys }) => [`db${id}`, `keys=${size},expires=${keys.expiringCount}`]),
    );
  });
}
