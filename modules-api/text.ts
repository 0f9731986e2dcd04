// Text is UTF-8. A byte that is not valid UTF-8 (0x80 to 0xFF) maps to the lone surrogate
// U+DC80 to U+DCFF and back, so every key and value survives a round trip.
import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

/** The exact bytes behind a 'text' string. A 'binary' string is plain latin1. */
export function toBytes(text: string): Buffer {
  if (!ESCAPED_BYTE.test(text)) return Buffer.from(text);
  const bytes = Buffer.allocUnsafe(Buffer.byteLength(text));
  let length = 0;
  for (const [index, part] of text.split(ESCAPED_BYTE).entries()) {
    if (index % 2 === 0) length += bytes.write(part, length);
    else bytes[length++] = part.charCodeAt(0) - ESCAPE_BASE;
  }
  return bytes.subarray(0, length);
}

/** The 'text' string for `bytes`, whatever they hold. */
export function fromBytes(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  if (isUtf8(buffer)) return buffer.toString();
  const parts: string[] = [];
  let validFrom = 0;
  for (let at = 0; at < buffer.length; ) {
    const length = sequenceLength(buffer, at);
    if (length === 0) {
      if (validFrom < at) parts.push(buffer.toString('utf8', validFrom, at));
      parts.push(String.fromCharCode(ESCAPE_BASE + buffer[at]));
      validFrom = at + 1;
    }
    at += length || 1;
  }
  return parts.join('') + buffer.toString('utf8', validFrom);
}

/** The length of the well-formed UTF-8 sequence at `at`, or 0. The ranges are Unicode's table 3-7. */
function sequenceLength(bytes: Buffer, at: number): number {
  const lead = bytes[at];
  if (lead < 0x80) return 1;
  if (lead < 0xc2 || lead > 0xf4) return 0;
  const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (at + length > bytes.length) return 0;
  const lowest = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const highest = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  if (bytes[at + 1] < lowest || bytes[at + 1] > highest) return 0;
  for (let next = at + 2; next < at + length; next++) if ((bytes[next] & 0xc0) !== 0x80) return 0;
  return length;
}
