// How a replica introduces itself to its primary, and asks for the stream.
import { bytesOf } from '../config/config-text.ts';
import type { Settings } from '../config/settings/index.ts';
import type { ReplicationPoint } from '../persistence/dataset.ts';
import { decodeUtf8 } from '../resp/bytes.ts';
import type { Peer } from './peer.ts';

/** `continue`: the stream follows, perhaps under a new ID. `full`: a snapshot as of this point comes first. */
export type SyncAnswer =
  | { readonly kind: 'continue'; readonly id: string | undefined }
  | { readonly kind: 'full'; readonly id: string; readonly offset: number };

/** `port` is the one that this server listens on. */
export async function introduce(peer: Peer, settings: Settings, port: number): Promise<void> {
  const { primaryauth: password, primaryuser: user, 'replica-announce-ip': host } = settings;
  const pong = await peer.call('PING');
  // A primary may refuse a PING that comes before AUTH, or while its disk fails, and still serve a replica.
  if (!/^(\+|-NOAUTH|-NOPERM|-MISCONF)/.test(pong)) refused('PING', pong);
  if (password !== '') {
    const answer = await peer.call('AUTH', ...[user, password].filter(Boolean).map(bytesOf));
    if (answer.startsWith('-')) refused('primaryauth', answer);
  }
  // An older primary may not know these, which does no harm.
  await peer.call('REPLCONF', 'listening-port', String(settings['replica-announce-port'] || port));
  if (host !== '') await peer.call('REPLCONF', 'ip-address', bytesOf(host));
  await peer.call('REPLCONF', 'capa', 'eof', 'capa', 'psync2', 'capa', 'graftkv');
  // Valkey 9 otherwise sends its older format, which has no place for the expiry of a field.
  await peer.call('REPLCONF', 'version', '9.0.0');
}

/** With `handsOver`, the other server is our replica, and is asked to become the primary first. */
export async function requestSync(
  peer: Peer,
  point: ReplicationPoint | undefined,
  handsOver: boolean,
): Promise<SyncAnswer> {
  // The protocol counts bytes from 1, and names the first that is wanted.
  const wanted = point === undefined ? ['?', '-1'] : [point.id, String(point.offset + 1)];
  const answer = await peer.call('PSYNC', ...wanted, ...(handsOver ? ['FAILOVER'] : []));
  const full = /^\+FULLRESYNC (\w{40}) (\d{1,15})$/.exec(answer);
  if (full !== null) return { kind: 'full', id: full[1], offset: Number(full[2]) };
  const partial = /^\+CONTINUE(?: (\w{40}))?$/.exec(answer);
  return partial !== null && point !== undefined
    ? { kind: 'continue', id: partial[1] }
    : refused('PSYNC', answer);
}

export function refused(request: string, answer: string): never {
  const cure = answer.startsWith('-NOAUTH') ? '; set primaryauth' : '';
  throw new Error(`the primary answered ${request} with "${decodeUtf8(answer.slice(0, 200))}"${cure}`);
}
