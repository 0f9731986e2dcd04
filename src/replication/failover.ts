import type { HostAndPort } from '../config/settings/replication.ts';
import type { Core } from '../execution/core.ts';
import { fail, messageOf } from '../resp/errors.ts';
import type { Timer } from '../store/clock.ts';
import type { Handover } from './primary-link.ts';
import type { Replica } from './replica.ts';
import type { Replicas } from './replicas.ts';
import type { ReplicationStream } from './stream.ts';

export interface FailoverOptions {
  /** Without one, the first replica to catch up takes over. */
  readonly target?: HostAndPort;
  readonly timeoutMs?: number;
  /** At the timeout the target takes over, whatever it lacks. */
  readonly force?: boolean;
}

/** The two changes of role that a failover makes. */
export interface Roles {
  follow(primary: HostAndPort, handover: Handover): void;
  promote(): void;
}

/** FAILOVER: pauses writes, waits for a replica to have them all, and changes places with it. */
export class Failover {
  /** As INFO names it. */
  state: 'no-failover' | 'waiting-for-sync' | 'failover-in-progress' = 'no-failover';
  private target: HostAndPort | undefined;
  private deadline: Timer | undefined;

  constructor(
    private readonly parts: Pick<Core, 'conditions' | 'pause' | 'clock' | 'log' | 'unit'>,
    private readonly stream: ReplicationStream,
    private readonly replicas: Replicas,
    private readonly roles: Roles,
  ) {
    replicas.progressListeners.add(() => this.review());
  }

  get isRunning(): boolean {
    return this.state !== 'no-failover';
  }

  /** Throws FAILOVER's error reply. */
  start({ target, timeoutMs, force }: FailoverOptions): void {
    const { conditions, pause, clock, log } = this.parts;
    if (this.isRunning) fail('ERR FAILOVER already in progress.');
    if (conditions.isReplica) fail('ERR FAILOVER is not valid when server is a replica.');
    if (this.replicas.all.length === 0) fail('ERR FAILOVER requires connected replicas.');
    if (force && (target === undefined || timeoutMs === undefined)) {
      fail('ERR FAILOVER with force option requires both a timeout and target HOST and IP.');
    }
    if (target !== undefined) this.checkTarget(target);
    this.state = 'waiting-for-sync';
    this.target = target;
    log.info({ target }, 'a failover has paused writes');
    pause.hold('failover', 'write');
    if (timeoutMs !== undefined) {
      this.deadline = clock.setTimeout(timeoutMs, () =>
        force && target ? this.handOver(target) : this.abort('no replica caught up in time'),
      );
    }
    this.review();
  }

  abort(reason: string): void {
    this.parts.log.warn(`the failover was given up: ${reason}`);
    if (this.state === 'failover-in-progress') this.roles.promote();
    this.end();
  }

  /** Drops it where it stands. */
  end(): void {
    if (!this.isRunning) return;
    this.deadline?.cancel();
    this.state = 'no-failover';
    this.parts.pause.release('failover');
  }

  private checkTarget(target: HostAndPort): void {
    const replica = this.replicas.all.find((each) => isAt(each, target));
    if (replica === undefined) fail('ERR FAILOVER target HOST and PORT is not a replica.');
    if (replica.state !== 'online') fail('ERR FAILOVER target replica is not online.');
  }

  /** Between units, so that the offset counts the writes of a MULTI that FAILOVER was part of. */
  private review(): void {
    if (!this.isRunning) return;
    this.parts.unit.afterwards(() => {
      const { target, stream } = this;
      const successor = this.replicas.online.find(
        (each) =>
          each.acknowledged === stream.offset && each.traits.port !== 0 && (!target || isAt(each, target)),
      );
      if (this.state === 'waiting-for-sync' && successor !== undefined) {
        this.handOver({ host: successor.host, port: successor.traits.port });
      }
    });
  }

  private handOver(successor: HostAndPort): void {
    this.deadline?.cancel();
    this.state = 'failover-in-progress';
    this.roles.follow(successor, (error) =>
      error === undefined ? this.end() : this.abort(messageOf(error)),
    );
  }
}

function isAt({ host, traits }: Replica, target: HostAndPort): boolean {
  return host.toLowerCase() === target.host.toLowerCase() && traits.port === target.port;
}
