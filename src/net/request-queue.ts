import { ProtocolError } from '../resp/errors.ts';
import { type Argv, type RequestLimits, RequestParser } from '../resp/request-parser.ts';
import { BatchLookup } from '../store/batch-lookup.ts';
import type { Database } from '../store/database.ts';

const BATCH_SIZE = 32;

/** A connection's input: the bytes that have come, and the next few commands parsed from them. */
export class RequestQueue {
  private readonly parser: RequestParser;
  /** Chunks that came while the client could not run. */
  private unparsed: string[] = [];
  private unparsedBytes = 0;
  private batch: Argv[] = [];
  private position = 0;
  private error: ProtocolError | undefined = undefined;
  private isHungry = true;
  /** The bytes of the chunk that the parser is at, while they are still in the read buffer. */
  private input: DataView | undefined = undefined;
  /** Made for the first pipeline. */
  private lookup: BatchLookup | undefined = undefined;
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

  /** `input` holds the same bytes as `chunk`, until `forgetInput`. */
  add(chunk: string, input?: DataView): void {
    if (this.isHungry) {
      this.input = input;
      this.parser.feed(chunk);
      this.isHungry = false;
    } else {
      this.unparsed.push(chunk);
      this.unparsedBytes += chunk.length;
    }
  }

  /** The next command, which stays until `shift`. Throws a `ProtocolError` once the commands before it are done. */
  peek(): Argv | undefined {
    if (this.position === this.batch.length) this.parseBatch();
    if (this.position < this.batch.length) {
      const argv = this.batch[this.position];
      if (argv.length > 1) this.lookup?.announce(this.position, argv[1]);
      return argv;
    }
    if (this.error !== undefined) throw this.error;
    return undefined;
  }

  forgetInput(): void {
    this.input = undefined;
  }

  shift(): void {
    this.position++;
  }

  private parseBatch(): void {
    // An AUTH changes the limits for what follows it, so nothing is parsed ahead of one.
    const size = this.limits.authenticated ? BATCH_SIZE : 1;
    const batch: Argv[] = [];
    const consumedBefore = this.parser.consumed;
    try {
      while (batch.length < size && !this.isHungry && this.error === undefined) {
        const argv = this.parser.next();
        if (argv === undefined) this.feedParser();
        else this.addToBatch(batch, argv);
      }
    } catch (error) {
      this.error =
        error instanceof ProtocolError ? error : new ProtocolError('ERR Protocol error: unreadable request');
    }
    this.batch = batch;
    this.batchBytes = this.parser.consumed - consumedBefore;
    this.position = 0;
    if (batch.length < 2 || this.input === undefined) this.lookup?.clear();
    else if (this.lookup === undefined) this.lookup = new BatchLookup(BATCH_SIZE);
    else this.lookup.run(this.selected.db.table, this.input, batch.length);
  }

  /** The first argument is the key of nearly every command, and looking up one that is none does no harm. */
  private addToBatch(batch: Argv[], argv: Argv): void {
    this.lookup?.place(batch.length, this.parser.firstArgumentAt, argv.length > 1 ? argv[1].length : 0);
    batch.push(argv);
  }

  private feedParser(): void {
    const chunk = this.unparsed.shift();
    this.isHungry = chunk === undefined;
    if (chunk === undefined) return;
    this.input = undefined;
    this.unparsedBytes -= chunk.length;
    this.parser.feed(chunk);
  }
}
