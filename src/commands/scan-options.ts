// What SCAN, HSCAN, SSCAN and ZSCAN share.
import { errors, fail } from '../resp/errors.ts';
import type { ReplySink } from '../resp/reply-sink.ts';
import { TYPE_NAMES } from '../store/entry-layout.ts';
import { globMatcher } from '../store/glob.ts';
import { integer, type Options } from './arguments.ts';

const DEFAULT_COUNT = 10;
/** COUNT is a hint, and a page is held on Node's heap, which the store can outgrow. */
const LARGEST_COUNT = 100_000;
const MODULE_TYPE_NAME = /^[\w-]{9}$/;

export interface ScanOptions {
  count: number;
  matches(name: string): boolean;
  /** SCAN's TYPE, in lower case. */
  type?: string;
  /** HSCAN's NOVALUES, or ZSCAN's NOSCORES. */
  namesOnly: boolean;
}

export function parseCursor(text: string): number {
  return /^\+?\d{1,20}$/.test(text) && BigInt(text) < 2n ** 64n ? Number(text) : fail('ERR invalid cursor');
}

function parseTypeName(name: string): string {
  const lowerCase = name.toLowerCase();
  const isBuiltIn = lowerCase !== 'module' && TYPE_NAMES.some((type) => type === lowerCase);
  return isBuiltIn || MODULE_TYPE_NAME.test(name) ? lowerCase : fail(`ERR unknown type name '${name}'`);
}

/** `extra` is the one option that the command takes beyond MATCH and COUNT. */
export function parseScanOptions(options: Options, extra?: 'TYPE' | 'NOVALUES' | 'NOSCORES'): ScanOptions {
  const parsed: ScanOptions = { count: DEFAULT_COUNT, matches: () => true, namesOnly: false };
  for (const word of options.words()) {
    if (word === 'COUNT') {
      parsed.count = Math.min(integer(options.value()), LARGEST_COUNT);
      if (parsed.count < 1) fail(errors.syntax);
    } else if (word === 'MATCH') {
      parsed.matches = globMatcher(options.value());
    } else if (word !== extra) {
      const owner = { NOVALUES: 'HSCAN', NOSCORES: 'ZSCAN' }[word];
      fail(owner === undefined ? errors.syntax : `ERR ${word} option can only be used in ${owner}`);
    } else if (word === 'TYPE') {
      parsed.type = parseTypeName(options.value());
    } else {
      parsed.namesOnly = true;
    }
  }
  return parsed;
}

export function replyWithPage(reply: ReplySink, cursor: number, items: readonly string[]): void {
  reply.array(2);
  reply.bulk(String(cursor));
  reply.bulks(items);
}
