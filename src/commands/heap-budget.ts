import { freeHeapBytes } from '../execution/heap.ts';
import { fail } from '../resp/errors.ts';

/** A string's header, and the array slots and small objects that hold it. */
const BYTES_A_STRING = 96;
/** Asking V8 takes microseconds, so a small command never does. */
const UNCHECKED_BYTES = 16 * 2 ** 20;
export const TOO_LARGE =
  "OOM this command needs more of Node's heap than is free; raise --max-old-space-size";

/**
 * For a command that must hold stored strings all at once. The store can be far larger than Node's heap,
 * and running out of that would end the server. Use it before the command has changed or sent anything.
 */
export class HeapBudget {
  private spent = 0;
  private limit: number | undefined = undefined;

  /** For the next command. */
  reset(): void {
    this.spent = 0;
    this.limit = undefined;
  }

  /** Returns `text`, or throws the error reply if the command has taken half of the free heap. */
  hold<Text extends string | undefined>(text: Text): Text {
    return this.holdSized(text, text?.length ?? 0);
  }

  /** As `hold`, for something whose strings have `length` bytes. */
  holdSized<Held>(held: Held, length: number): Held {
    return this.allows(length) ? held : fail(TOO_LARGE);
  }

  /** As `hold`, ahead of time, for `count` strings of about `length` bytes. */
  reserve(count: number, length: number): void {
    if (!this.allows(count * (BYTES_A_STRING + length))) fail(TOO_LARGE);
  }

  /** The same question, for a command that cannot stop half way. */
  allows(length: number): boolean {
    this.spent += BYTES_A_STRING + length;
    if (this.spent <= UNCHECKED_BYTES) return true;
    this.limit ??= freeHeapBytes() / 2;
    return this.spent <= this.limit;
  }

  holdAll(texts: Iterable<string>): string[] {
    return Array.from(texts, (text) => this.hold(text));
  }
}
