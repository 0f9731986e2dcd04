// What an entry's 24 access bits mean. Under an LFU policy they are the minute of the last access
// (16 bits) and a logarithmic counter (8 bits); under any other, the second of the last access.
// The scales are Valkey's, since OBJECT, RESTORE and snapshots show them.
import type { Clock } from './clock.ts';

export interface AccessSettings {
  readonly 'maxmemory-policy': string;
  readonly 'lfu-log-factor': number;
  readonly 'lfu-decay-time': number;
}

const SECONDS_MASK = 0xffffff;
const MINUTES_MASK = 0xffff;
const MOST_FREQUENT = 255;
/** A new key starts here, so that it has time to be used before it is evicted. */
const INITIAL_FREQUENCY = 5;

export class AccessClock {
  countsFrequency = false;
  private seconds = 0;
  private minutes = 0;

  constructor(
    private readonly clock: Clock,
    private readonly settings: AccessSettings,
  ) {
    this.tick();
  }

  /** Reads the time and the policy, which a look-up cannot afford to do. The cron calls it. */
  tick(): void {
    const now = this.clock.now();
    this.seconds = Math.floor(now / 1000) & SECONDS_MASK;
    this.minutes = Math.floor(now / 60_000) & MINUTES_MASK;
    this.countsFrequency = this.settings['maxmemory-policy'].endsWith('lfu');
  }

  /** The bits of a new key. */
  get initial(): number {
    return this.countsFrequency ? this.withFrequency(INITIAL_FREQUENCY) : this.seconds;
  }

  /** The bits after one more access. */
  touched(access: number): number {
    if (!this.countsFrequency) return this.seconds;
    const frequency = this.frequency(access);
    const odds = Math.max(frequency - INITIAL_FREQUENCY, 0) * this.settings['lfu-log-factor'] + 1;
    return this.withFrequency(Math.random() * odds < 1 ? frequency + 1 : frequency);
  }

  idleSeconds(access: number): number {
    return (this.seconds - access) & SECONDS_MASK;
  }

  withIdleSeconds(seconds: number): number {
    return (this.seconds - Math.min(seconds, SECONDS_MASK)) & SECONDS_MASK;
  }

  /** The counter, less what it has lost since the last access. */
  frequency(access: number): number {
    const decayMinutes = this.settings['lfu-decay-time'];
    const idleMinutes = (this.minutes - (access >> 8)) & MINUTES_MASK;
    const decay = decayMinutes === 0 ? 0 : Math.floor(idleMinutes / decayMinutes);
    return Math.max((access & 0xff) - decay, 0);
  }

  withFrequency(frequency: number): number {
    return (this.minutes << 8) | Math.min(frequency, MOST_FREQUENT);
  }
}
