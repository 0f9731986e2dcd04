import { readText } from './bytes.ts';
import { formatDouble, type Int64 } from './numbers.ts';

export type Protocol = 2 | 3;
export type AggregateType = 'array' | 'map' | 'set' | 'push' | 'attributes';

/** Told of each error reply, for the statistics. */
export interface ErrorObserver {
  errorReplied(message: string): void;
  errorRelayed?(): void;
}

/**
 * Where a command writes its reply, in RESP3's terms. Under RESP2 each type takes its older form here,
 * so a command asks for `protocol` only when the shape of its reply differs. An aggregate is its
 * header, followed by that many replies (twice as many for a map).
 */
export abstract class ReplySink {
  protocol: Protocol = 2;

  constructor(private readonly errorObserver?: ErrorObserver) {}

  /** `text` holds no line break. */
  abstract status(text: string): void;
  abstract integer(value: Int64): void;
  abstract bulk(text: string): void;
  abstract null(): void;
  abstract nullArray(): void;

  protected abstract writeError(line: string): void;
  protected abstract writeHeader(type: AggregateType, length: number): void;
  protected abstract writeDouble(value: number, spelled: string): void;
  protected abstract writeBoolean(value: boolean): void;
  protected abstract writeBigNumber(digits: string): void;
  protected abstract writeVerbatim(text: string, format: string): void;

  ok(): void {
    this.status('OK');
  }

  /** `message` starts with its code. It may quote a client's bytes: line breaks become spaces. */
  error(message: string): void {
    const line = singleLine(message);
    this.errorObserver?.errorReplied(line);
    this.writeError(line);
  }

  /** An error that the statistics have already counted, such as that of a call, passed on. */
  relayError(message: string): void {
    this.errorObserver?.errorRelayed?.();
    this.writeError(singleLine(message));
  }

  /** A bulk reply straight from stored bytes. */
  bytes(source: Buffer, start: number, end: number): void {
    this.bulk(readText(source, start, end));
  }

  bulkOrNull(text: string | undefined): void {
    if (text === undefined) this.null();
    else this.bulk(text);
  }

  /** An array of bulk strings. */
  bulks(texts: readonly string[]): void {
    this.array(texts.length);
    for (const text of texts) this.bulk(text);
  }

  double(value: number, spelled: string = formatDouble(value)): void {
    if (this.protocol === 2) this.bulk(spelled);
    else this.writeDouble(value, spelled);
  }

  boolean(value: boolean): void {
    if (this.protocol === 2) this.integer(value ? 1 : 0);
    else this.writeBoolean(value);
  }

  bigNumber(digits: string): void {
    if (this.protocol === 2) this.bulk(digits);
    else this.writeBigNumber(digits);
  }

  verbatim(text: string, format = 'txt'): void {
    if (this.protocol === 2) this.bulk(text);
    else this.writeVerbatim(text, format);
  }

  array(length: number): void {
    this.writeHeader('array', length);
  }

  map(pairs: number): void {
    if (this.protocol === 2) this.writeHeader('array', 2 * pairs);
    else this.writeHeader('map', pairs);
  }

  set(length: number): void {
    this.writeHeader(this.protocol === 2 ? 'array' : 'set', length);
  }

  push(length: number): void {
    this.writeHeader(this.protocol === 2 ? 'array' : 'push', length);
  }

  /** Pairs that describe the reply after them. RESP3 only. */
  attributes(pairs: number): void {
    this.writeHeader('attributes', pairs);
  }
}

export function singleLine(text: string): string {
  return text.replace(/[\r\n]/g, ' ');
}

/** The sink of a client whose replies nobody reads: the AOF, a primary, CLIENT REPLY OFF. */
export class DiscardingSink extends ReplySink {
  status(): void {}
  integer(): void {}
  bulk(): void {}
  override bytes(): void {}
  null(): void {}
  nullArray(): void {}
  protected writeError(): void {}
  protected writeHeader(): void {}
  protected writeDouble(): void {}
  protected writeBoolean(): void {}
  protected writeBigNumber(): void {}
  protected writeVerbatim(): void {}
}
