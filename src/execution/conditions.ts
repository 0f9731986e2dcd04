import type { Settings } from '../config/settings/index.ts';

/** The states of the server that restrict commands. The parts above set them, and admission reads them. */
export class Conditions {
  isReplica = false;
  /** `host:port` of a replica's primary. */
  primaryAddress: string | undefined = undefined;
  /** A replica has synchronised with its primary and is still connected. */
  primaryLinkUp = false;
  /** A snapshot or the AOF is being read. */
  loading = false;
  /** The -MISCONF reply for writes, while the disk fails. */
  diskError: string | undefined = undefined;
  /** `min-replicas-to-write` is not met. */
  tooFewReplicas = false;
  /** The -BUSY reply, while a script or a module keeps the server past `busy-reply-threshold`. */
  busy: string | undefined = undefined;
  /** What CLIENT PAUSE, a failover or a shutdown holds back. `Pause` sets it. */
  pause: 'write' | 'all' | undefined = undefined;
  /** The -OOM reply, if memory was short when the top-level command was admitted. */
  outOfMemory: string | undefined = undefined;
  /** It is Node's heap that is short, so no script may start either. */
  isHeapShort = false;
  /** Command flags that a call is not held to. Only DEBUG sets any. */
  waivedFlags = 0;
  /** DEBUG PAUSE-CRON has stopped the background work. */
  cronPaused = false;

  constructor(private readonly settings: Settings) {}

  get isReadOnly(): boolean {
    return this.isReplica && this.settings['replica-read-only'];
  }

  /** A tool is copying another server's data in, and will say when each key expires or is evicted. */
  get isImporting(): boolean {
    return !this.isReplica && this.settings['import-mode'];
  }

  /** The data may be out of date, and the operator wants none of it served. */
  get isStale(): boolean {
    return this.isReplica && !this.primaryLinkUp && !this.settings['replica-serve-stale-data'];
  }

  /** Whether the server may make a change of its own accord: from a timer, say. */
  get canWrite(): boolean {
    return !this.isReadOnly && !this.loading && this.pause === undefined && this.diskError === undefined;
  }
}
