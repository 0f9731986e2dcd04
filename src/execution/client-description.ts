import { encodeUtf8 } from '../resp/bytes.ts';
import type { Protocol } from '../resp/reply-sink.ts';
import type { Client, LinkState } from './client.ts';

/** The classes that CLIENT LIST, CLIENT KILL and the output limits tell apart. */
export type ClientType = 'normal' | 'replica' | 'primary' | 'pubsub';

/** A client at one moment, as plain data. Names are latin1 bytes. */
export interface ClientDescription extends Omit<LinkState, 'lastActive'> {
  readonly id: number;
  readonly type: ClientType;
  readonly address: string;
  readonly name: string;
  /** Undefined for a client that no rule restricts, such as a primary. */
  readonly user: string | undefined;
  readonly db: number;
  readonly protocol: Protocol;
  readonly ageSeconds: number;
  readonly idleSeconds: number;
  /** CLIENT LIST's letters. */
  readonly flags: string;
  readonly isBlocked: boolean;
  readonly subscriptions: { readonly channels: number; readonly patterns: number; readonly shards: number };
  /** Undefined outside MULTI. */
  readonly queuedCommands: number | undefined;
  readonly queuedBytes: number;
  /** All that its input, output and transaction hold. */
  readonly memoryBytes: number;
  readonly watchedKeys: number;
  /** The client that gets its invalidations, 0 for itself, or undefined if it does not track keys. */
  readonly trackingRedirect: number | undefined;
  readonly lastCommand: string | undefined;
  readonly commandCount: number;
  readonly libraryName: string;
  readonly libraryVersion: string;
}

const NO_LINK: Omit<LinkState, 'lastActive'> = {
  transport: 'none',
  localAddress: '',
  descriptor: undefined,
  inputBytes: 0,
  unflushedBytes: 0,
  backlogBytes: 0,
  bytesReceived: 0,
  bytesSent: 0,
  isClosing: false,
};

export function typeOf({ kind, subscriptions }: Client): ClientType {
  if (kind === 'replica' || kind === 'primary') return kind;
  return subscriptions === undefined ? 'normal' : 'pubsub';
}

export function describeClient(client: Client, now: number): ClientDescription {
  const { lastActive, ...link } = client.link.inspect?.() ?? { ...NO_LINK, lastActive: now };
  const { channel, pattern, shard } = client.subscriptions ?? {};
  const secondsSince = (time: number): number => Math.max(Math.floor((now - time) / 1000), 0);
  return {
    ...link,
    id: client.id,
    type: typeOf(client),
    address: client.link.address,
    name: client.name,
    user: client.actingUser?.name,
    db: client.dbIndex,
    protocol: client.protocol,
    ageSeconds: secondsSince(client.createdAt),
    idleSeconds: secondsSince(lastActive),
    flags: flagsOf(client, link),
    isBlocked: client.isBlocked,
    subscriptions: { channels: channel?.size ?? 0, patterns: pattern?.size ?? 0, shards: shard?.size ?? 0 },
    queuedCommands: client.transaction?.queued.length,
    queuedBytes: client.transaction?.bytes ?? 0,
    memoryBytes: memoryOf(client),
    watchedKeys: client.watch?.keys.length ?? 0,
    trackingRedirect: client.tracking?.redirect,
    lastCommand: client.lastCommand?.name,
    commandCount: client.commandCount,
    libraryName: client.libraryName,
    libraryVersion: client.libraryVersion,
  };
}

/** The memory that a client's input, output and transaction hold. */
export function memoryOf({ link, transaction }: Client): number {
  const { inputBytes, unflushedBytes, backlogBytes } = link.inspect?.() ?? NO_LINK;
  return inputBytes + unflushedBytes + backlogBytes + (transaction?.bytes ?? 0);
}

/** A line of CLIENT LIST. A connection owns no spare buffer, so the fields about those are 0. */
export function formatClient(client: ClientDescription): string {
  const fields = {
    id: client.id,
    addr: encodeUtf8(client.address),
    laddr: encodeUtf8(client.localAddress),
    fd: client.descriptor ?? -1,
    name: client.name,
    age: client.ageSeconds,
    idle: client.idleSeconds,
    flags: client.flags,
    db: client.db,
    sub: client.subscriptions.channels,
    psub: client.subscriptions.patterns,
    ssub: client.subscriptions.shards,
    multi: client.queuedCommands ?? -1,
    watch: client.watchedKeys,
    qbuf: client.inputBytes,
    'qbuf-free': 0,
    'argv-mem': 0,
    'multi-mem': client.queuedBytes,
    rbs: 0,
    rbp: 0,
    obl: client.unflushedBytes,
    oll: Number(client.backlogBytes > 0),
    omem: client.backlogBytes,
    'tot-mem': client.memoryBytes,
    events: client.backlogBytes > 0 ? 'rw' : 'r',
    cmd: client.lastCommand ?? 'NULL',
    user: client.user ?? '(superuser)',
    redir: client.trackingRedirect ?? -1,
    resp: client.protocol,
    'lib-name': client.libraryName,
    'lib-ver': client.libraryVersion,
    'tot-net-in': client.bytesReceived,
    'tot-net-out': client.bytesSent,
    'tot-cmds': client.commandCount,
  };
  return Object.entries(fields)
    .map(([name, value]) => `${name}=${value}`)
    .join(' ');
}

function flagsOf(client: Client, link: Omit<LinkState, 'lastActive'>): string {
  const letters = {
    O: client.isMonitor,
    S: client.kind === 'replica',
    M: client.kind === 'primary',
    P: client.subscriptions,
    x: client.transaction,
    b: client.isBlocked,
    t: client.tracking,
    R: client.tracking?.isRedirectBroken,
    B: client.tracking?.mode === 'bcast',
    d: client.watch?.isBroken,
    c: link.isClosing,
    U: link.transport === 'unix',
    r: client.readsFromReplica,
    e: !client.isEvictable,
    T: !client.touchesKeys,
    I: client.isImportSource,
  };
  return (
    Object.entries(letters).reduce((flags, [letter, applies]) => (applies ? flags + letter : flags), '') ||
    'N'
  );
}
