const [STAR, QUESTION, OPEN, CLOSE, CARET, DASH, BACKSLASH] = [...'*?[]^-\\'].map((mark) =>
  mark.charCodeAt(0),
);
const NO_MATCH = -1;
/** Valkey's limit. */
const MOST_STARS = 1000;
/** How many characters of the pattern retries may go over, besides a few for each one of the text. */
const [RETRY_ALLOWANCE, ALLOWANCE_A_CHARACTER] = [2 ** 27, 16];

/**
 * Matches `text` against a pattern of `*`, `?`, `[a-z]`, `[^a]` and `\`. Only the latest star is ever
 * retried. An abusive pattern matches nothing: one with over a thousand stars, or one so long that
 * retrying it along a long text would stall the server.
 */
export function matchesGlob(pattern: string, text: string): boolean {
  let patternAt = 0;
  let textAt = 0;
  let afterStar = NO_MATCH;
  let starEnd = 0;
  let stars = 0;
  let allowance = RETRY_ALLOWANCE + ALLOWANCE_A_CHARACTER * text.length;
  while (textAt < text.length) {
    if (pattern.charCodeAt(patternAt) === STAR) {
      while (pattern.charCodeAt(patternAt) === STAR) afterStar = ++patternAt;
      if (afterStar === pattern.length) return true;
      if (++stars > MOST_STARS) return false;
      starEnd = textAt;
      continue;
    }
    const next = matchOne(pattern, patternAt, text.charCodeAt(textAt));
    if (next === NO_MATCH) allowance -= pattern.length - afterStar;
    if (next === NO_MATCH && (afterStar === NO_MATCH || allowance < 0)) return false;
    patternAt = next === NO_MATCH ? afterStar : next;
    textAt = next === NO_MATCH ? ++starEnd : textAt + 1;
  }
  while (pattern.charCodeAt(patternAt) === STAR) patternAt++;
  return patternAt >= pattern.length;
}

/** Where the pattern goes on, if its element at `at` matches the character `code`. */
function matchOne(pattern: string, at: number, code: number): number {
  const element = pattern.charCodeAt(at);
  if (element === QUESTION) return at + 1;
  if (element === OPEN) return matchClass(pattern, at + 1, code);
  const literalAt = element === BACKSLASH && at + 1 < pattern.length ? at + 1 : at;
  return pattern.charCodeAt(literalAt) === code ? literalAt + 1 : NO_MATCH;
}

/** A class that is never closed runs to the end of the pattern. */
function matchClass(pattern: string, start: number, code: number): number {
  const negated = pattern.charCodeAt(start) === CARET;
  let found = false;
  let at = negated ? start + 1 : start;
  for (; at < pattern.length && pattern.charCodeAt(at) !== CLOSE; at++) {
    const first = pattern.charCodeAt(at);
    if (first === BACKSLASH && at + 1 < pattern.length) {
      if (pattern.charCodeAt(++at) === code) found = true;
    } else if (pattern.charCodeAt(at + 1) === DASH && at + 2 < pattern.length) {
      at += 2;
      const last = pattern.charCodeAt(at);
      if (code >= Math.min(first, last) && code <= Math.max(first, last)) found = true;
    } else if (first === code) {
      found = true;
    }
  }
  return found === negated ? NO_MATCH : Math.min(at + 1, pattern.length);
}
