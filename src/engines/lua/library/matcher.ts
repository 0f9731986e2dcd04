import { LibraryError } from '../vm/errors.ts';
import type { Meter } from '../vm/meter.ts';
import type { ByteSet, Pattern, Step } from './pattern.ts';

const NO_MATCH = -1;
/** The end of a capture that is a position. */
const POSITION = -1;

/** Runs a pattern over one subject, by backtracking. It pays for every step, so it can always be killed. */
export class Matcher {
  /** The bounds of the last match. */
  start = 0;
  end = 0;
  readonly #pattern: Pattern;
  readonly #subject: string;
  readonly #meter: Meter;
  readonly #captureStarts: number[] = [];
  readonly #captureEnds: number[] = [];

  constructor(pattern: Pattern, subject: string, meter: Meter) {
    this.#pattern = pattern;
    this.#subject = subject;
    this.#meter = meter;
  }

  /** Finds the first match that starts at `from`, or later unless it is anchored. */
  search(from: number, isAnchored: boolean): boolean {
    for (let start = from; start <= this.#subject.length; start++) {
      const end = this.#match(0, start);
      if (end !== NO_MATCH) {
        this.start = start;
        this.end = end;
        return true;
      }
      if (isAnchored) break;
    }
    return false;
  }

  /** Where the search for the next match begins: an empty one must not be found twice. */
  get resumeAt(): number {
    return this.end === this.start ? this.end + 1 : this.end;
  }

  get matched(): string {
    return this.#subject.slice(this.start, this.end);
  }

  captures(): (string | number)[] {
    const captures: (string | number)[] = [];
    for (let index = 0; index < this.#pattern.captureCount; index++) {
      const start = this.#captureStarts[index];
      const end = this.#captureEnds[index];
      captures.push(end === POSITION ? start + 1 : this.#subject.slice(start, end));
    }
    return captures;
  }

  /** The captures, or the whole match if the pattern has none. */
  values(): (string | number)[] {
    return this.#pattern.captureCount === 0 ? [this.matched] : this.captures();
  }

  /** Where the steps from `first` on end when they begin at `from`. */
  #match(first: number, from: number): number {
    const { steps } = this.#pattern;
    let at = from;
    for (let index = first; index < steps.length && at !== NO_MATCH; index++) {
      this.#meter.spend(1);
      const step = steps[index];
      if (step.kind !== 'byte' || step.repeat === '') at = this.#advance(step, at);
      else if (step.repeat === '-') return this.#shortest(step.set, index + 1, at);
      else return this.#longest(step.set, step.repeat, index + 1, at);
    }
    return at;
  }

  #longest(set: ByteSet, repeat: '?' | '*' | '+', rest: number, from: number): number {
    const limit = repeat === '?' ? from + 1 : this.#subject.length;
    let at = from;
    while (at < limit && this.#isAt(set, at)) at++;
    this.#meter.spend((at - from) >>> 3);
    for (const least = repeat === '+' ? from + 1 : from; at >= least; at--) {
      const end = this.#match(rest, at);
      if (end !== NO_MATCH) return end;
    }
    return NO_MATCH;
  }

  #shortest(set: ByteSet, rest: number, from: number): number {
    for (let at = from; ; at++) {
      const end = this.#match(rest, at);
      if (end !== NO_MATCH || !this.#isAt(set, at)) return end;
    }
  }

  #isAt(set: ByteSet, at: number): boolean {
    return at < this.#subject.length && set[this.#subject.charCodeAt(at)] === 1;
  }

  /** Takes a step that leaves no choice to come back to. */
  #advance(step: Step, at: number): number {
    const subject = this.#subject;
    switch (step.kind) {
      case 'byte':
        return this.#isAt(step.set, at) ? at + 1 : NO_MATCH;
      case 'open':
      case 'position':
        this.#captureStarts[step.capture] = at;
        this.#captureEnds[step.capture] = POSITION;
        return at;
      case 'close':
        this.#captureEnds[step.capture] = at;
        return at;
      case 'backreference':
        return this.#repeatCapture(step.capture, at);
      case 'balanced':
        return this.#balance(step.open, step.close, at);
      case 'frontier':
        // The subject counts as having a NUL beyond each end.
        return !step.set[subject.charCodeAt(at - 1) || 0] && step.set[subject.charCodeAt(at) || 0]
          ? at
          : NO_MATCH;
      case 'end':
        return at === subject.length ? at : NO_MATCH;
      case 'fault':
        throw new LibraryError(step.message);
    }
  }

  #repeatCapture(capture: number, at: number): number {
    if (this.#captureEnds[capture] === POSITION) return NO_MATCH;
    const text = this.#subject.slice(this.#captureStarts[capture], this.#captureEnds[capture]);
    this.#meter.spend(text.length >>> 4);
    return this.#subject.startsWith(text, at) ? at + text.length : NO_MATCH;
  }

  #balance(open: string, close: string, from: number): number {
    if (this.#subject[from] !== open) return NO_MATCH;
    let depth = 1;
    for (let at = from + 1; at < this.#subject.length; at++) {
      this.#meter.spend(1);
      if (this.#subject[at] === close) depth--;
      else if (this.#subject[at] === open) depth++;
      if (depth === 0) return at + 1;
    }
    return NO_MATCH;
  }
}
