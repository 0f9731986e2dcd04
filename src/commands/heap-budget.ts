import { getHeapStatistics } from 'node:v8';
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
  private limit: number | undefined;

  /** Returns `text`, or throws the error reply if the command has taken half of the free heap. */
  hold<Text extends string | undefined>(text: Text): Text {
    return this.allows(text?.length ?? 0) ? text : fail(TOO_LARGE);
  }

  /** As `hold`, for a string of `length` bytes, and for a command that cannot stop half way. */
  allows(length: number): boolean {
    this.spent += BYTES_A_STRING + length;
    if (this.spent <= UNCHECKED_BYTES) return true;
    this.limit ??= getHeapStatistics().total_available_size / 2;
    return this.spent <= this.limit;
  }

  holdAll(texts: Iterable<string>): string[] {
    return Array.from(texts, (text) => this.hold(text));
  }
}
