import { constants } from 'node:buffer';
import { ProtocolError } from './errors.ts';
import { parseInt64 } from './numbers.ts';
import type { PlainRequestReader } from './plain-request.ts';
import { splitWords } from './words.ts';

/** A command and its arguments, each a latin1 string. */
export type Argv = readonly string[];

/** Read afresh for each header, so they may change between commands. */
export interface RequestLimits {
  readonly maxBulkLength: number;
  /** False holds a client to ten arguments of 16 KB. */
  readonly authenticated: boolean;
}

/** A string's header and its slot in `argv`. Uncounted, a gigabyte of tiny arguments would fill Node's heap. */
export const ARGUMENT_OVERHEAD = 40;

const MAX_LINE_LENGTH = 64 * 1024;
const MAX_ARGUMENTS = 2 ** 31 - 1;
const UNAUTHENTICATED_ARGUMENTS = 10;
const UNAUTHENTICATED_BULK_LENGTH = 16 * 1024;
/** The length of `argv` is the client's claim, so room is made in advance for this many at most. */
const PRESIZED_ARGUMENTS = 64;
const CR = 0x0d;
const DOLLAR = 0x24;
const STAR = 0x2a;
const ZERO = 0x30;
/** Any negative length is read as -1. */
const INCOMPLETE = -2;

/**
 * Turns a stream of bytes, cut anywhere, into commands. Arguments are slices of the text that was
 * fed, so the usual command is parsed without copying.
 */
export class RequestParser {
  private text = '';
  /** Where in `text` the last chunk starts. */
  private chunkAt = 0;
  private at = 0;
  private fed = 0;
  private completed = 0;

  // The command being read.
  private argv: string[] = [];
  private expected = 0;
  private received = 0;
  /** The bytes still to come of an argument that spans chunks, with its CRLF; 0 between arguments. */
  private bulkRemaining = 0;
  private bulk = '';

  constructor(private readonly limits: RequestLimits) {}

  /** How many bytes the commands returned so far took up. */
  get consumed(): number {
    return this.completed;
  }

  /** How many bytes have been fed and are not part of a returned command. */
  get pending(): number {
    return this.fed - this.completed;
  }

  /** What the arguments of an unfinished command take on Node's heap, beyond their bytes. */
  get overhead(): number {
    return this.expected === 0 ? 0 : this.received * ARGUMENT_OVERHEAD;
  }

  feed(chunk: string): void {
    this.fed += chunk.length;
    if (this.at === this.text.length) this.text = chunk;
    else this.text = (this.at === 0 ? this.text : this.text.slice(this.at)) + chunk;
    this.at = 0;
    this.chunkAt = this.text.length - chunk.length;
  }

  /** As `next`, through a reader of the last chunk. Undefined leaves the command, if there is one, to `next`. */
  nextPlain(reader: PlainRequestReader): string[] | undefined {
    if (this.expected !== 0 || this.at < this.chunkAt || this.at === this.text.length) return undefined;
    const argv = reader.read(this.at - this.chunkAt);
    if (argv === undefined) return undefined;
    this.at = this.chunkAt + reader.end;
    return this.complete(argv);
  }

  /** The next whole command, or undefined until more is fed. Throws a `ProtocolError`. */
  next(): string[] | undefined {
    while (this.expected === 0) {
      if (this.at === this.text.length) return this.starve();
      if (this.text.charCodeAt(this.at) === STAR) {
        if (!this.readArrayHeader()) return undefined;
      } else {
        const words = this.readInline();
        if (words === undefined) return undefined;
        if (words.length > 0) return this.complete(words);
      }
    }
    while (this.received < this.expected) if (!this.readArgument()) return undefined;
    this.expected = 0;
    return this.complete(this.argv);
  }

  private complete(argv: string[]): string[] {
    this.completed = this.fed - (this.text.length - this.at);
    return argv;
  }

  /** Lets go of the last chunk, which an idle connection would otherwise keep. */
  private starve(): undefined {
    this.text = '';
    this.at = 0;
    if (this.argv.length > 0) this.argv = [];
    return undefined;
  }

  private readInline(): string[] | undefined {
    const end = this.text.indexOf('\n', this.at);
    if ((end < 0 ? this.text.length : end) - this.at > MAX_LINE_LENGTH) reject('too big inline request');
    if (end < 0) return undefined;
    const words = splitWords(this.text.slice(this.at, end)) ?? reject('unbalanced quotes in request');
    this.at = end + 1;
    return words;
  }

  private readArrayHeader(): boolean {
    const count = this.readLength('too big mbulk count string');
    if (count === INCOMPLETE) return false;
    if (!(count <= MAX_ARGUMENTS)) reject('invalid multibulk length');
    if (count > UNAUTHENTICATED_ARGUMENTS && !this.limits.authenticated) {
      reject('unauthenticated multibulk length');
    }
    this.expected = Math.max(count, 0);
    this.received = 0;
    this.argv = new Array(Math.min(this.expected, PRESIZED_ARGUMENTS));
    return true;
  }

  private readArgument(): boolean {
    if (this.bulkRemaining === 0) {
      const length = this.readBulkHeader();
      if (length === INCOMPLETE) return false;
      const end = this.at + length;
      if (end + 2 <= this.text.length) {
        this.argv[this.received++] = this.text.slice(this.at, end);
        this.at = end + 2;
        return true;
      }
      this.bulkRemaining = length + 2;
    }
    return this.continueBulk();
  }

  private continueBulk(): boolean {
    const taken = Math.min(this.bulkRemaining, this.text.length - this.at);
    const content = Math.min(taken, this.bulkRemaining - 2);
    if (content > 0) this.bulk += this.text.slice(this.at, this.at + content);
    this.at += taken;
    this.bulkRemaining -= taken;
    if (this.bulkRemaining > 0) return false;
    this.argv[this.received++] = this.bulk;
    this.bulk = '';
    return true;
  }

  private readBulkHeader(): number {
    const start = this.at;
    const length = this.readLength('too big bulk count string');
    if (length === INCOMPLETE) return INCOMPLETE;
    if (this.text.charCodeAt(start) !== DOLLAR) reject(`expected '$', got '${this.text[start]}'`);
    if (length >= 0 && length <= UNAUTHENTICATED_BULK_LENGTH) return length;
    const longest = Math.min(this.limits.maxBulkLength, constants.MAX_STRING_LENGTH);
    if (!(length >= 0 && length <= longest)) reject('invalid bulk length');
    if (!this.limits.authenticated) reject('unauthenticated bulk length');
    return length;
  }

  /** Reads a header line: a mark, an integer (NaN if it is none) and CRLF. */
  private readLength(tooLong: string): number {
    const { text } = this;
    const first = this.at + 1;
    const last = Math.min(first + 9, text.length - 1);
    for (let at = first, value = 0; at < last; at++) {
      const code = text.charCodeAt(at);
      if (code === CR && at > first) {
        this.at = at + 2;
        return value;
      }
      if (code < ZERO || code > ZERO + 9 || (value === 0 && at > first)) break;
      value = value * 10 + code - ZERO;
    }
    return this.readUnusualLength(tooLong);
  }

  private readUnusualLength(tooLong: string): number {
    const end = this.text.indexOf('\r', this.at);
    if ((end < 0 ? this.text.length : end) - this.at > MAX_LINE_LENGTH) reject(tooLong);
    if (end < 0 || end + 2 > this.text.length) return INCOMPLETE;
    const value = Number(parseInt64(this.text.slice(this.at + 1, end)));
    this.at = end + 2;
    return value < 0 ? -1 : value;
  }
}

function reject(reason: string): never {
  throw new ProtocolError(`ERR Protocol error: ${reason}`);
}

/** A command as a client sends it. */
export function encodeRequest(argv: Argv): string {
  let request = `*${argv.length}\r\n`;
  for (const argument of argv) request += `$${argument.length}\r\n${argument}\r\n`;
  return request;
}
