// The fields of INFO that belong to no other part. Their names are Valkey's, since dashboards read them.
import { randomBytes } from 'node:crypto';
import { machine, release, totalmem, type } from 'node:os';
import { GRAFTKV_VERSION, REDIS_VERSION } from '../config/versions.ts';
import type { Core } from '../execution/core.ts';
import type { InfoFields } from '../execution/info.ts';
import { measureMemory, withHuman } from '../execution/memory-report.ts';
import type { Network } from '../net/network.ts';
import { addStatisticsSections } from './info-statistics.ts';

const EXPIRIES_SAMPLED = 64;
const PAUSE_REASONS = {
  client: 'client_pause',
  failover: 'failover_in_progress',
  shutdown: 'shutdown_in_progress',
};

export function addInfoSections(core: Core, network: Network): void {
  const { info, clock } = core;
  const started = clock.now();
  const runId = randomBytes(20).toString('hex');
  info.add('Server', () => describeServer(core, network, runId, Math.floor((clock.now() - started) / 1000)));
  info.add('Clients', () => describeClients(core));
  info.add('Memory', () => describeMemory(core));
  info.add('CPU', describeCpu);
  info.add('Cluster', () => ({ cluster_enabled: 0 }));
  info.add('Keyspace', () => describeKeyspace(core));
  addStatisticsSections(core);
}

function describeServer(
  { settings, config, clock, keyspace }: Core,
  network: Network,
  runId: string,
  uptime: number,
): InfoFields {
  return {
    redis_version: REDIS_VERSION,
    server_name: 'graftkv',
    graftkv_version: GRAFTKV_VERSION,
    redis_mode: 'standalone',
    os: `${type()} ${release()} ${machine()}`,
    arch_bits: /64|390x/.test(process.arch) ? 64 : 32,
    multiplexing_api: 'libuv',
    node_version: process.versions.node,
    process_id: process.pid,
    process_supervised: 'no',
    run_id: runId,
    tcp_port: network.port || settings['tls-port'],
    server_time_usec: clock.now() * 1000,
    uptime_in_seconds: uptime,
    uptime_in_days: Math.floor(uptime / 86_400),
    hz: settings.hz,
    configured_hz: settings.hz,
    lru_clock: keyspace.access.withIdleSeconds(0),
    executable: process.argv[1] ?? process.execPath,
    config_file: config.file ?? '',
    io_threads_active: 0,
    availability_zone: settings['availability-zone'],
  };
}

function describeClients({
  clients,
  settings,
  blockedKeys,
  pause,
  conditions,
  tracking,
  watchers,
}: Core): InfoFields {
  const connected = [...clients].filter(({ kind }) => kind !== 'replica');
  const links = connected.flatMap(({ link }) => link.inspect?.() ?? []);
  const { longest } = pause;
  return {
    connected_clients: connected.length,
    cluster_connections: 0,
    maxclients: settings.maxclients,
    client_recent_max_input_buffer: links.reduce((most, link) => Math.max(most, link.inputBytes), 0),
    client_recent_max_output_buffer: links.reduce((most, link) => Math.max(most, link.backlogBytes), 0),
    blocked_clients: blockedKeys.waiters.size + pause.postponed.size,
    tracking_clients: tracking.clients.size,
    pubsub_clients: connected.filter(({ subscriptions }) => subscriptions !== undefined).length,
    watching_clients: connected.filter(({ watch }) => watch !== undefined).length,
    clients_in_timeout_table: [...blockedKeys.waiters].filter(({ wait }) => wait.timeoutMs).length,
    total_watched_keys: watchers.index.size,
    total_blocking_keys: blockedKeys.index.size,
    total_blocking_keys_on_nokey: blockedKeys.keysWakingOnDelete,
    paused_reason: longest === undefined ? 'none' : PAUSE_REASONS[longest.reason],
    paused_actions: conditions.pause ?? 'none',
    paused_timeout_milliseconds: Number.isFinite(longest?.remainingMs) ? longest?.remainingMs : 0,
  };
}

function describeMemory(core: Core): InfoFields {
  const report = measureMemory(core);
  return {
    ...withHuman('used_memory', report.used),
    ...withHuman('used_memory_rss', report.resident),
    ...withHuman('used_memory_peak', report.peak),
    used_memory_peak_perc: `${((100 * report.used) / report.peak).toFixed(2)}%`,
    used_memory_overhead: report.overhead,
    used_memory_startup: report.startup,
    used_memory_dataset: report.dataset,
    used_memory_dataset_perc: `${((100 * report.dataset) / (report.used - report.startup || 1)).toFixed(2)}%`,
    allocator_allocated: report.slabsUsed,
    allocator_active: report.slabsReserved,
    ...withHuman('total_system_memory', totalmem()),
    ...withHuman('maxmemory', core.settings.maxmemory),
    maxmemory_policy: core.settings['maxmemory-policy'],
    allocator_frag_ratio: (report.slabsReserved / report.slabsUsed || 1).toFixed(2),
    allocator_frag_bytes: report.slabsReserved - report.slabsUsed,
    mem_fragmentation_ratio: (report.resident / report.used).toFixed(2),
    mem_fragmentation_bytes: report.resident - report.used,
    mem_not_counted_for_evict: 0,
    mem_clients_slaves: report.replicaBuffers,
    mem_clients_normal: report.clientBuffers,
    mem_allocator: 'graftkv-slabs',
    node_heap_used: report.heapUsed,
    node_heap_limit: report.heapLimit,
    // Nothing waits to be freed: a deleted value is the garbage collector's at once.
    lazyfree_pending_objects: 0,
    lazyfreed_objects: 0,
  };
}

function describeCpu(): InfoFields {
  const { system, user } = process.cpuUsage();
  const seconds = (microseconds: number): string => (microseconds / 1e6).toFixed(6);
  return {
    used_cpu_sys: seconds(system),
    used_cpu_user: seconds(user),
    // There is no fork.
    used_cpu_sys_children: seconds(0),
    used_cpu_user_children: seconds(0),
  };
}

function describeKeyspace({ keyspace, clock }: Core): InfoFields {
  const lines = keyspace.databases
    .filter(({ size }) => size > 0)
    .map(({ id, size, table, fieldExpiries }) => {
      // An estimate, from expiries at even steps through the heap.
      const samples = Math.min(table.expiringCount, EXPIRIES_SAMPLED);
      const positions = Array.from({ length: samples }, (_, i) =>
        Math.floor(((i + 0.5) * table.expiringCount) / samples),
      );
      const total = positions.reduce(
        (sum, at) => sum + Math.max(table.expiries.timeAt(at) - clock.now(), 0),
        0,
      );
      const hashes = fieldExpiries.size === 0 ? '' : `,keys_with_volatile_items=${fieldExpiries.size}`;
      return [
        `db${id}`,
        `keys=${size},expires=${table.expiringCount},avg_ttl=${BigInt(Math.round(total / (samples || 1)))}${hashes}`,
      ];
    });
  return Object.fromEntries(lines);
}
