import type { Logger } from 'pino';

/** Work that runs when the outermost level of the current unit ends. */
export interface Job {
  /** The module to name if its chain is cut. */
  readonly owner: string;
  /** It must not throw. */
  run(): void;
}

/** A job that a job adds is one generation later. A chain is cut past this many generations. */
const MOST_GENERATIONS = 1000;
/** And past this many jobs added by jobs in one unit, for a chain that fans out. */
const MOST_CHAINED_JOBS = 1_000_000;

/** Post-notification jobs, first in first out. */
export class Jobs {
  private queue: Job[] = [];

  constructor(private readonly log: Logger) {}

  get isEmpty(): boolean {
    return this.queue.length === 0;
  }

  add(job: Job): void {
    this.queue.push(job);
  }

  drain(): void {
    for (let generation = 1, chained = 0; !this.isEmpty; generation++) {
      const jobs = this.queue;
      this.queue = [];
      if (generation > 1) chained += jobs.length;
      if (generation > MOST_GENERATIONS || chained > MOST_CHAINED_JOBS) return this.reportCut(jobs);
      for (const job of jobs) job.run();
    }
  }

  private reportCut(dropped: readonly Job[]): void {
    for (const module of new Set(dropped.map(({ owner }) => owner))) {
      const limits = `${MOST_GENERATIONS} generations or ${MOST_CHAINED_JOBS} jobs`;
      this.log.error(
        { module },
        `a chain of post-notification jobs of module ${module} was cut at ${limits}`,
      );
    }
  }
}
