// An element of a glob stands for one character: a literal, `?`, or a class.
const codesOf = (marks: string): number[] => [...marks].map((mark) => mark.charCodeAt(0));
export const [STAR, QUESTION, OPEN] = codesOf('*?[');
const [CLOSE, CARET, DASH, BACKSLASH] = codesOf(']^-\\');
export const NO_MATCH = -1;
/** As in Valkey, a pattern with more matches nothing. */
export const MOST_STARS = 1000;

/** Where the pattern goes on, if its element at `at` matches the character `code`. */
export function matchElement(pattern: string, at: number, code: number): number {
  const element = pattern.charCodeAt(at);
  if (element === QUESTION) return at + 1;
  if (element === OPEN) return matchClass(pattern, at + 1, code);
  const literal = literalAt(pattern, at);
  return pattern.charCodeAt(literal) === code ? literal + 1 : NO_MATCH;
}

/** Where the character of the literal at `at` is: past its backslash, if it has one. */
export function literalAt(pattern: string, at: number): number {
  return pattern.charCodeAt(at) === BACKSLASH && at + 1 < pattern.length ? at + 1 : at;
}

/** `start` is past the `[`. A class that is never closed runs to the end of the pattern. */
function matchClass(pattern: string, start: number, code: number): number {
  const negated = pattern.charCodeAt(start) === CARET;
  let found = false;
  let at = negated ? start + 1 : start;
  while (at < pattern.length && pattern.charCodeAt(at) !== CLOSE) {
    const end = memberEnd(pattern, at);
    const first = pattern.charCodeAt(literalAt(pattern, at));
    const last = pattern.charCodeAt(end);
    if (code >= Math.min(first, last) && code <= Math.max(first, last)) found = true;
    at = end + 1;
  }
  return found === negated ? NO_MATCH : Math.min(at + 1, pattern.length);
}

/** Sets a 1 in `bytes` for each byte that the class takes, and returns where the pattern goes on. */
export function tabulateClass(pattern: string, start: number, bytes: Uint8Array): number {
  const negated = pattern.charCodeAt(start) === CARET;
  let at = negated ? start + 1 : start;
  bytes.fill(negated ? 1 : 0);
  while (at < pattern.length && pattern.charCodeAt(at) !== CLOSE) {
    const end = memberEnd(pattern, at);
    const first = pattern.charCodeAt(literalAt(pattern, at));
    const last = pattern.charCodeAt(end);
    if (first === last) bytes[first] = negated ? 0 : 1;
    else bytes.fill(negated ? 0 : 1, Math.min(first, last), Math.max(first, last) + 1);
    at = end + 1;
  }
  return Math.min(at + 1, pattern.length);
}

/** Where the last character is of a class's member, which is a literal or a range. */
function memberEnd(pattern: string, at: number): number {
  const isRange = pattern.charCodeAt(at + 1) === DASH && at + 2 < pattern.length;
  return isRange && pattern.charCodeAt(at) !== BACKSLASH ? at + 2 : literalAt(pattern, at);
}
