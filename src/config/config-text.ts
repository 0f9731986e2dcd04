// Settings are JavaScript text, and files and clients send bytes. These keep every byte on the way there and
// back, so a password need not be UTF-8.
import { fromBytes, toBytes } from '../../modules-api/text.ts';

export function textOf(bytes: string): string {
  return fromBytes(Buffer.from(bytes, 'latin1'));
}

export function bytesOf(text: string): string {
  return toBytes(text).toString('latin1');
}
