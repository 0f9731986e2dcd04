import type { Core } from '../execution/core.ts';

const SAMPLES = 16;
const COUNTERS = ['commands', 'inputBytes', 'outputBytes'] as const;
type Counter = (typeof COUNTERS)[number];

/** How fast counters have risen over the last few turns of the cron, for INFO's `instantaneous_` fields. */
export class Rates {
  private readings: { time: number; values: number[] }[] = [];

  constructor({ events, clock, statistics }: Pick<Core, 'events' | 'clock' | 'statistics'>) {
    events.on('cron', () => {
      const reading = { time: clock.now(), values: COUNTERS.map((counter) => statistics[counter]) };
      if (this.readings.push(reading) > SAMPLES) this.readings.shift();
    });
    events.on('reset-statistics', () => {
      this.readings = [];
    });
  }

  perSecond(counter: Counter): number {
    const [first, last] = [this.readings[0], this.readings.at(-1)];
    if (last === undefined || last.time <= first.time) return 0;
    const index = COUNTERS.indexOf(counter);
    return ((last.values[index] - first.values[index]) * 1000) / (last.time - first.time);
  }
}
