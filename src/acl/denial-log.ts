import { retain } from '../resp/bytes.ts';
import type { Clock } from '../store/clock.ts';
import type { Denial } from './selector.ts';

export type DenialReason = Denial['reason'] | 'auth' | 'tls-cert';
export type DenialContext = 'toplevel' | 'multi' | 'lua' | 'module';

export interface DenialReport {
  readonly reason: DenialReason;
  readonly context: DenialContext;
  readonly object: string;
  readonly username: string;
  /** The client's line of CLIENT LIST. */
  readonly clientInfo: string;
}

export interface DenialEntry extends DenialReport {
  readonly id: number;
  readonly count: number;
  readonly created: number;
  readonly updated: number;
}

/** A repeat within this time, and this many entries, adds to the earlier entry's count. */
const REPEAT_MS = 60_000;
const REPEAT_DEPTH = 10;

/** ACL LOG. */
export class DenialLog {
  /** Newest first. */
  readonly entries: DenialEntry[] = [];
  private nextId = 0;

  constructor(
    private readonly clock: Clock,
    private readonly settings: { readonly 'acllog-max-len': number },
  ) {}

  add(report: DenialReport): void {
    const now = this.clock.now();
    const at = this.entries
      .slice(0, REPEAT_DEPTH)
      .findIndex((entry) => now - entry.updated <= REPEAT_MS && isRepeat(entry, report));
    const { id, count, created } =
      at < 0 ? { id: this.nextId++, count: 0, created: now } : this.entries.splice(at, 1)[0];
    const kept = { object: retain(report.object), username: retain(report.username) };
    this.entries.unshift({ ...report, ...kept, id, count: count + 1, created, updated: now });
    this.entries.splice(this.settings['acllog-max-len']);
  }
}

function isRepeat(earlier: DenialReport, later: DenialReport): boolean {
  return (['reason', 'context', 'object', 'username'] as const).every(
    (part) => earlier[part] === later[part],
  );
}
