import { type ExactPairs, type ExactReply, ReplyError, reply, type Value } from 'graftkv/module';
import { HeapBudget, TOO_LARGE } from '../../commands/heap-budget.ts';
import type { Int64 } from '../../resp/numbers.ts';
import { pairsOf } from '../../resp/pairs.ts';
import { type AggregateType, type Protocol, ReplySink } from '../../resp/reply-sink.ts';
import { Codec } from '../codec.ts';

/** The caller makes values of its own from the reply, so a string is held about this many times. */
const COPIES = 3;

interface OpenAggregate {
  readonly type: AggregateType;
  readonly length: number;
  readonly items: ExactReply[];
  readonly attributes: ExactPairs | undefined;
}

/** The sink of a call: it builds the reply as values, so nothing is serialised. */
export class ReplyBuilder extends ReplySink {
  private codec = new Codec(true);
  private result: ExactReply | undefined = undefined;
  private readonly open: OpenAggregate[] = [];
  /** Attributes that wait for the reply that they describe. */
  private pendingAttributes: ExactPairs | undefined = undefined;
  private readonly budget = new HeapBudget();
  /** The reply does not fit in Node's heap. The command runs to its end, and the rest is dropped. */
  private isTooLarge = false;

  /** Makes it ready for one reply, in a module's strings. */
  begin(codec: Codec, protocol: Protocol): void {
    this.codec = codec;
    this.protocol = protocol;
    this.result = undefined;
    this.budget.reset();
    this.isTooLarge = false;
  }

  /** The reply, or null if the command gave none. */
  take(): ExactReply {
    // A command that failed halfway has left its error as the last item of an open aggregate.
    const result =
      this.result ?? (this.open.length > 0 ? this.open.splice(0).at(-1)?.items.at(-1) : undefined);
    this.result = undefined;
    return this.isTooLarge ? reply.error(TOO_LARGE) : (result ?? reply.null());
  }

  status(text: string): void {
    this.add(reply.status(this.codec.decode(text)));
  }

  integer(value: Int64): void {
    this.add(reply.integer(value));
  }

  bulk(text: string): void {
    if (this.hasRoomFor(text.length)) this.add(reply.bulk(this.codec.decode(text)));
  }

  override bytes(source: Buffer, start: number, end: number): void {
    if (this.hasRoomFor(end - start)) this.add(reply.bulk(this.codec.decodeStored(source, start, end)));
  }

  null(): void {
    this.add(reply.null());
  }

  nullArray(): void {
    this.add(this.protocol === 2 ? reply.nullArray() : reply.null());
  }

  protected writeError(line: string): void {
    this.add(reply.error(this.codec.decode(line)));
  }

  protected writeDouble(value: number): void {
    this.add(reply.double(value));
  }

  protected writeBoolean(value: boolean): void {
    this.add(reply.boolean(value));
  }

  protected writeBigNumber(digits: string): void {
    this.add(reply.bigNumber(/^-?\d+$/.test(digits) ? BigInt(digits) : this.codec.decode(digits)));
  }

  protected writeVerbatim(text: string, format: string): void {
    this.add(reply.verbatim(this.codec.decode(text), format));
  }

  protected writeHeader(type: AggregateType, length: number): void {
    if (this.isTooLarge) return;
    const itemCount = type === 'map' || type === 'attributes' ? 2 * length : length;
    this.open.push({ type, length: itemCount, items: [], attributes: this.pendingAttributes });
    this.pendingAttributes = undefined;
    if (length === 0) this.close();
  }

  private hasRoomFor(length: number): boolean {
    this.isTooLarge ||= !this.budget.allows(COPIES * length);
    return !this.isTooLarge;
  }

  private add(bare: ExactReply): void {
    if (this.isTooLarge) return;
    const { open, pendingAttributes } = this;
    const value = pendingAttributes === undefined ? bare : reply.withAttributes(bare, pendingAttributes);
    this.pendingAttributes = undefined;
    if (open.length === 0) this.result = value;
    else if (open[open.length - 1].items.push(value) === open[open.length - 1].length) this.close();
  }

  private close(): void {
    const { type, items, attributes } = this.open[this.open.length - 1];
    this.open.pop();
    this.pendingAttributes = type === 'attributes' ? pairsOf(items) : attributes;
    if (type === 'map') this.add(reply.map(pairsOf(items)));
    else if (type !== 'attributes') this.add(type === 'set' ? reply.set(items) : reply.array(items));
  }
}

/** An error reply, such as `WRONGTYPE Operation against…`, as the error that a failed call throws. */
export function toReplyError(line: string): ReplyError {
  const space = line.indexOf(' ');
  return space < 0 ? new ReplyError('', line) : new ReplyError(line.slice(space + 1), line.slice(0, space));
}

/** The reply as plain values. Throws if it is an error; an error inside an array becomes its text. */
export function toValue(exact: ExactReply): Value {
  if (exact.type === 'error') throw toReplyError(exact.value);
  return plain(exact);
}

function plain(exact: ExactReply): Value {
  switch (exact.type) {
    case 'array':
      return exact.value.map(plain);
    case 'set':
      return new Set(exact.value.map(plain));
    case 'map':
      return new Map(exact.value.map(([key, value]) => [plain(key), plain(value)]));
    default:
      return exact.value;
  }
}
