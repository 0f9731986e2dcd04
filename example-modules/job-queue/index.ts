// A queue of delayed jobs, each delivered at least once:
//   QUEUE PUSH mail hello DELAY 5000
//   QUEUE POP mail LEASE 30000 BLOCK 0
//   QUEUE ACK mail <receipt>
import { randomBytes } from 'node:crypto';
import { arg, type Context, defineModule } from 'graftkv/module';
import { type Job, Queue } from './queue.ts';
import { waitForJob } from './waiting.ts';

const TEN_YEARS_MS = 10 * 365 * 24 * 60 * 60 * 1000;
const delay = arg.integer({ min: 0, max: TEN_YEARS_MS }).token('DELAY').default(0);
const lease = arg.integer({ min: 1, max: TEN_YEARS_MS });
const held = { queue: arg.key('write'), receipt: arg.string() };

/**
 * IDs sort in the order that they were made, which keeps jobs of the same due time first in, first out. The
 * random part tells this load's from another's. It does no harm to a replica, which gets the writes and not
 * the command.
 */
function idMaker(): (now: number) => string {
  const origin = randomBytes(4).toString('hex');
  let time = 0;
  let sequence = 0;
  return (now) => {
    sequence = now > time ? 0 : sequence + 1;
    time = Math.max(time, now);
    return `${time}-${String(sequence).padStart(6, '0')}-${origin}`;
  };
}

/** Replies 1, or 0 without running `work` if the receipt no longer holds its job. */
function withHeldJob(
  ctx: Context,
  args: { queue: string; receipt: string },
  work: (queue: Queue, job: Job) => void,
): number {
  const queue = new Queue(ctx, args.queue, 'write');
  const job = queue.heldBy(args.receipt);
  if (job === undefined) return 0;
  work(queue, job);
  return 1;
}

export default defineModule({
  name: 'jobqueue',
  version: 1,
  onLoad(host) {
    const nextId = idMaker();

    host.command('queue|push', {
      summary: 'Adds a job, and returns its ID.',
      flags: ['write', 'deny-oom'],
      args: {
        queue: arg.key('write'),
        payload: arg.string(),
        delayMs: delay,
        attempts: arg.integer({ min: 1 }).token('ATTEMPTS').default(5),
      },
      run(ctx, { queue, payload, delayMs, attempts }) {
        const id = nextId(ctx.now);
        new Queue(ctx, queue, 'write').push(id, payload, delayMs, attempts);
        return id;
      },
    });

    host.command('queue|pop', {
      summary: 'Leases the job that has been due the longest, and can wait for one.',
      flags: ['write', 'blocking'],
      args: {
        queue: arg.key('write'),
        leaseMs: lease.token('LEASE').default(30_000),
        timeoutMs: arg.integer({ min: 0 }).token('BLOCK').optional(),
      },
      run(ctx, { queue, leaseMs, timeoutMs }) {
        const delivery = new Queue(ctx, queue, 'write').pop(leaseMs);
        if (delivery !== undefined) return delivery;
        // As with BLPOP, a transaction or a script does not wait.
        if (timeoutMs === undefined || !ctx.canBlock) return null;
        return waitForJob(host, ctx, { queue, leaseMs, timeoutMs });
      },
    });

    host.command('queue|ack', {
      summary: 'Removes a job that is done.',
      flags: ['write'],
      args: held,
      run: (ctx, args) => withHeldJob(ctx, args, (queue, job) => queue.remove(job.id)),
    });

    host.command('queue|extend', {
      summary: 'Renews the lease of a job, counting from now.',
      flags: ['write'],
      args: { ...held, leaseMs: lease },
      run: (ctx, args) => withHeldJob(ctx, args, (queue, job) => queue.extend(job, args.leaseMs)),
    });

    host.command('queue|fail', {
      summary: 'Gives a job back for another attempt or, after its last, to the dead-letter stream.',
      flags: ['write'],
      args: { ...held, delayMs: delay, reason: arg.string().token('REASON').default('the worker failed') },
      run: (ctx, args) => withHeldJob(ctx, args, (queue, job) => queue.fail(job, args.delayMs, args.reason)),
    });

    host.command('queue|count', {
      summary: 'Counts the jobs that are due, that are delayed or leased, and that are dead.',
      flags: ['readonly'],
      args: { queue: arg.key('read') },
      run: (ctx, { queue }) => new Queue(ctx, queue, 'read').counts,
    });
  },
});
