// Config and ACL files, as people save them. Their content is handled as latin1 bytes of UTF-8.
import { isUtf8 } from 'node:buffer';
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { encodeUtf8 } from '../resp/bytes.ts';

const NOT_UTF8 =
  'this line is not UTF-8; save the file as UTF-8, or write the bytes in double quotes as \\xe9';

export interface TextLine {
  /** From 1. */
  readonly number: number;
  /** Without the space around it. */
  readonly bytes: string;
  /** Why it cannot be read, with the cure. */
  readonly fault: string | undefined;
}

/** A file's content without its byte-order mark, converted if it is UTF-16 or UTF-32. */
export function decodeTextFile(content: Buffer): string {
  const width = [4, 2].find((size) => isWide(content, size));
  if (width === undefined) return content.toString('latin1').replace(/^(\xef\xbb\xbf)+/, '');
  const units = Buffer.from(content.subarray(0, content.length - (content.length % width)));
  const isBigEndian = units[0] === 0 || units[0] === 0xfe;
  if (isBigEndian) units[width === 4 ? 'swap32' : 'swap16']();
  const text = width === 4 ? decodeUtf32(units) : units.toString('utf16le');
  return encodeUtf8(text.replace(/^\ufeff/, ''));
}

/** It starts with a mark, or with an ASCII character, in units of `width` bytes. */
function isWide(content: Buffer, width: number): boolean {
  if (content.length < width) return false;
  const starts = [content.readUIntLE(0, width), content.readUIntBE(0, width)];
  return starts.some((unit) => unit === 0xfeff || (unit > 0 && unit < 0x80));
}

function decodeUtf32(units: Buffer): string {
  const points = Array.from({ length: units.length / 4 }, (_, i) => units.readUInt32LE(4 * i));
  return points.map((point) => String.fromCodePoint(point > 0x10ffff ? 0xfffd : point)).join('');
}

export function splitLines(content: string): string[] {
  return content.split(/\r*\n|\r/);
}

/** The lines that are neither blank nor comments. */
export function meaningfulLines(content: string): TextLine[] {
  return splitLines(content).flatMap((line, index) => {
    const bytes = trimmed(line);
    if (bytes === '' || bytes[0] === '#') return [];
    return [{ number: index + 1, bytes, fault: faultOf(bytes) }];
  });
}

function faultOf(line: string): string | undefined {
  // A comment may be in any code page, but what such bytes mean anywhere else would be a guess.
  if (!isUtf8(Buffer.from(line, 'latin1'))) return NOT_UTF8;
  // Only the first word is known to be plain: further on, such a space may be part of a password or a key.
  if (/^[^ \t]*\xc2\xa0/.test(line))
    return 'this line has no-break spaces, as text from a web page does; type them again';
  return undefined;
}

/** `trim` would take 0xA0 too, which ends many UTF-8 characters. Joined files have marks inside, and DOS's end with ^Z. */
function trimmed(line: string): string {
  let end = line.length;
  while (end > 0 && ' \t\v\f\x1a'.includes(line[end - 1])) end--;
  return line.slice(0, end).replace(/^(?:[ \t\v\f]|\xef\xbb\xbf)+/, '');
}

/** Replaces a file whole or not at all, durably. It keeps its mode, and a link to it stays a link. */
export function replaceTextFile(path: string, content: string): void {
  const existing = fs.statSync(path, { throwIfNoEntry: false });
  const target = existing === undefined ? path : fs.realpathSync(path);
  const temporary = `${target}.${process.pid}.tmp`;
  try {
    fs.writeFileSync(temporary, content, { encoding: 'latin1', mode: 0o600, flush: true });
    if (existing !== undefined) fs.chmodSync(temporary, existing.mode);
    fs.renameSync(temporary, target);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
  if (process.platform === 'win32') return;
  const folder = fs.openSync(dirname(target), 'r');
  try {
    fs.fsyncSync(folder);
  } finally {
    fs.closeSync(folder);
  }
}
