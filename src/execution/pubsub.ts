import { retain } from '../resp/bytes.ts';
import type { ReplySink } from '../resp/reply-sink.ts';
import { encodeRequest } from '../resp/request-parser.ts';
import { RespWriter } from '../resp/resp-writer.ts';
import { matchesGlob } from '../store/glob.ts';
import type { Client } from './client.ts';

const LONGEST_SHARED_ITEM = 64 * 1024;

export type SubscriptionKind = 'channel' | 'pattern' | 'shard';

/** The names that one client is subscribed to. */
export type Subscriptions = Readonly<Record<SubscriptionKind, Set<string>>>;

export class PubSub {
  readonly subscribers: Readonly<Record<SubscriptionKind, Map<string, Set<Client>>>> = {
    channel: new Map(),
    pattern: new Map(),
    shard: new Map(),
  };

  subscribe(client: Client, kind: SubscriptionKind, name: string): void {
    const kept = retain(name);
    client.subscriptions ??= {
      channel: new Set(),
      pattern: new Set(),
      shard: new Set(),
    };
    client.subscriptions[kind].add(kept);
    const subscribers = this.subscribers[kind];
    subscribers.set(kept, (subscribers.get(kept) ?? new Set<Client>()).add(client));
  }

  unsubscribe(client: Client, kind: SubscriptionKind, name: string): void {
    const { subscriptions } = client;
    if (!subscriptions?.[kind].delete(name)) return;
    const clients = this.subscribers[kind].get(name);
    clients?.delete(client);
    if (clients?.size === 0) this.subscribers[kind].delete(name);
    if (Object.values(subscriptions).every((names) => names.size === 0)) client.subscriptions = undefined;
  }

  unsubscribeAll(client: Client): void {
    for (const kind of ['channel', 'pattern', 'shard'] as const) {
      for (const name of client.subscriptions?.[kind] ?? []) this.unsubscribe(client, kind, name);
    }
  }

  /** Returns how many subscriptions received it. */
  publish(channel: string, message: string): number {
    let receivers = deliver(this.subscribers.channel.get(channel), ['message', channel, message]);
    for (const [pattern, clients] of this.subscribers.pattern) {
      if (matchesGlob(pattern, channel))
        receivers += deliver(clients, ['pmessage', pattern, channel, message]);
    }
    return receivers;
  }

  publishToShard(channel: string, message: string): number {
    return deliver(this.subscribers.shard.get(channel), ['smessage', channel, message]);
  }
}

function deliver(clients: ReadonlySet<Client> | undefined, items: readonly string[]): number {
  if (clients === undefined) return 0;
  const { size } = clients;
  const isWorthEncodingOnce = size > 2 && items.every(({ length }) => length < LONGEST_SHARED_ITEM);
  const asArray = isWorthEncodingOnce ? encodeRequest(items) : undefined;
  const asPush = asArray && `>${asArray.slice(1)}`;
  const write = (sink: ReplySink): void => {
    const encoded = sink.protocol === 2 ? asArray : asPush;
    if (encoded !== undefined && sink instanceof RespWriter) return sink.raw(encoded);
    sink.push(items.length);
    for (const item of items) sink.bulk(item);
  };
  for (const client of clients) client.push(write);
  return size;
}
