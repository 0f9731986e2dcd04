import { boolean, integer, memory, oneOf, parseSize, reject, single } from '../setting.ts';

export interface ClientMemoryLimit {
  readonly amount: number;
  /** `amount` is a share of `maxmemory`, rather than bytes. */
  readonly isPercent: boolean;
}

function parseClientMemoryLimit(word: string): ClientMemoryLimit {
  if (!/^\d+%$/.test(word)) return { amount: parseSize(word), isPercent: false };
  const amount = Number.parseInt(word, 10);
  return amount > 100
    ? reject('percentage argument must be less or equal to 100')
    : { amount, isPercent: true };
}

export const memorySettings = {
  maxmemory: memory(0, {
    summary: 'The memory past which keys are evicted or writes refused; 0 for no limit.',
  }),
  'maxmemory-policy': oneOf(
    'noeviction',
    [
      'volatile-lru',
      'volatile-lfu',
      'volatile-random',
      'volatile-ttl',
      'allkeys-lru',
      'allkeys-lfu',
      'allkeys-random',
      'noeviction',
    ],
    { summary: 'Which keys go when `maxmemory` is reached.' },
  ),
  'maxmemory-samples': integer(5, {
    summary: 'How many keys LRU and LFU look at for each that they evict.',
    min: 1,
    max: 64,
  }),
  'maxmemory-eviction-tenacity': integer(10, {
    summary: 'How long eviction may keep clients waiting, from 0 to 100.',
    max: 100,
  }),
  'maxmemory-clients': single<ClientMemoryLimit>(
    { amount: 0, isPercent: false },
    {
      summary:
        'The buffers that all clients may hold before the largest are closed: a size, or `10%` of `maxmemory`.',
    },
    parseClientMemoryLimit,
    ({ amount, isPercent }) => `${BigInt(amount)}${isPercent ? '%' : ''}`,
  ),
  'replica-ignore-maxmemory': boolean(true, {
    summary: 'Whether a replica leaves eviction to its primary.',
    aliases: ['slave-ignore-maxmemory'],
  }),
  'lfu-log-factor': integer(10, {
    summary: "How slowly a key's LFU counter rises.",
  }),
  'lfu-decay-time': integer(1, {
    summary: "Idle minutes for a key's LFU counter to fall by one.",
  }),
  // Off, as in Redis, so that the effect of an eviction is the documented DEL.
  'lazyfree-lazy-eviction': boolean(false, {
    summary: 'An eviction replicates as UNLINK rather than DEL. Here the two are the same.',
  }),
  // On, as in Valkey 8, so that the stream of effects is the same as Valkey's.
  'lazyfree-lazy-expire': boolean(true, {
    summary: 'An expiry replicates as UNLINK rather than DEL.',
  }),
  'lazyfree-lazy-server-del': boolean(true, {
    summary:
      'An SPOP of a whole set, or a RESTORE with a time that has passed, replicates as UNLINK rather than DEL.',
  }),
};
