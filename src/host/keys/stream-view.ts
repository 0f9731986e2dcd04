import { type Data, ReplyError, type StreamEntry, type StreamKey, type StreamRange } from 'graftkv/module';
import { parseId } from '../../commands/streams/ids.ts';
import { streamType } from '../../store/types/stream.ts';
import { formatId, idAfter, idBefore, MAX_ID, MIN_ID, type StreamId } from '../../store/types/stream-id.ts';
import type { OpenKey } from './open-key.ts';

export class StreamView implements StreamKey {
  constructor(private readonly open: OpenKey) {}

  get length(): number {
    return this.open.view(streamType)?.length ?? 0;
  }

  add(fields: Data[], id = '*'): string {
    const { open } = this;
    if (fields.length === 0 || fields.length % 2 === 1)
      throw new ReplyError('an entry needs fields and values in pairs');
    // An ID that is none must not be taken for an option of XADD.
    if (!/^[\d*]/.test(id)) throw invalidId();
    return String(
      open.writeArgv(['XADD', open.key, open.codec.encode(id), ...open.codec.encodeArgv(fields)]),
    );
  }

  delete(id: string): boolean {
    return this.open.write('XDEL', this.open.codec.encode(id)) === 1;
  }

  trim(limit: ({ maxLength: number } | { minId: string }) & { approximate?: boolean }): number {
    const [strategy, threshold] = 'maxLength' in limit ? ['MAXLEN', limit.maxLength] : ['MINID', limit.minId];
    return Number(
      this.open.write('XTRIM', strategy, limit.approximate ? '~' : '=', this.open.codec.encode(threshold)),
    );
  }

  iterate({
    start,
    end,
    exclusive = false,
    reverse = false,
  }: StreamRange = {}): IterableIterator<StreamEntry> {
    const first = boundOf(start, MIN_ID, exclusive ? idAfter : undefined);
    const last = boundOf(end, MAX_ID, exclusive ? idBefore : undefined);
    return this.walk(first, last, reverse);
  }

  private *walk(
    first: StreamId | undefined,
    last: StreamId | undefined,
    reverse: boolean,
  ): IterableIterator<StreamEntry> {
    const { open } = this;
    const stream = open.view(streamType);
    if (stream === undefined || first === undefined || last === undefined) return;
    for (const entry of stream.range(first, last, reverse)) {
      const id = formatId(entry.id);
      yield { id, fields: open.codec.decodeAll(entry.fields), delete: () => void this.delete(id) };
      // The loop may have deleted the key.
      if (open.view(streamType) !== stream) return;
    }
  }
}

/** An ID without a sequence number takes that of `extreme`, the end of all IDs on its side. */
function boundOf(
  text: string | undefined,
  extreme: StreamId,
  step?: (id: StreamId) => StreamId | undefined,
): StreamId | undefined {
  if (text === undefined) return extreme;
  if (text === '-' || text === '+') return text === '-' ? MIN_ID : MAX_ID;
  const id = parseId(String(text), extreme.seq);
  if (id === undefined) throw invalidId();
  return step === undefined ? id : step(id);
}

function invalidId(): ReplyError {
  return new ReplyError('Invalid stream ID specified as stream command argument');
}
