// Compiles a Lua pattern to a list of steps.
import { beforeNul } from '../vm/values.ts';

/** One flag for each byte. */
export type ByteSet = Uint8Array;

export type Step =
  | { kind: 'byte'; set: ByteSet; repeat: '' | '?' | '*' | '+' | '-' }
  | { kind: 'open' | 'close' | 'position' | 'backreference'; capture: number }
  | { kind: 'balanced'; open: string; close: string }
  | { kind: 'frontier'; set: ByteSet }
  | { kind: 'end' }
  // Lua reports a fault in a pattern only when a match gets that far.
  | { kind: 'fault'; message: string };

export interface Pattern {
  readonly steps: readonly Step[];
  readonly captureCount: number;
}

const MOST_CAPTURES = 32;

const CLASSES: Record<string, RegExp> = {
  a: /[A-Za-z]/,
  c: /[^ -~\x80-\xff]/,
  d: /\d/,
  l: /[a-z]/,
  p: /[!-/:-@[-`{-~]/,
  s: /[ \t-\r]/,
  u: /[A-Z]/,
  w: /[A-Za-z\d]/,
  x: /[A-Fa-f\d]/,
  z: /\0/,
};

/** `source` comes without the `^` that anchors it. */
export function compilePattern(source: string): Pattern {
  return new PatternCompiler(beforeNul(source)).compile();
}

class PatternCompiler {
  readonly #source: string;
  /** Sets by their spelling, so that a long pattern does not hold one for each character. */
  readonly #sets = new Map<string, ByteSet>();
  readonly #unclosed: number[] = [];
  #captureCount = 0;
  #at = 0;

  constructor(source: string) {
    this.#source = source;
  }

  compile(): Pattern {
    const steps: Step[] = [];
    while (this.#at < this.#source.length && steps.at(-1)?.kind !== 'fault') steps.push(this.#step());
    if (this.#unclosed.length > 0) steps.push(fault('unfinished capture'));
    return { steps, captureCount: this.#captureCount };
  }

  #step(): Step {
    if (this.#skip('(')) return this.#open();
    if (this.#skip(')')) {
      const capture = this.#unclosed.pop();
      return capture === undefined ? fault('invalid pattern capture') : { kind: 'close', capture };
    }
    if (this.#at === this.#source.length - 1 && this.#skip('$')) return { kind: 'end' };
    if (this.#skip('%b')) return this.#balanced();
    if (this.#skip('%f')) return this.#frontier();
    if (/^%\d/.test(this.#source.slice(this.#at, this.#at + 2))) return this.#backreference();
    const set = this.#set();
    if (typeof set === 'string') return fault(set);
    const repeat = (['?', '*', '+', '-'] as const).find((sign) => this.#skip(sign)) ?? '';
    return { kind: 'byte', set, repeat };
  }

  #skip(text: string): boolean {
    const found = this.#source.startsWith(text, this.#at);
    if (found) this.#at += text.length;
    return found;
  }

  #open(): Step {
    if (this.#captureCount === MOST_CAPTURES) return fault('too many captures');
    const capture = this.#captureCount++;
    if (this.#skip(')')) return { kind: 'position', capture };
    this.#unclosed.push(capture);
    return { kind: 'open', capture };
  }

  #balanced(): Step {
    const [open, close] = this.#source.slice(this.#at, this.#at + 2);
    this.#at += 2;
    return close === undefined ? fault('unbalanced pattern') : { kind: 'balanced', open, close };
  }

  #frontier(): Step {
    if (this.#source[this.#at] !== '[') return fault("missing '[' after '%f' in pattern");
    const set = this.#set();
    return typeof set === 'string' ? fault(set) : { kind: 'frontier', set };
  }

  #backreference(): Step {
    const capture = Number(this.#source[this.#at + 1]) - 1;
    this.#at += 2;
    const isClosed = capture >= 0 && capture < this.#captureCount && !this.#unclosed.includes(capture);
    return isClosed ? { kind: 'backreference', capture } : fault('invalid capture index');
  }

  /** Reads a character, a class or a bracketed set. A string is what is wrong with it. */
  #set(): ByteSet | string {
    const source = this.#source;
    const start = this.#at;
    if (this.#skip('[')) {
      this.#skip('^');
      do this.#at += source[this.#at] === '%' ? 2 : 1;
      while (this.#at < source.length && source[this.#at] !== ']');
      if (!this.#skip(']')) return "malformed pattern (missing ']')";
    } else {
      this.#at += source[start] === '%' ? 2 : 1;
      if (this.#at > source.length) return "malformed pattern (ends with '%')";
    }
    const spelling = source.slice(start, this.#at);
    const set = this.#sets.get(spelling) ?? buildSet(spelling);
    this.#sets.set(spelling, set);
    return set;
  }
}

function fault(message: string): Step {
  return { kind: 'fault', message };
}

function buildSet(spelling: string): ByteSet {
  const set = new Uint8Array(256);
  if (spelling === '.') return set.fill(1);
  const isNegated = spelling.startsWith('[^');
  const members = spelling.startsWith('[') ? spelling.slice(isNegated ? 2 : 1, -1) : spelling;
  for (const [, escaped, first, last = first] of members.matchAll(/%(.)|(.)(?:-(.))?/gs)) {
    if (escaped === undefined) set.fill(1, first.charCodeAt(0), last.charCodeAt(0) + 1);
    else addEscaped(set, escaped);
  }
  return isNegated ? set.map((flag) => 1 - flag) : set;
}

/** `%a` is a class, `%A` its complement, and `%.` just that character. */
function addEscaped(set: ByteSet, letter: string): void {
  const members: RegExp | undefined = CLASSES[letter.toLowerCase()];
  const isComplement = letter < 'a';
  if (!members) set[letter.charCodeAt(0)] = 1;
  else
    for (let byte = 0; byte < 256; byte++)
      if (members.test(String.fromCharCode(byte)) !== isComplement) set[byte] = 1;
}
