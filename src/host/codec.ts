import { type Data, fromBytes, toBytes } from 'graftkv/module';
import { holdsAscii, readText, retain, SHORTEST_SLICE } from '../resp/bytes.ts';
import { copyOfAsciiKey } from '../resp/key-origin.ts';

/** Up to this length a loop beats a regular expression. */
const SHORT = 12;
const LONGEST_RECENT = 256;
const BEYOND_ASCII = /[^\0-\x7f]/;
const BEYOND_LATIN1 = /[^\0-\xff]/;

/**
 * Converts between the server's latin1 strings and a module's, which are UTF-8 text unless it is 'binary'.
 */
export class Codec {
  /** A key goes back and forth several times in one command. Remembering it spares a scan and a copy each time. */
  private recent = '';
  /** Short ASCII names of commands and events, by length. They are literals, so one comparison of addresses finds them. */
  private readonly names = new Array<string>(SHORT + 1).fill('');

  constructor(private readonly isBinary: boolean) {}

  /** The result is a copy, so a module may keep it. */
  decode(bytes: string): string {
    return bytes === this.recent ? this.recent : this.decodeNew(bytes);
  }

  /** As `decode`, for what the module has not seen yet. */
  decodeNew(bytes: string): string {
    const key = copyOfAsciiKey(bytes);
    if (key === undefined && !this.isBinary && !isAscii(bytes))
      return fromBytes(Buffer.from(bytes, 'latin1'));
    const text = key ?? retain(bytes);
    if (text.length >= SHORTEST_SLICE && text.length <= LONGEST_RECENT) this.recent = text;
    return text;
  }

  /** As `decode`, straight from stored bytes. */
  decodeStored(source: Buffer, start: number, end: number): string {
    if (this.isBinary || holdsAscii(source, start, end)) return readText(source, start, end);
    return this.decode(readText(source, start, end));
  }

  /** As `decode`, for a word that comes again and again. */
  decodeName(bytes: string): string {
    return this.isPlainName(bytes) ? bytes : this.decode(bytes);
  }

  decodeAll(items: readonly string[]): string[] {
    return items.map((item) => this.decode(item));
  }

  encode(data: Data): string {
    if (typeof data === 'string') return data === this.recent || isAscii(data) ? data : this.encodeText(data);
    if (typeof data === 'number' || typeof data === 'bigint') return String(data);
    if (data instanceof Uint8Array)
      return Buffer.from(data.buffer, data.byteOffset, data.length).toString('latin1');
    throw new TypeError(
      `expected a string, a number, a bigint or bytes, and got ${data === null ? null : typeof data}`,
    );
  }

  /** A command line. */
  encodeCommand(command: Data, args: readonly Data[]): string[] {
    const argv = new Array<string>(args.length + 1);
    argv[0] = typeof command === 'string' && this.isPlainName(command) ? command : this.encode(command);
    for (let i = 0; i < args.length; i++) argv[i + 1] = this.encode(args[i]);
    return argv;
  }

  encodeArgv(argv: readonly Data[]): string[] {
    if (!Array.isArray(argv) || argv.length === 0)
      throw new TypeError('a command line is an array that starts with the name of a command');
    // Not `map`, which would pass on the holes of a sparse array.
    const encoded = new Array<string>(argv.length);
    for (let i = 0; i < argv.length; i++) encoded[i] = this.encode(argv[i]);
    return encoded;
  }

  /** For the message of an error, which must get through whatever it holds. */
  encodeMessage(message: string): string {
    return this.isBinary && !BEYOND_LATIN1.test(message) ? message : toBytes(message).toString('latin1');
  }

  private isPlainName(name: string): boolean {
    if (name.length > SHORT) return false;
    if (this.names[name.length] === name) return true;
    if (!isAscii(name)) return false;
    this.names[name.length] = name;
    return true;
  }

  private encodeText(text: string): string {
    if (!this.isBinary) return toBytes(text).toString('latin1');
    if (!BEYOND_LATIN1.test(text)) return text;
    throw new TypeError(
      "a 'binary' module's strings hold one byte a character; pass Buffer.from(text) instead",
    );
  }
}

function isAscii(text: string): boolean {
  if (text.length > SHORT) return !BEYOND_ASCII.test(text);
  let bits = 0;
  for (let i = 0; i < text.length; i++) bits |= text.charCodeAt(i);
  return bits < 0x80;
}
