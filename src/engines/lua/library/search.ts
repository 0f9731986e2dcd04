// The string functions that take a pattern.
import { ArgumentError, LibraryError } from '../vm/errors.ts';
import type { Machine } from '../vm/machine.ts';
import { TextBuilder } from '../vm/meter.ts';
import { type Arguments, type Implementation, NOTHING, native } from '../vm/native.ts';
import { LuaTable } from '../vm/table.ts';
import { asText, beforeNul, isFunction, isTruthy, type LuaValue, typeName } from '../vm/values.ts';
import { Matcher } from './matcher.ts';
import { compilePattern, type Pattern } from './pattern.ts';

const SPECIAL_CHARACTER = /[$%(*+\-.?[^]/;
const CACHED_PATTERNS = 256;
const LONGEST_CACHED_PATTERN = 256;
/** What a compiled pattern takes for each of its characters, at worst. */
const BYTES_PER_STEP = 128;

type MatcherFactory = (args: Arguments, subject: string, source: string) => Matcher;

export function searchFunctions(): Record<string, Implementation> {
  const cache = new Map<string, Pattern>();
  const matcherFor: MatcherFactory = ({ machine: { meter } }, subject, source) => {
    let pattern = cache.get(source);
    if (!pattern) {
      meter.reserve(source.length * BYTES_PER_STEP);
      pattern = compilePattern(source);
      if (cache.size === CACHED_PATTERNS) cache.clear();
      if (source.length <= LONGEST_CACHED_PATTERN) cache.set(source, pattern);
    }
    return new Matcher(pattern, subject, meter);
  };
  return {
    find: (args) => find(args, matcherFor),
    gfind: (args) => gmatch(args, matcherFor),
    gmatch: (args) => gmatch(args, matcherFor),
    gsub: (args) => gsub(args, matcherFor),
    match: (args) => firstMatch(args, matcherFor)?.values() ?? null,
  };
}

/** The offset at which the third argument says to start. */
function startOffset(args: Arguments, subject: string): number {
  const start = args.integer(3, 1);
  return Math.max(0, Math.min(start < 0 ? subject.length + start : start - 1, subject.length));
}

function firstMatch(args: Arguments, matcherFor: MatcherFactory): Matcher | undefined {
  const subject = args.string(1);
  const source = args.string(2);
  const isAnchored = source.startsWith('^');
  const matcher = matcherFor(args, subject, isAnchored ? source.slice(1) : source);
  return matcher.search(startOffset(args, subject), isAnchored) ? matcher : undefined;
}

function find(args: Arguments, matcherFor: MatcherFactory): LuaValue | LuaValue[] {
  const subject = args.string(1);
  const source = args.string(2);
  if (isTruthy(args.value(4)) || !SPECIAL_CHARACTER.test(beforeNul(source))) {
    const offset = subject.indexOf(source, startOffset(args, subject));
    return offset < 0 ? null : [offset + 1, offset + source.length];
  }
  const matcher = firstMatch(args, matcherFor);
  return matcher ? [matcher.start + 1, matcher.end, ...matcher.captures()] : null;
}

function gmatch(args: Arguments, matcherFor: MatcherFactory): LuaValue {
  const subject = args.string(1);
  const matcher = matcherFor(args, subject, args.string(2));
  let from = 0;
  const iterator = native(() => {
    if (!matcher.search(from, false)) return NOTHING;
    from = matcher.resumeAt;
    return matcher.values();
  });
  return Object.assign(iterator, { holds: subject });
}

function gsub(args: Arguments, matcherFor: MatcherFactory): LuaValue[] {
  const subject = args.string(1);
  const source = args.string(2);
  const most = args.int32(4, subject.length + 1);
  const isAnchored = source.startsWith('^');
  const matcher = matcherFor(args, subject, isAnchored ? source.slice(1) : source);
  const text = new TextBuilder(args.machine.meter);
  const replace = replacer(args.machine, args.value(3), matcher, text);
  let count = 0;
  let copied = 0;
  for (let from = 0; count < most && matcher.search(from, isAnchored); from = matcher.resumeAt) {
    text.add(subject.slice(copied, matcher.start));
    replace();
    copied = matcher.end;
    count++;
    if (isAnchored) break;
  }
  text.add(subject.slice(copied));
  return [text.finish(), count];
}

/** A function that adds the replacement for the matcher's current match to `text`. */
function replacer(machine: Machine, replacement: LuaValue, matcher: Matcher, text: TextBuilder): () => void {
  const addValue = (value: LuaValue): void => {
    const piece = isTruthy(value) ? asText(value) : matcher.matched;
    if (piece === undefined) throw new LibraryError(`invalid replacement value (a ${typeName(value)})`);
    text.add(piece);
  };
  if (replacement instanceof LuaTable) return () => addValue(machine.index(replacement, matcher.values()[0]));
  if (isFunction(replacement)) return () => addValue(machine.callOne(replacement, ...matcher.values()));
  const template = asText(replacement);
  if (template === undefined) throw new ArgumentError(3, 'string/function/table expected');
  return () => {
    let copied = 0;
    for (let at = template.indexOf('%'); at >= 0; at = template.indexOf('%', copied)) {
      text.add(template.slice(copied, at));
      addValue(expandEscape(template[at + 1] ?? '\0', matcher));
      copied = at + 2;
    }
    text.add(template.slice(copied));
  };
}

function expandEscape(character: string, matcher: Matcher): string | number {
  if (character < '0' || character > '9') return character;
  const value = character === '0' ? matcher.matched : matcher.values().at(Number(character) - 1);
  if (value === undefined) throw new LibraryError('invalid capture index');
  return value;
}
