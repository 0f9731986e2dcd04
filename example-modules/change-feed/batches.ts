// The feed's place in the stream is a consumer group, which the server persists and replicates. An entry
// stays pending there until the webhook has accepted it. So whoever is primary after a crash, a failover or a
// reload sends it again.
import { type Context, ReplyError, type Value } from 'graftkv/module';

const GROUP = 'changefeed';
const CONSUMER = 'webhook';

export interface Source {
  readonly db: number;
  readonly stream: string;
}

export interface Entry {
  readonly id: string;
  /** Fields and values alternate. Null if the entry was deleted or trimmed while it was pending. */
  readonly fields: string[] | null;
}

export interface Batch extends Source {
  readonly entries: readonly Entry[];
}

/** The entries that are pending or, if there are none, the next ones. */
export function takeBatch(ctx: Context, source: Source, count: number): Batch | undefined {
  ctx.select(source.db);
  if (!ctx.openKey(source.stream, 'read', { stats: false, notify: false }).exists) return undefined;
  const pending = readPending(ctx, source.stream, count);
  const entries = pending.length > 0 ? pending : read(ctx, source.stream, count, '>');
  return entries.length > 0 ? { ...source, entries } : undefined;
}

export function acknowledge(ctx: Context, { db, stream, entries }: Batch): void {
  ctx.select(db);
  ctx.call('XACK', stream, GROUP, ...entries.map(({ id }) => id));
}

/**
 * A stream has no group when it is new, also after it was deleted or flushed. The feed then starts at its
 * start.
 */
function readPending(ctx: Context, stream: string, count: number): Entry[] {
  try {
    return read(ctx, stream, count, '0');
  } catch (error) {
    if (!(error instanceof ReplyError && error.code === 'NOGROUP')) throw error;
    ctx.call('XGROUP', 'CREATE', stream, GROUP, '0');
    return [];
  }
}

function read(ctx: Context, stream: string, count: number, from: '0' | '>'): Entry[] {
  const reply = ctx.call('XREADGROUP', 'GROUP', GROUP, CONSUMER, 'COUNT', count, 'STREAMS', stream, from);
  // It is [[stream, [[id, fields], …]]], or null.
  const [, entries] = itemsOf(itemsOf(reply)[0]);
  return itemsOf(entries)
    .map(itemsOf)
    .map(([id, fields]) => ({
      id: String(id),
      fields: fields === null ? null : itemsOf(fields).map(String),
    }));
}

function itemsOf(value: Value | undefined): Value[] {
  return Array.isArray(value) ? value : [];
}
