import { integer, memory } from '../setting.ts';

export const encodingSettings = {
  'hash-max-listpack-entries': integer(512, {
    summary: 'The most fields in a packed hash.',
    aliases: ['hash-max-ziplist-entries'],
  }),
  'hash-max-listpack-value': memory(64, {
    summary: 'The longest field or value that a packed hash takes once it is past 8 KB.',
    aliases: ['hash-max-ziplist-value'],
  }),
  'list-max-listpack-size': integer(-2, {
    summary: "The most items in a list's chunk or, from -1 to -5, its size from 4 to 64 KB.",
    aliases: ['list-max-ziplist-size'],
    min: -(2 ** 31),
    max: 2 ** 31 - 1,
  }),
  'set-max-intset-entries': integer(512, {
    summary: 'The most members in a packed set of integers.',
  }),
  'set-max-listpack-entries': integer(128, {
    summary: 'The most members in any other packed set.',
  }),
  'set-max-listpack-value': integer(64, {
    summary: 'The longest member that a packed set takes once it is past 8 KB.',
  }),
  'zset-max-listpack-entries': integer(128, {
    summary: 'The most members in a packed sorted set.',
    aliases: ['zset-max-ziplist-entries'],
  }),
  'zset-max-listpack-value': memory(64, {
    summary: 'The longest member in a packed sorted set.',
    aliases: ['zset-max-ziplist-value'],
  }),
  'stream-node-max-entries': integer(100, {
    summary: "The most entries in a stream's block.",
  }),
  'stream-node-max-bytes': memory(4096, {
    summary: "The largest size of a stream's block.",
  }),
  'hll-sparse-max-bytes': memory(3000, {
    summary: 'The size past which a HyperLogLog becomes dense.',
  }),
};
