import { reject, type Setting, type SettingOptions, single } from './setting.ts';

/** The classes of keyspace event, as bits. */
export const EVENT_CLASSES = {
  generic: 1 << 0,
  string: 1 << 1,
  list: 1 << 2,
  set: 1 << 3,
  hash: 1 << 4,
  zset: 1 << 5,
  expired: 1 << 6,
  evicted: 1 << 7,
  stream: 1 << 8,
  module: 1 << 9,
  new: 1 << 10,
  'key-miss': 1 << 11,
  /** Only modules can subscribe to it. */
  loaded: 1 << 12,
} as const;
export type EventClass = keyof typeof EVENT_CLASSES;

export const KEYSPACE_CHANNELS = 1 << 13;
export const KEYEVENT_CHANNELS = 1 << 14;

/** In the order that CONFIG GET prints them. */
const LETTERS = new Map<string, number>([
  ['A', EVENT_CLASSES.new - 1],
  ['g', EVENT_CLASSES.generic],
  ['$', EVENT_CLASSES.string],
  ['l', EVENT_CLASSES.list],
  ['s', EVENT_CLASSES.set],
  ['h', EVENT_CLASSES.hash],
  ['z', EVENT_CLASSES.zset],
  ['x', EVENT_CLASSES.expired],
  ['e', EVENT_CLASSES.evicted],
  ['t', EVENT_CLASSES.stream],
  ['d', EVENT_CLASSES.module],
  ['n', EVENT_CLASSES.new],
  ['K', KEYSPACE_CHANNELS],
  ['E', KEYEVENT_CHANNELS],
  ['m', EVENT_CLASSES['key-miss']],
]);

export function eventLetters(options: SettingOptions): Setting<number> {
  return single(0, options, parseLetters, formatLetters);
}

function parseLetters(letters: string): number {
  let mask = 0;
  for (const letter of letters) {
    mask |= LETTERS.get(letter) ?? reject("Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
  }
  return mask;
}

function formatLetters(mask: number): string {
  let letters = '';
  let rest = mask;
  for (const [letter, bits] of LETTERS) {
    if ((rest & bits) !== bits) continue;
    letters += letter;
    rest &= ~bits;
  }
  return letters;
}
