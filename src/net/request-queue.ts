import { ProtocolError } from '../resp/errors.ts';
import type { PlainRequestReader } from '../resp/plain-request.ts';
import { type Argv, type RequestLimits, RequestParser } from '../resp/request-parser.ts';
import type { Database } from '../store/database.ts';
import { BATCH_SIZE, type Lookahead } from './lookahead.ts';

const NO_COMMANDS: readonly Argv[] = [];

/** A connection's input: the bytes that have come, and the next few commands parsed from them. */
export class RequestQueue {
  private readonly parser: RequestParser;
  /** Chunks that came while the client could not run. */
  private unparsed: string[] = [];
  private unparsedBytes = 0;
  private batch = NO_COMMANDS;
  private position = 0;
  private error: ProtocolError | undefined = undefined;
  private isHungry = true;
  /** For the chunk that the parser is at, while its bytes are still in the read buffer. */
  private raw: { readonly lookahead: Lookahead; readonly reader: PlainRequestReader } | undefined = undefined;
  /** Present while it knows the current batch. */
  private lookahead: Lookahead | undefined = undefined;
  /** The size of the current batch on the wire, which none of its commands can exceed. */
  batchBytes = 0;

  constructor(
    private readonly limits: RequestLimits,
    private readonly selected: { readonly db: Database },
  ) {
    this.parser = new RequestParser(limits);
  }

  /** The bytes that have come and are not parsed yet, with what holds them. */
  get bytes(): number {
    return this.unparsedBytes + this.parser.pending + this.parser.overhead;
  }

  /** The next command is in the current batch. */
  get hasParsed(): boolean {
    return this.position < this.batch.length;
  }

  /** `lookahead`, if given, holds the same bytes as `chunk` in its input, until `forgetInput`. */
  add(chunk: string, lookahead?: Lookahead): void {
    if (this.isHungry) {
      this.raw = lookahead && { lookahead, reader: lookahead.readerOf(chunk) };
      this.parser.feed(chunk);
      this.isHungry = false;
    } else {
      this.unparsed.push(chunk);
      this.unparsedBytes += chunk.length;
    }
  }

  /** The next command, which stays until `shift`. Throws a `ProtocolError` once the commands before it are done. */
  peek(): Argv | undefined {
    if (this.position === this.batch.length) this.nextBatch();
    if (this.position < this.batch.length) {
      const argv = this.batch[this.position];
      this.lookahead?.announce(this.position, argv);
      return argv;
    }
    if (this.error !== undefined) throw this.error;
    return undefined;
  }

  forgetInput(): void {
    this.raw = undefined;
    this.lookahead = undefined;
  }

  shift(): void {
    this.position++;
  }

  private nextBatch(): void {
    this.position = 0;
    this.batch = NO_COMMANDS;
    if (!this.isHungry && this.error === undefined) this.parseBatch();
  }

  private parseBatch(): void {
    const batch: Argv[] = [];
    const consumedBefore = this.parser.consumed;
    // An AUTH changes the limits for what follows it, so nothing is parsed ahead of one.
    const { authenticated } = this.limits;
    const raw = authenticated ? this.raw : undefined;
    try {
      this.fill(batch, authenticated ? BATCH_SIZE : 1, raw?.lookahead);
    } catch (error) {
      this.error =
        error instanceof ProtocolError ? error : new ProtocolError('ERR Protocol error: unreadable request');
    }
    this.batch = batch;
    this.batchBytes = this.parser.consumed - consumedBefore;
    this.lookahead = raw?.lookahead;
    if (batch.length > 0) this.lookahead?.prepare(this.selected.db.table, batch.length);
  }

  private fill(batch: Argv[], size: number, lookahead: Lookahead | undefined): void {
    const { parser } = this;
    while (batch.length < size && !this.isHungry) {
      const reader = lookahead && this.raw?.reader;
      const plain = reader && parser.nextPlain(reader);
      const argv = plain ?? parser.next();
      if (argv === undefined) {
        this.feedParser();
      } else {
        lookahead?.place(batch.length, argv, plain && reader);
        batch.push(argv);
      }
    }
  }

  private feedParser(): void {
    const chunk = this.unparsed.shift();
    this.isHungry = chunk === undefined;
    this.raw = undefined;
    if (chunk === undefined) return;
    this.unparsedBytes -= chunk.length;
    this.parser.feed(chunk);
  }
}
