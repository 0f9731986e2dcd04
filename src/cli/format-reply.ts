import { decodeUtf8 } from '../resp/bytes.ts';
import { formatDouble } from '../resp/numbers.ts';
import { pairsOf } from '../resp/pairs.ts';
import type { ParsedReply } from '../resp/reply-parser.ts';
import { quoteWord } from '../resp/words.ts';

/** A reply as redis-cli shows it on a terminal. */
export function formatReply(reply: ParsedReply): string {
  switch (reply.type) {
    case 'status':
    case 'verbatim':
      return decodeUtf8(reply.value);
    case 'error':
      return `(error) ${decodeUtf8(reply.value)}`;
    case 'bulk':
      return formatBulk(reply.value);
    case 'integer':
      return `(integer) ${reply.value}`;
    case 'big-number':
      return `(big number) ${reply.value}`;
    case 'double':
      return `(double) ${formatDouble(reply.value)}`;
    case 'boolean':
      return `(${reply.value})`;
    case 'null':
      return '(nil)';
    default:
      return formatAggregate(reply.type, reply.value.map(formatReply));
  }
}

/** Text stays readable, and only bytes that are no text are escaped. */
function formatBulk(bytes: string): string {
  const text = decodeUtf8(bytes);
  if (/^# \w+\r\n/.test(text)) return text.replaceAll('\r', '').trimEnd();
  return /[\ufffd\p{Cc}]/u.test(text) ? quoteWord(bytes) : JSON.stringify(text);
}

function formatAggregate(type: string, items: readonly string[]): string {
  if (items.length === 0) return `(empty ${type})`;
  const rows = type === 'map' ? pairsOf(items).map(([key, value]) => hang(`${key} => `, value)) : items;
  const mark = type === 'map' ? '#' : type === 'set' ? '~' : ')';
  const width = String(rows.length).length;
  return rows.map((row, i) => hang(`${String(i + 1).padStart(width)}${mark} `, row)).join('\n');
}

function hang(label: string, text: string): string {
  return label + text.replaceAll('\n', `\n${' '.repeat(label.length)}`);
}
