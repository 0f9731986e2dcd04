// A queue is three keys of built-in types, so the server persists and replicates it with no help:
//
//   <queue>         a sorted set of job IDs, scored by when each is next due
//   <queue>:jobs    a hash: `<id>` is a job's payload, and `<id>:progress` how it has fared
//   <queue>:dead    a stream of the jobs that ran out of attempts
//
// A lease only moves a job's due time to the lease's end. If the worker dies, the job falls due again by
// itself: there is no timer to lose in a restart or a failover.
import {
  type Context,
  type HashKey,
  type KeyMode,
  ReplyError,
  type SortedSetKey,
  type StreamKey,
} from 'graftkv/module';

interface Progress {
  attempts: number;
  mostAttempts: number;
  isLeased: boolean;
}

export interface Job extends Progress {
  id: string;
}

/** What a worker gets. The receipt names this one attempt, so it is void once another worker has the job. */
export type Delivery = { id: string; payload: string; attempt: number; receipt: string };

/** One queue, for the length of one unit. */
export class Queue {
  private readonly schedule: SortedSetKey;
  private readonly jobs: HashKey;
  private readonly dead: StreamKey;

  /** Opens all three keys, so that a refusal comes before any write. */
  constructor(
    private readonly ctx: Context,
    private readonly name: string,
    private readonly mode: KeyMode,
  ) {
    this.schedule = ctx.openKey(name, mode).sortedSet();
    this.jobs = ctx.openKey(this.companion('jobs'), mode).hash();
    this.dead = ctx.openKey(this.companion('dead'), mode).stream();
  }

  /** When the first job is due, which may be in the past. */
  get nextDue(): number | undefined {
    return this.first()?.dueAt;
  }

  get counts(): { due: number; waiting: number; dead: number } {
    const due = Number(this.ctx.call('ZCOUNT', this.name, '-inf', this.ctx.now));
    return { due, waiting: this.schedule.size - due, dead: this.dead.length };
  }

  push(id: string, payload: string, delayMs: number, mostAttempts: number): void {
    this.jobs.set(id, payload);
    this.save({ id, attempts: 0, mostAttempts, isLeased: false }, delayMs);
  }

  /** Leases the job that has been due the longest. */
  pop(leaseMs: number): Delivery | undefined {
    for (let first = this.first(); first !== undefined && first.dueAt <= this.ctx.now; first = this.first()) {
      const job = this.load(first.id);
      // The hash has been deleted or evicted from under the schedule.
      if (job === undefined) this.remove(first.id);
      else if (job.attempts >= job.mostAttempts) this.bury(job, 'the lease ran out');
      else return this.lease(job, leaseMs);
    }
    return undefined;
  }

  /** The job that `receipt` still holds. A lease that has run out counts until the job is popped again. */
  heldBy(receipt: string): Job | undefined {
    const job = this.load(receipt.split('/')[0]);
    return job?.isLeased && receiptOf(job) === receipt ? job : undefined;
  }

  extend(job: Job, leaseMs: number): void {
    this.schedule.add(job.id, this.ctx.now + leaseMs);
  }

  fail(job: Job, delayMs: number, reason: string): void {
    if (job.attempts >= job.mostAttempts) this.bury(job, reason);
    else this.save({ ...job, isLeased: false }, delayMs);
  }

  remove(id: string): void {
    this.schedule.delete(id);
    this.jobs.delete(id);
    this.jobs.delete(`${id}:progress`);
  }

  private first(): { id: string; dueAt: number } | undefined {
    const first = this.ctx.call('ZRANGE', this.name, 0, 0, 'WITHSCORES');
    if (!Array.isArray(first) || first.length === 0) return undefined;
    return { id: String(first[0]), dueAt: Number(first[1]) };
  }

  private lease(job: Job, leaseMs: number): Delivery {
    const leased = { ...job, attempts: job.attempts + 1, isLeased: true };
    this.save(leased, leaseMs);
    return { id: job.id, payload: this.payloadOf(job), attempt: leased.attempts, receipt: receiptOf(leased) };
  }

  private bury(job: Job, reason: string): void {
    const letter = { id: job.id, payload: this.payloadOf(job), attempts: job.attempts, reason };
    this.dead.add(Object.entries(letter).flat());
    this.remove(job.id);
  }

  private payloadOf({ id }: Job): string {
    return this.jobs.get(id) ?? '';
  }

  private load(id: string): Job | undefined {
    const progress = this.jobs.get(`${id}:progress`);
    return progress === null ? undefined : { id, ...JSON.parse(progress) };
  }

  private save({ id, ...progress }: Job, dueInMs: number): void {
    this.jobs.set(`${id}:progress`, JSON.stringify(progress));
    this.schedule.add(id, this.ctx.now + dueInMs);
  }

  /**
   * The server checks ACL for the keys in a command line. One that a module derives is the module's to check.
   */
  private companion(suffix: string): string {
    const key = `${this.name}:${suffix}`;
    if (this.ctx.client?.user?.mayUseKey(key, this.mode) ?? true) return key;
    throw new ReplyError(`No permissions to access the '${key}' key`, 'NOPERM');
  }
}

function receiptOf({ id, attempts }: Job): string {
  return `${id}/${attempts}`;
}
