// What the cron does about connections: closes those that are idle, behind, or holding too much memory.
import type { Settings } from '../config/settings/index.ts';
import { memoryOf } from '../execution/client-description.ts';
import type { Core } from '../execution/core.ts';
import type { Connection } from './connection.ts';

type UpkeepParts = Pick<Core, 'settings' | 'clock' | 'log' | 'statistics'>;

/** Below this, a limit would close clients for an ordinary reply. */
const LEAST_CLIENT_MEMORY = 128 * 1024;

export function tendConnections(parts: UpkeepParts, connections: readonly Connection[]): void {
  const { settings, clock, log } = parts;
  const idleSince = settings.timeout === 0 ? Number.NEGATIVE_INFINITY : clock.now() - settings.timeout * 1000;
  for (const connection of connections) {
    connection.limit.check();
    if (connection.lastActive >= idleSince || !mayTimeOut(connection)) continue;
    log.debug({ client: connection.address }, 'closing an idle client');
    connection.close();
  }
  if (clientMemoryLimit(settings) > 0) evictClients(parts, connections);
}

/** The others are silent because they wait for the server. */
function mayTimeOut({ client }: Connection): boolean {
  return (
    client.kind === 'normal' && !client.isBlocked && !client.isMonitor && client.subscriptions === undefined
  );
}

function clientMemoryLimit({ 'maxmemory-clients': { amount, isPercent }, maxmemory }: Settings): number {
  const bytes = isPercent ? (maxmemory * amount) / 100 : amount;
  return bytes === 0 ? 0 : Math.max(bytes, LEAST_CLIENT_MEMORY);
}

function evictClients({ settings, log, statistics }: UpkeepParts, connections: readonly Connection[]): void {
  const bytesOf = ({ client }: Connection): number => memoryOf(client);
  const candidates = connections.filter(({ client }) => client.kind === 'normal' && client.isEvictable);
  let excess = candidates.reduce((sum, each) => sum + bytesOf(each), -clientMemoryLimit(settings));
  if (excess <= 0) return;
  for (const connection of candidates.sort((first, second) => bytesOf(second) - bytesOf(first))) {
    log.warn(
      { client: connection.address, bytes: bytesOf(connection) },
      'closing a client for maxmemory-clients',
    );
    excess -= bytesOf(connection);
    statistics.evictedClients++;
    connection.close();
    if (excess <= 0) return;
  }
}
