// Stream IDs as arguments spell them.
import { fail } from '../../resp/errors.ts';
import {
  idAfter,
  idBefore,
  MAX_ID,
  MIN_ID,
  parseUint64,
  type StreamId,
  UINT64_MAX,
  type Uint64,
} from '../../store/types/stream-id.ts';

const LONGEST_ID = 127;
export const INVALID_ID = 'ERR Invalid stream ID specified as stream command argument';

/** `ms-seq`, or `ms` alone with `missingSeq`. */
export function parseId(text: string, missingSeq: Uint64 = 0): StreamId | undefined {
  if (text.length > LONGEST_ID) return undefined;
  const dash = text.indexOf('-');
  const ms = parseUint64(dash < 0 ? text : text.slice(0, dash));
  const seq = dash < 0 ? missingSeq : parseUint64(text.slice(dash + 1));
  return ms === undefined || seq === undefined ? undefined : { ms, seq };
}

export function streamId(text: string, missingSeq: Uint64 = 0): StreamId {
  return parseId(text, missingSeq) ?? fail(INVALID_ID);
}

/** Also takes `-` and `+`, for the lowest and the highest ID. */
export function idOrExtreme(text: string, missingSeq: Uint64 = 0): StreamId {
  if (text === '-') return MIN_ID;
  return text === '+' ? MAX_ID : streamId(text, missingSeq);
}

/** The first ID of an interval. A leading `(` leaves out the one named. */
export function intervalStart(text: string): StreamId {
  if (text[0] !== '(') return idOrExtreme(text);
  return idAfter(streamId(text.slice(1))) ?? fail('ERR invalid start ID for the interval');
}

export function intervalEnd(text: string): StreamId {
  if (text[0] !== '(') return idOrExtreme(text, UINT64_MAX);
  return idBefore(streamId(text.slice(1), UINT64_MAX)) ?? fail('ERR invalid end ID for the interval');
}
