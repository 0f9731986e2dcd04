import { EventEmitter } from 'node:events';
import type { Client } from './client.ts';

/** What happens to the server as a whole. Parts and modules listen; a listener must not throw. */
export interface ServerEventMap {
  /** `hz` times a second. */
  cron: [];
  connected: [client: Client];
  disconnected: [client: Client];
  /** A client sent RESET or is leaving: drop whatever state it has asked for. */
  reset: [client: Client];
  /** `db` is undefined for all of them. */
  flush: [phase: 'start' | 'end', db: number | undefined];
  swapdb: [first: number, second: number];
  /** CONFIG RESETSTAT: clear whatever counters INFO shows. */
  'reset-statistics': [];
  config: [names: readonly string[]];
  module: [phase: 'loaded' | 'reloaded' | 'unloaded', name: string, version: number];
  loading: [phase: 'start' | 'end' | 'failed', source: 'snapshot' | 'aof' | 'primary'];
  persistence: [phase: 'start' | 'end' | 'failed', kind: 'snapshot' | 'aof-rewrite'];
  role: [role: 'primary' | 'replica'];
  'primary-link': [state: 'up' | 'down'];
  replica: [state: 'online' | 'offline'];
  shutdown: [];
}

export class ServerEvents extends EventEmitter<ServerEventMap> {
  constructor() {
    super();
    this.setMaxListeners(0);
  }
}
