import { allocateBlock, type Original, setOriginal } from '../resp/bytes.ts';
import { NO_START, setKeyOrigin } from '../resp/key-origin.ts';
import { NameCache } from '../resp/name-cache.ts';
import { PlainRequestReader } from '../resp/plain-request.ts';
import type { Argv } from '../resp/request-parser.ts';
import { BatchLookup } from '../store/batch-lookup.ts';
import type { EntryTable } from '../store/entry-table.ts';

export const BATCH_SIZE = 32;
const READ_SIZE = 64 * 1024;
const NOWHERE = -1;

/**
 * The buffer that all plain sockets read into, and what a batch of commands gains while its bytes are still there:
 * its keys are looked up together, and its values are copied from the bytes rather than from their strings.
 * In nearly every command the first argument is the key and the last is the value. A wrong guess does no harm.
 */
export class Lookahead {
  readonly input = allocateBlock(READ_SIZE);
  private readonly names = new NameCache();
  private readonly lookup = new BatchLookup(BATCH_SIZE);
  private readonly valueStarts = new Int32Array(BATCH_SIZE);
  private hasValues = false;
  private value: Original = { text: '', block: this.input, start: 0 };

  /** `text` is what has just been read into `input`. */
  readerOf(text: string): PlainRequestReader {
    return new PlainRequestReader(text, this.input, this.names);
  }

  /** Notes the command at `position`. `reader` has just read it, unless that is undefined. */
  place(position: number, argv: Argv, reader: PlainRequestReader | undefined): void {
    if (reader === undefined || argv.length === 1) this.lookup.place(position, NOWHERE, 0);
    else this.lookup.place(position, reader.firstArgumentAt, argv[1].length);
    const hasValue = reader !== undefined && argv.length > 2;
    this.valueStarts[position] = hasValue ? reader.lastArgumentAt : NOWHERE;
    this.hasValues ||= hasValue;
  }

  /** The batch is `count` commands, which start out on `table`. */
  prepare(table: EntryTable, count: number): void {
    this.lookup.run(table, this.input.view, count);
    setKeyOrigin(this.lookup.expectation, this.input);
    if (!this.hasValues) return;
    this.hasValues = false;
    // A new one each time: storing a young string in an old object costs a call into the garbage collector.
    this.value = { text: '', block: this.input, start: 0 };
    setOriginal(this.value);
  }

  /** The command at `position` is about to run. */
  announce(position: number, argv: Argv): void {
    if (argv.length > 1) this.lookup.announce(position, argv[1]);
    const start = this.valueStarts[position];
    if (start === NOWHERE) return;
    this.value.text = argv[argv.length - 1];
    this.value.start = start;
  }

  /** The next read may overwrite the input. */
  finish(): void {
    this.value.text = '';
    this.lookup.expectation.start = NO_START;
  }
}
