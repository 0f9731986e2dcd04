import type { Settings } from '../config/settings/index.ts';
import type { Clock } from '../store/clock.ts';

const MOST_SAMPLES = 160;

export interface LatencySample {
  readonly unixSeconds: number;
  /** The worst of that second. */
  milliseconds: number;
}

export interface LatencySeries {
  /** Oldest first, and never empty. */
  readonly samples: LatencySample[];
  /** These three are of all time, samples that have been dropped included. */
  worst: number;
  total: number;
  count: number;
}

/** LATENCY: the recent stalls that reached `latency-monitor-threshold`, by what caused them. */
export class LatencyMonitor {
  readonly events = new Map<string, LatencySeries>();

  constructor(
    private readonly settings: Settings,
    private readonly clock: Clock,
  ) {}

  get isOn(): boolean {
    return this.settings['latency-monitor-threshold'] > 0;
  }

  /** The shortest stall that is kept, in milliseconds: infinity while the monitor is off. */
  get threshold(): number {
    return this.settings['latency-monitor-threshold'] || Number.POSITIVE_INFINITY;
  }

  addSample(event: string, duration: number): void {
    if (!(duration >= this.threshold)) return;
    const milliseconds = Math.floor(duration);
    const unixSeconds = Math.floor(this.clock.now() / 1000);
    const series = this.events.get(event) ?? { samples: [], worst: 0, total: 0, count: 0 };
    this.events.set(event, series);
    series.worst = Math.max(series.worst, milliseconds);
    series.total += milliseconds;
    series.count++;
    const latest = series.samples.at(-1);
    if (latest?.unixSeconds === unixSeconds)
      latest.milliseconds = Math.max(latest.milliseconds, milliseconds);
    else if (series.samples.push({ unixSeconds, milliseconds }) > MOST_SAMPLES) series.samples.shift();
  }

  /** Runs `work`, and takes its time as a sample. */
  measure<Result>(event: string, work: () => Result): Result {
    const started = performance.now();
    const result = work();
    this.addSample(event, performance.now() - started);
    return result;
  }
}
