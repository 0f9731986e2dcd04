import { encodeUtf8 } from '../resp/bytes.ts';
import { fail, messageOf } from '../resp/errors.ts';

/** Turns whatever `work` throws into an error reply that starts with `lead`. */
export function replyingOnFailure<Result>(lead: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    return fail(`${lead}: ${encodeUtf8(messageOf(error))}`);
  }
}
