// Patterns of `*`, `?`, `[a-z]`, `[^a]` and `\`. An ordinary one is matched as it stands, with no allocation.
import { CompiledGlob } from './glob-compiled.ts';
import { MOST_STARS, matchElement, NO_MATCH, STAR } from './glob-elements.ts';

/** How many characters of a pattern retries may go over before it is worth compiling. */
const RETRY_ALLOWANCE = 2 ** 16;
/** A longer pattern is worth compiling if it is to meet many texts. */
const LONGEST_UNCOMPILED = 64;

/** As `matchesGlob`, for one pattern and many texts. */
export function globMatcher(pattern: string): (text: string) => boolean {
  if (pattern.length <= LONGEST_UNCOMPILED) return (text) => matchesGlob(pattern, text);
  const compiled = new CompiledGlob(pattern);
  return (text) => compiled.matches(text);
}

/** Only the latest star is ever retried: a longer reach for an earlier one cannot help. */
export function matchesGlob(pattern: string, text: string): boolean {
  let patternAt = 0;
  let textAt = 0;
  let afterStar = NO_MATCH;
  let starEnd = 0;
  let stars = 0;
  let allowance = RETRY_ALLOWANCE;
  while (textAt < text.length) {
    if (pattern.charCodeAt(patternAt) === STAR) {
      while (pattern.charCodeAt(patternAt) === STAR) afterStar = ++patternAt;
      if (afterStar === pattern.length) return true;
      if (++stars > MOST_STARS) return false;
      starEnd = textAt;
      continue;
    }
    const next = matchElement(pattern, patternAt, text.charCodeAt(textAt));
    if (next === NO_MATCH) {
      if (afterStar === NO_MATCH) return false;
      allowance -= pattern.length - afterStar;
      if (allowance < 0) return new CompiledGlob(pattern).matches(text);
    }
    patternAt = next === NO_MATCH ? afterStar : next;
    textAt = next === NO_MATCH ? ++starEnd : textAt + 1;
  }
  while (pattern.charCodeAt(patternAt) === STAR) patternAt++;
  return patternAt >= pattern.length;
}
