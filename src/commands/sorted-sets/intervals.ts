// The three ways in which arguments name a stretch of a sorted set.
import { fail } from '../../resp/errors.ts';
import { DECIMAL_FLOAT, parseDouble } from '../../resp/numbers.ts';
import type { MemberBound, Ranks, ScoreBound, SortedSetValue } from '../../store/types/sorted-set.ts';
import { integer } from '../arguments.ts';
import { clampRange } from '../collections.ts';

export type Measure = 'rank' | 'score' | 'lex';

/** Finds its ranks in a set. */
export type Interval = (set: SortedSetValue) => Ranks;

/** A reversed interval names its high end first, and counts ranks from the highest score. */
export function parseInterval(measure: Measure, first: string, second: string, reverse = false): Interval {
  if (measure === 'rank') return rankInterval(integer(first), integer(second), reverse);
  const [minText, maxText] = reverse ? [second, first] : [first, second];
  if (measure === 'score') {
    const [min, max] = [scoreBound(minText), scoreBound(maxText)];
    return (set) => set.ranksByScore(min, max);
  }
  const [min, max] = [memberBound(minText), memberBound(maxText)];
  return (set) => set.ranksByMember(min, max);
}

function rankInterval(start: number, stop: number, reverse: boolean): Interval {
  return ({ size }) => {
    const [from, to] = clampRange(start, stop, size);
    return reverse ? [size - to, size - from] : [from, to];
  };
}

/** A bound is read more loosely than a score: it may be empty, start with spaces, or overflow. */
function scoreBound(text: string): ScoreBound {
  const exclusive = text[0] === '(';
  const spelled = text.slice(exclusive ? 1 : 0).replace(/^[ \t-\r]+(?=[^ \t-\r])/, '');
  const value = spelled === '' || DECIMAL_FLOAT.test(spelled) ? Number(spelled) : parseDouble(spelled);
  return { value: value ?? fail('ERR min or max is not a float'), exclusive };
}

function memberBound(text: string): MemberBound {
  if (text === '-' || text === '+') return text;
  if (text[0] !== '(' && text[0] !== '[') fail('ERR min or max not valid string range item');
  return { value: text.slice(1), exclusive: text[0] === '(' };
}
