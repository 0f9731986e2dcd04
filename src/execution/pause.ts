import type { Clock, Timer } from '../store/clock.ts';
import type { Client } from './client.ts';
import type { Conditions } from './conditions.ts';

export type PauseReason = 'client' | 'failover' | 'shutdown';
export type PauseScope = 'write' | 'all';

interface Hold {
  readonly scope: PauseScope;
  /** In the clock's milliseconds. */
  readonly until: number;
  readonly timer: Timer | undefined;
}

/** Holds clients' commands back, for several reasons at once. It keeps `conditions.pause` up to date. */
export class Pause {
  /** The clients whose next command waits, in the order that they came. */
  readonly postponed = new Set<Client>();
  private readonly holds = new Map<PauseReason, Hold>();

  constructor(
    private readonly conditions: Conditions,
    private readonly clock: Clock,
  ) {}

  /** The hold that ends last, for INFO. */
  get longest(): { reason: PauseReason; remainingMs: number } | undefined {
    const [last] = [...this.holds].sort(([, first], [, second]) => second.until - first.until);
    return last && { reason: last[0], remainingMs: Math.max(last[1].until - this.clock.now(), 0) };
  }

  /** Pauses until `release`, or for `ms`. A second hold for one reason can only widen or lengthen the first. */
  hold(reason: PauseReason, scope: PauseScope, ms: number = Number.POSITIVE_INFINITY): void {
    const now = this.clock.now();
    const earlier = this.holds.get(reason);
    const until = Math.max(now + ms, earlier?.until ?? 0);
    earlier?.timer?.cancel();
    this.holds.set(reason, {
      scope: earlier?.scope === 'all' ? 'all' : scope,
      until,
      timer: Number.isFinite(until)
        ? this.clock.setTimeout(until - now, () => this.release(reason))
        : undefined,
    });
    this.update();
  }

  release(reason: PauseReason): void {
    this.holds.get(reason)?.timer?.cancel();
    this.holds.delete(reason);
    this.update();
    // Those that another hold still covers come straight back.
    for (const client of [...this.postponed]) {
      this.forget(client);
      client.link.wake();
    }
  }

  postpone(client: Client): void {
    client.isPostponed = true;
    this.postponed.add(client);
  }

  forget(client: Client): void {
    client.isPostponed = false;
    this.postponed.delete(client);
  }

  /** For a server that is stopping. Nobody is woken. */
  stop(): void {
    for (const { timer } of this.holds.values()) timer?.cancel();
  }

  private update(): void {
    const scopes = [...this.holds.values()].map(({ scope }) => scope);
    this.conditions.pause = scopes.includes('all') ? 'all' : scopes[0];
  }
}
