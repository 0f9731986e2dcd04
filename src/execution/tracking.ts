import type { Settings } from '../config/settings/index.ts';
import { retain } from '../resp/bytes.ts';
import type { ReplySink } from '../resp/reply-sink.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Client } from './client.ts';
import type { Clients } from './clients.ts';
import type { Command } from './command.ts';
import type { CommandObserver, Executor } from './executor.ts';
import { READONLY } from './flags.ts';
import type { Unit } from './unit.ts';

const INVALIDATION_CHANNEL = '__redis__:invalidate';
/** A `Map` holds no more than 2^24 entries. */
const MOST_KEYS = 16_000_000;

/** How one client tracks keys. */
export interface TrackingOptions {
  /** Which keys: all that it reads, those it opts in or does not opt out, or all under its prefixes. */
  readonly mode: 'default' | 'optin' | 'optout' | 'bcast';
  readonly prefixes: readonly string[];
  /** The client that gets the messages, or 0 for itself. */
  readonly redirect: number;
  /** NOLOOP: it is not told of its own writes. */
  readonly skipsOwnWrites: boolean;
}

export interface TrackingState extends TrackingOptions {
  /** CLIENT CACHING has made the next command an exception to its mode. */
  isException: boolean;
  isRedirectBroken: boolean;
}

interface Broadcast {
  readonly clients: Set<Client>;
  /** The keys changed since the last message, each with its only writer, if it had just one. */
  readonly changed: Map<string, Client | undefined>;
}

interface TrackingParts {
  readonly settings: Settings;
  readonly clients: Clients;
  readonly executor: Executor;
  readonly unit: Unit;
}

/** Client-side caching. It is hooked into commands and writes only while some client tracks. */
export class Tracking implements CommandObserver {
  readonly clients = new Set<Client>();
  /** The ids of the clients that may have cached each key, in any database. Oldest first. */
  readonly readers = new Map<string, Set<number>>();
  /** The total size of those sets. */
  items = 0;
  readonly broadcasts = new Map<string, Broadcast>();
  private unhooks: (() => void)[] = [];
  private isBroadcastDue = false;

  constructor(private readonly parts: TrackingParts) {}

  /** `options` replace the client's earlier ones, and hold its earlier prefixes too. */
  enable(client: Client, options: TrackingOptions): void {
    if (this.clients.size === 0) this.hook();
    this.clients.add(client);
    client.tracking = { ...options, isException: false, isRedirectBroken: false };
    for (const prefix of options.prefixes) {
      const broadcast = this.broadcasts.get(prefix) ?? { clients: new Set(), changed: new Map() };
      this.broadcasts.set(prefix, broadcast);
      broadcast.clients.add(client);
    }
  }

  disable(client: Client): void {
    if (!this.clients.delete(client)) return;
    for (const prefix of client.tracking?.prefixes ?? []) {
      const listeners = this.broadcasts.get(prefix)?.clients;
      if (listeners?.delete(client) && listeners.size === 0) this.broadcasts.delete(prefix);
    }
    client.tracking = undefined;
    if (this.clients.size > 0) return;
    for (const unhook of this.unhooks.splice(0)) unhook();
    this.invalidateAll();
  }

  ran(client: Client, command: Command, argv: Argv): void {
    const { tracking, id } = client.origin;
    if (tracking === undefined || tracking.mode === 'bcast') return;
    const isCached = (tracking.mode === 'optin') === tracking.isException;
    // Of a script's keys, only those that it really reads count.
    if (isCached && command.flags & READONLY && !command.runsScript) {
      for (const { index } of command.keysIn(argv) ?? []) this.remember(argv[index], id);
      this.trim();
    }
    const isOver = client.kind !== 'call' && client.transaction === undefined && !client.isBlocked;
    if (isOver && command.parent?.name !== 'client') tracking.isException = false;
  }

  /** For a change to whole databases. */
  invalidateAll(): void {
    this.readers.clear();
    this.items = 0;
    for (const client of this.clients) this.send(client, undefined);
  }

  /** Keeps to `tracking-table-max-keys`, by telling clients to drop the keys that were read longest ago. */
  trim(): void {
    const limit = Math.min(this.parts.settings['tracking-table-max-keys'] || MOST_KEYS, MOST_KEYS);
    if (this.readers.size <= limit) return;
    // A little more than is needed: finding a `Map`'s first key means passing all those deleted before it.
    const target = limit - (limit >> 10);
    for (const key of this.readers.keys()) {
      if (this.readers.size <= target) return;
      this.tellReaders(key, undefined);
    }
  }

  private hook(): void {
    const { executor, unit } = this.parts;
    this.unhooks = [
      executor.observers.add(this),
      unit.changeListeners.add((_db, key, writer) => {
        this.noteForBroadcast(key, writer?.origin);
        this.tellReaders(key, writer?.origin);
      }),
    ];
  }

  private remember(key: string, id: number): void {
    const ids = this.readers.get(key);
    if (ids?.has(id)) return;
    if (ids === undefined) this.readers.set(retain(key), new Set([id]));
    else ids.add(id);
    this.items++;
  }

  private tellReaders(key: string, writer: Client | undefined): void {
    const ids = this.readers.get(key);
    if (ids === undefined) return;
    this.readers.delete(key);
    this.items -= ids.size;
    for (const id of ids) {
      const client = this.parts.clients.get(id);
      if (client?.tracking === undefined || client.tracking.mode === 'bcast') continue;
      if (client !== writer || !client.tracking.skipsOwnWrites) this.send(client, [key]);
    }
  }

  private noteForBroadcast(key: string, writer: Client | undefined): void {
    for (const [prefix, { changed }] of this.broadcasts) {
      if (!key.startsWith(prefix)) continue;
      changed.set(key, changed.has(key) && changed.get(key) !== writer ? undefined : writer);
      if (!this.isBroadcastDue) queueMicrotask(() => this.broadcast());
      this.isBroadcastDue = true;
    }
  }

  /** One message a prefix, for all that a read's worth of commands has changed. */
  private broadcast(): void {
    this.isBroadcastDue = false;
    for (const { clients, changed } of this.broadcasts.values()) {
      for (const client of changed.size > 0 ? clients : []) {
        const skipsOwn = client.tracking?.skipsOwnWrites;
        const keys = [...changed.keys()].filter((key) => !skipsOwn || changed.get(key) !== client);
        if (keys.length > 0) this.send(client, keys);
      }
      changed.clear();
    }
  }

  /** Undefined stands for every key. */
  private send(client: Client, keys: readonly string[] | undefined): void {
    const { tracking } = client;
    if (tracking === undefined) return;
    const target = tracking.redirect === 0 ? client : this.parts.clients.get(tracking.redirect);
    if (target === undefined) {
      tracking.isRedirectBroken = true;
      client.push((sink) => writeBrokenRedirect(sink, tracking.redirect));
    } else {
      const isListening = tracking.redirect !== 0 && target.subscriptions !== undefined;
      target.push((sink) => writeInvalidation(sink, keys, isListening));
    }
  }
}

function writeBrokenRedirect(sink: ReplySink, id: number): void {
  if (sink.protocol === 2) return;
  sink.push(2);
  sink.bulk('tracking-redir-broken');
  sink.integer(id);
}

/** RESP2 has no pushes, so there the message can only go to a subscriber, as if it had been published. */
function writeInvalidation(sink: ReplySink, keys: readonly string[] | undefined, isListening: boolean): void {
  if (sink.protocol === 2 && !isListening) return;
  const heading = sink.protocol === 2 ? ['message', INVALIDATION_CHANNEL] : ['invalidate'];
  sink.push(heading.length + 1);
  for (const word of heading) sink.bulk(word);
  if (keys === undefined) sink.null();
  else sink.bulks(keys);
}
