// A glob for which retrying is too slow. It is cut at its stars into runs of elements. The first run must
// start the text and the last must end it, so neither is searched for. Each of the others is taken where it
// first occurs: a run of literals by Knuth-Morris-Pratt, and any other by Shift-And, 32 elements a step.
import { literalAt, MOST_STARS, NO_MATCH, OPEN, QUESTION, STAR, tabulateClass } from './glob-elements.ts';

/** An element is a literal's code, or else the complement of an index into `classes`. */
type Run = Int32Array;

/** The class that `?` stands for. */
const ANY = ~0;
/** Each takes a table of 256 bytes. A pattern with more matches nothing. */
const MOST_CLASSES = 2 ** 16;
/** The steps of Shift-And after which a text does not match, besides a few for each of its characters. */
const [STEP_ALLOWANCE, STEPS_A_CHARACTER] = [2 ** 26, 4];

export class CompiledGlob {
  private readonly classes = [new Uint8Array(256).fill(1)];
  /** None if the pattern is past a limit. */
  private readonly runs: Run[];
  private stepsLeft = 0;

  constructor(pattern: string) {
    this.runs = this.parse(pattern);
  }

  matches(text: string): boolean {
    const { runs } = this;
    if (runs.length === 0) return false;
    const [first, last] = [runs[0], runs[runs.length - 1]];
    if (runs.length === 1) return first.length === text.length && this.occursAt(first, text, 0);
    const end = text.length - last.length;
    if (first.length > end || !this.occursAt(first, text, 0) || !this.occursAt(last, text, end)) return false;
    this.stepsLeft = STEP_ALLOWANCE + STEPS_A_CHARACTER * text.length;
    let at = first.length;
    for (let i = 1; i < runs.length - 1 && at !== NO_MATCH; i++) at = this.find(runs[i], text, at, end);
    return at !== NO_MATCH;
  }

  private parse(pattern: string): Run[] {
    const elements = new Int32Array(pattern.length);
    const runs: Run[] = [];
    let [runStart, count, at] = [0, 0, 0];
    while (at < pattern.length) {
      const code = pattern.charCodeAt(at++);
      if (code === STAR) {
        while (pattern.charCodeAt(at) === STAR) at++;
        if (runs.push(elements.subarray(runStart, count)) > MOST_STARS && at < pattern.length) return [];
        runStart = count;
      } else if (code === OPEN) {
        if (this.classes.length > MOST_CLASSES) return [];
        const bytes = new Uint8Array(256);
        at = tabulateClass(pattern, at, bytes);
        elements[count++] = ~(this.classes.push(bytes) - 1);
      } else {
        at = literalAt(pattern, at - 1);
        elements[count++] = code === QUESTION ? ANY : pattern.charCodeAt(at);
        at++;
      }
    }
    return [...runs, elements.subarray(runStart, count)];
  }

  private takes(element: number, code: number): boolean {
    return element < 0 ? this.classes[~element][code] === 1 : element === code;
  }

  private occursAt(run: Run, text: string, at: number): boolean {
    return run.every((element, i) => this.takes(element, text.charCodeAt(at + i)));
  }

  /** Where the first occurrence of `run` between `from` and `to` ends. */
  private find(run: Run, text: string, from: number, to: number): number {
    if (run.length > to - from) return NO_MATCH;
    const isLiteral = run.every((element) => element >= 0);
    return isLiteral ? findLiterals(run, text, from, to) : this.findElements(run, text, from, to);
  }

  private findElements(run: Run, text: string, from: number, to: number): number {
    const masks: (Int32Array | undefined)[] = [];
    // Bit i is set while the text so far ends with the first i + 1 elements. Words from `live` on are 0.
    const state = new Int32Array(Math.ceil(run.length / 32));
    const goal = 1 << ((run.length - 1) % 32);
    let live = 0;
    for (let at = from; at < to && this.stepsLeft > 0; at++) {
      const code = text.charCodeAt(at);
      masks[code] ??= this.maskOf(run, code);
      const mask = masks[code];
      if (live < state.length) live++;
      this.stepsLeft -= live;
      for (let word = live - 1; word > 0; word--)
        state[word] = ((state[word] << 1) | (state[word - 1] >>> 31)) & mask[word];
      state[0] = ((state[0] << 1) | 1) & mask[0];
      if ((state[state.length - 1] & goal) !== 0) return at + 1;
      while (live > 0 && state[live - 1] === 0) live--;
    }
    return NO_MATCH;
  }

  /** A bit for each element of `run` that takes `code`. */
  private maskOf(run: Run, code: number): Int32Array {
    const mask = new Int32Array(Math.ceil(run.length / 32));
    for (let i = 0; i < run.length; i++) if (this.takes(run[i], code)) mask[i >>> 5] |= 1 << (i % 32);
    this.stepsLeft -= run.length;
    return mask;
  }
}

function findLiterals(run: Run, text: string, from: number, to: number): number {
  // For each length of a partial match, that of the longest shorter one that it ends with.
  const fallbacks = new Int32Array(run.length + 1);
  const extend = (length: number, code: number): number => {
    let matched = length;
    while (matched > 0 && run[matched] !== code) matched = fallbacks[matched];
    return run[matched] === code ? matched + 1 : 0;
  };
  for (let i = 1; i < run.length; i++) fallbacks[i + 1] = extend(fallbacks[i], run[i]);
  for (let at = from, matched = 0; at < to; at++) {
    matched = extend(matched, text.charCodeAt(at));
    if (matched === run.length) return at + 1;
  }
  return NO_MATCH;
}
