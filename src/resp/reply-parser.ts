import { ProtocolError } from './errors.ts';
import { type Int64, parseDouble, parseInt64 } from './numbers.ts';
import type { AggregateType } from './reply-sink.ts';

/** A reply as it was on the wire. A map's items are its keys and values in turn. */
export type ParsedReply =
  | {
      type: 'status' | 'error' | 'bulk' | 'verbatim' | 'big-number';
      value: string;
    }
  | { type: 'integer'; value: Int64 }
  | { type: 'double'; value: number }
  | { type: 'boolean'; value: boolean }
  | { type: 'null'; value: null }
  | ParsedAggregate;

interface ParsedAggregate {
  type: AggregateType;
  value: ParsedReply[];
}

const AGGREGATES: Readonly<Record<string, AggregateType | undefined>> = {
  '*': 'array',
  '%': 'map',
  '~': 'set',
  '>': 'push',
  '|': 'attributes',
};

/** The client's side of RESP2 and RESP3. It reads past attributes. */
export class ReplyParser {
  private text = '';
  private at = 0;
  /** The length that `text` must reach before another look at it can get further. */
  private needed = 0;
  private readonly open: { aggregate: ParsedAggregate; length: number }[] = [];

  feed(chunk: string): void {
    if (this.at > 0) this.text = this.text.slice(this.at);
    this.needed -= this.at;
    this.text += chunk;
    this.at = 0;
  }

  /** The next whole reply, or undefined until more is fed. Throws a `ProtocolError`. */
  next(): ParsedReply | undefined {
    for (;;) {
      const innermost = this.open.at(-1);
      const isFull = innermost !== undefined && innermost.aggregate.value.length === innermost.length;
      const reply = isFull ? this.open.pop()?.aggregate : this.readElement();
      if (reply === undefined) return undefined;
      if (reply === 'opened' || reply.type === 'attributes') continue;
      const parent = this.open.at(-1);
      if (parent === undefined) return reply;
      parent.aggregate.value.push(reply);
    }
  }

  private readElement(): ParsedReply | 'opened' | undefined {
    const end = this.text.length < this.needed ? -1 : this.text.indexOf('\r\n', this.at);
    if (end < 0) return undefined;
    const mark = this.text[this.at];
    const line = this.text.slice(this.at + 1, end);
    if ((mark === '$' || mark === '=') && line !== '-1')
      return this.readString(mark, end + 2, lengthIn(line));
    this.at = end + 2;
    const type = AGGREGATES[mark];
    if (type === undefined || line === '-1') return scalar(mark, line);
    const length = lengthIn(line) * (type === 'map' || type === 'attributes' ? 2 : 1);
    this.open.push({ aggregate: { type, value: [] }, length });
    return 'opened';
  }

  private readString(mark: string, start: number, length: number): ParsedReply | undefined {
    this.needed = start + length + 2;
    if (this.text.length < this.needed) return undefined;
    this.at = this.needed;
    const value = this.text.slice(start, start + length);
    return mark === '$' ? { type: 'bulk', value } : { type: 'verbatim', value: value.slice('txt:'.length) };
  }
}

function scalar(mark: string, line: string): ParsedReply {
  switch (mark) {
    case '+':
      return { type: 'status', value: line };
    case '-':
      return { type: 'error', value: line };
    case ':':
      return { type: 'integer', value: parseInt64(line) ?? malformed(line) };
    case ',':
      return { type: 'double', value: parseDouble(line) ?? Number.NaN };
    case '#':
      return { type: 'boolean', value: line === 't' };
    case '(':
      return { type: 'big-number', value: line };
    case '_':
    case '$':
    case '*':
      return { type: 'null', value: null };
    default:
      return malformed(mark + line);
  }
}

function lengthIn(line: string): number {
  return /^\d{1,10}$/.test(line) ? Number(line) : malformed(line);
}

function malformed(line: string): never {
  throw new ProtocolError(`the server's reply is not RESP: ${JSON.stringify(line.slice(0, 40))}`);
}
