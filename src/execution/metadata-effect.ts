// A change of key metadata, as an effect. It travels as the argument of an ECHO, which Redis runs and ignores.

import { pairsOf } from '../resp/pairs.ts';
import { type Argv, encodeRequest, RequestParser } from '../resp/request-parser.ts';
import type { Database } from '../store/database.ts';
import type { CommandContext } from './context.ts';

const MARKER = 'graftkv-key-metadata-1:';

/** The effect that gives `key` all the metadata that it has now. */
export function metadataEffect(db: Database, key: string): Argv {
  return ['ECHO', MARKER + encodeRequest([key, ...[...db.metadata.of(key)].flat()])];
}

/** For ECHO: applies `message` if it is such an effect, from the AOF or a primary. */
export function applyMetadataEffect({ client, db, unit }: CommandContext, message: string): void {
  if ((client.kind !== 'aof' && client.kind !== 'primary') || !message.startsWith(MARKER)) return;
  const parser = new RequestParser({ maxBulkLength: message.length, authenticated: true });
  parser.feed(message.slice(MARKER.length));
  const [key, ...items] = parser.next() ?? [];
  if (key === undefined || db.write(key) === undefined) return;
  db.metadata.replace(key, new Map(pairsOf(items).map(([name, value = '']) => [name, value])));
  unit.modified(key);
}
