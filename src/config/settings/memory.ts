import { integer, memory, oneOf } from '../setting.ts';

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
  'lfu-log-factor': integer(10, {
    summary: "How slowly a key's LFU counter rises.",
  }),
  'lfu-decay-time': integer(1, {
    summary: "Idle minutes for a key's LFU counter to fall by one.",
  }),
};
