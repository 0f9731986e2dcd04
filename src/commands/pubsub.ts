import type { Client } from '../execution/client.ts';
import { type ChannelReference, type CommandDeclaration, command, family } from '../execution/command.ts';
import { TO_AOF } from '../execution/effects.ts';
import { keyAt, keysFrom } from '../execution/key-specs.ts';
import type { PubSub, SubscriptionKind } from '../execution/pubsub.ts';
import { fail } from '../resp/errors.ts';
import { globMatcher } from '../store/glob.ts';
import { container, failSubcommandSyntax } from './container.ts';

const ANY_TIME = ['pubsub', 'allow-loading', 'allow-stale'] as const;
const KINDS = {
  channel: { prefix: '', syntax: 'channel...', plural: 'channels' },
  pattern: { prefix: 'p', syntax: 'pattern:pattern...', plural: 'channel patterns' },
  shard: { prefix: 's', syntax: 'shardchannel...', plural: 'shard channels' },
} as const;

/** It goes to the real output: CLIENT REPLY OFF does not silence it. */
function confirm(
  { link, subscriptions }: Client,
  action: string,
  kind: SubscriptionKind,
  name?: string,
): void {
  const { channel, pattern, shard } = subscriptions ?? {};
  link.output.push(3);
  link.output.bulk(action);
  link.output.bulkOrNull(name);
  link.output.integer(kind === 'shard' ? (shard?.size ?? 0) : (channel?.size ?? 0) + (pattern?.size ?? 0));
}

function channelsIn(names: readonly string[], kind: SubscriptionKind): ChannelReference[] {
  return names.map((channel) => ({ channel, isPattern: kind === 'pattern' }));
}

function subscriptionCommands(pubsub: PubSub, kind: SubscriptionKind): CommandDeclaration[] {
  const { prefix, syntax, plural } = KINDS[kind];
  const shared = {
    flags: [...ANY_TIME, 'deny-script', 'allow-subscribed'],
    keys: kind === 'shard' ? [keysFrom(1, {}, 'not-key')] : [],
  } as const;
  return [
    command(`${prefix}subscribe`, {
      ...shared,
      summary: `Listens to ${plural}.`,
      syntax,
      arity: -2,
      findChannels: (argv) => channelsIn(argv.slice(1), kind),
      run({ client }, argv) {
        if (client.kind === 'call' || (kind === 'shard' && !client.canBlock)) {
          fail(`ERR ${prefix.toUpperCase()}SUBSCRIBE isn't allowed for a DENY BLOCKING client`);
        }
        for (const name of argv.slice(1)) {
          pubsub.subscribe(client, kind, name);
          confirm(client, `${prefix}subscribe`, kind, name);
        }
      },
    }),

    command(`${prefix}unsubscribe`, {
      ...shared,
      summary: `Stops listening to some ${plural}, or to all.`,
      syntax: `[${syntax}]`,
      arity: -1,
      run({ client }, argv) {
        // Valkey 8.0.1 alone answers -NOSUB with no subscription, which breaks clients that tidy up this way.
        const names = argv.length > 1 ? argv.slice(1) : [...(client.subscriptions?.[kind] ?? [])];
        if (names.length === 0) confirm(client, `${prefix}unsubscribe`, kind);
        for (const name of names) {
          pubsub.unsubscribe(client, kind, name);
          confirm(client, `${prefix}unsubscribe`, kind, name);
        }
      },
    }),
  ];
}

function publishCommand(pubsub: PubSub, kind: 'channel' | 'shard'): CommandDeclaration {
  return command(`${KINDS[kind].prefix}publish`, {
    summary: `Sends a message to the listeners of a ${KINDS[kind].plural.slice(0, -1)}.`,
    syntax: `${KINDS[kind].syntax.slice(0, -3)} message`,
    arity: 3,
    flags: [...ANY_TIME, 'fast', 'may-replicate'],
    keys: kind === 'shard' ? [keyAt(1, 'not-key')] : [],
    findChannels: (argv) => channelsIn([argv[1]], kind),
    run({ client, reply, unit }, argv) {
      const [, channel, message] = argv;
      reply.integer(
        kind === 'shard' ? pubsub.publishToShard(channel, message) : pubsub.publish(channel, message),
      );
      // Replicas have listeners too, but a message is not data for the AOF.
      unit.effects.add(client.dbIndex, argv, unit.targets & ~TO_AOF, 'command');
    },
  });
}

function inspectionCommands(pubsub: PubSub, kind: 'channel' | 'shard'): CommandDeclaration[] {
  const prefix = kind === 'shard' ? 'shard' : '';
  const subscribers = pubsub.subscribers[kind];
  return [
    command(`${prefix}channels`, {
      summary: `Lists the ${KINDS[kind].plural} that have listeners.`,
      syntax: '[pattern:pattern]',
      arity: -2,
      flags: ANY_TIME,
      run({ reply }, argv) {
        if (argv.length > 3) failSubcommandSyntax(argv);
        reply.bulks([...subscribers.keys()].filter(globMatcher(argv[2] ?? '*')));
      },
    }),

    command(`${prefix}numsub`, {
      summary: `Counts the listeners of ${KINDS[kind].plural}.`,
      syntax: `[${KINDS[kind].syntax}]`,
      arity: -2,
      flags: ANY_TIME,
      run({ reply }, [, , ...channels]) {
        reply.array(2 * channels.length);
        for (const channel of channels) {
          reply.bulk(channel);
          reply.integer(subscribers.get(channel)?.size ?? 0);
        }
      },
    }),
  ];
}

export function pubsubCommands(pubsub: PubSub): CommandDeclaration[] {
  return family('pubsub', [
    ...subscriptionCommands(pubsub, 'channel'),
    ...subscriptionCommands(pubsub, 'pattern'),
    ...subscriptionCommands(pubsub, 'shard'),
    publishCommand(pubsub, 'channel'),
    publishCommand(pubsub, 'shard'),
    container('pubsub', { summary: 'Shows who listens to what.' }, [
      ...inspectionCommands(pubsub, 'channel'),
      ...inspectionCommands(pubsub, 'shard'),
      command('numpat', {
        summary: 'Counts the patterns that have listeners.',
        arity: 2,
        flags: ANY_TIME,
        run: ({ reply }) => reply.integer(pubsub.subscribers.pattern.size),
      }),
    ]),
  ]);
}
