import type { Client } from './client.ts';
import type { Command } from './command.ts';
import { FAST, maskOf } from './flags.ts';
import type { Unit } from './unit.ts';

const { hrtime } = process;
const FROM_MODULE = maskOf('module');
const UNTIMED = -1;
const NO_UNIT = -1;
/** Fast calls are all timed at first, and after that one in each period. A prime keeps patterns from aligning. */
const CALLS_ALL_TIMED = 1000;
const SAMPLING_PERIOD = 17;
const LONGEST_SAMPLED_MICROSECONDS = 20;

/** Microseconds from some fixed moment. It costs half of `performance.now`. */
export function readStopwatch(): number {
  const time = hrtime();
  return time[0] * 1e6 + time[1] / 1000;
}

/**
 * Times commands with few readings of the clock, since two cost as much as a sixth of a GET. In a pipeline, one
 * command's end is the next one's start. A fast built-in command that a script or a module calls is sampled: if one
 * is slow after all, its caller is timed, and shows in SLOWLOG.
 */
export class Stopwatch {
  private lastEnd = 0;
  /** The unit that may take `lastEnd` as its start. */
  private followingUnit = NO_UNIT;

  constructor(private readonly unit: Unit) {}

  /** Other work has come since the last command. */
  interrupt(): void {
    this.followingUnit = NO_UNIT;
  }

  /** Call it before the command's level of the unit begins. */
  start(client: Client, { flags, statistics }: Command): number {
    if (client.kind !== 'call') {
      return this.unit.id === this.followingUnit && !this.unit.isRunning ? this.lastEnd : readStopwatch();
    }
    const { calls, lastMicroseconds } = statistics;
    const isSampled =
      (flags & (FAST | FROM_MODULE)) === FAST && lastMicroseconds < LONGEST_SAMPLED_MICROSECONDS;
    return isSampled && calls > CALLS_ALL_TIMED && calls % SAMPLING_PERIOD !== 0 ? UNTIMED : readStopwatch();
  }

  /** The command's duration. Call it before its level ends. */
  stop({ statistics }: Command, started: number): number {
    if (started === UNTIMED) return statistics.lastMicroseconds;
    this.lastEnd = readStopwatch();
    this.followingUnit = this.unit.isAboutToEnd ? this.unit.id + 1 : NO_UNIT;
    statistics.lastMicroseconds = this.lastEnd - started;
    return statistics.lastMicroseconds;
  }
}
