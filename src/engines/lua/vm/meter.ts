// Counts a script's work, and every so often lets the server look in and checks the script's memory.
//
// Lua values live on V8's heap, which keeps no account for one script. Two measures each overestimate
// it: the heap's growth since the script began includes garbage, and a census of what the script can
// reach counts a shared string once for each use. A script is stopped when both are over the limit.
import { constants } from 'node:buffer';
import { getHeapStatistics } from 'node:v8';
import { ReplyError } from 'graftkv/module';
import { census } from './census.ts';
import { Raised } from './errors.ts';
import type { LuaValue } from './values.ts';

/** A unit is about one instruction's worth of time, which makes this a fraction of a millisecond. */
const UNITS_BETWEEN_CHECKS = 10_000;
const BYTES_PER_UNIT = 64;
/** Up to this length `+` is the fastest way to join. Past it, the rope that it makes would hide its size. */
const LONGEST_ROPE = 128;
/** Past this share of Node's heap, a script that has grown by so much is stopped whatever the limit. */
const HEAP_SHARE = 0.8;
const GROWTH_IN_FULL_HEAP = 64 * 1024 * 1024;

export interface Supervisor {
  /** Throws to stop the script. */
  checkpoint(): void;
}

export class Meter {
  readonly #limit: { readonly value: number };
  readonly #roots: () => LuaValue[];
  #supervisor: Supervisor | undefined;
  #fuel = UNITS_BETWEEN_CHECKS;
  /** The least memory that the process has had in use during this run. */
  #baseline = Infinity;
  /** The memory in use at which the next census is due. */
  #nextCensus = 0;

  constructor(limit: { readonly value: number }, roots: () => LuaValue[]) {
    this.#limit = limit;
    this.#roots = roots;
  }

  /** Begins a run, or ends one when there is no supervisor. */
  supervise(supervisor: Supervisor | undefined): void {
    this.#supervisor = supervisor;
    this.#fuel = UNITS_BETWEEN_CHECKS;
    this.#baseline = Infinity;
  }

  spend(units: number): void {
    this.#fuel -= units;
    if (this.#fuel < 0) this.#check();
  }

  /** Raises an error if one value may not be this large. */
  allow(bytes: number): void {
    if (bytes > Math.min(this.#limit.value, constants.MAX_STRING_LENGTH))
      throw new Raised('not enough memory');
  }

  /** Call it before an allocation of this size. */
  reserve(bytes: number): void {
    this.allow(bytes);
    this.spend(1 + Math.floor(bytes / BYTES_PER_UNIT));
  }

  /** Concatenates, within the limit. */
  join(parts: readonly string[]): string {
    let length = 0;
    for (const part of parts) length += part.length;
    this.reserve(length);
    if (length > LONGEST_ROPE) return parts.join('');
    let text = '';
    for (const part of parts) text += part;
    return text;
  }

  /** The bytes that the running script can reach. */
  measure(): number {
    const bytes = census(this.#roots());
    this.spend(Math.floor(bytes / BYTES_PER_UNIT));
    return bytes;
  }

  #check(): void {
    this.#fuel = UNITS_BETWEEN_CHECKS;
    if (!this.#supervisor) return;
    this.#supervisor.checkpoint();
    const limit = this.#limit.value;
    const heap = getHeapStatistics();
    const used = heap.used_heap_size + heap.external_memory;
    if (used < this.#baseline) {
      this.#baseline = used;
      this.#nextCensus = used + limit;
    }
    if (
      used - this.#baseline > GROWTH_IN_FULL_HEAP &&
      heap.used_heap_size > HEAP_SHARE * heap.heap_size_limit
    )
      throw new ReplyError("not enough memory: the script has filled Node's heap", 'OOM');
    if (used < this.#nextCensus) return;
    if (census(this.#roots(), limit) > limit)
      throw new ReplyError('not enough memory: the script is over lua.memory-limit');
    this.#nextCensus = used + limit / 4;
  }
}

/** A string that is built piece by piece, within the limit. */
export class TextBuilder {
  readonly #meter: Meter;
  /** Earlier pieces, joined in batches so that each byte takes about one byte. */
  readonly #batches: string[] = [];
  #pieces: string[] = [];
  length = 0;

  constructor(meter: Meter) {
    this.#meter = meter;
  }

  add(piece: string): void {
    this.length += piece.length;
    this.#meter.allow(this.length);
    this.#meter.reserve(piece.length);
    if (this.#pieces.push(piece) < 1024) return;
    this.#batches.push(this.#pieces.join(''));
    this.#pieces = [];
  }

  finish(): string {
    return this.#meter.join(this.#batches.length === 0 ? this.#pieces : this.#batches.concat(this.#pieces));
  }
}
