// A Bloom filter as a type of its own:
//   BF.ADD seen alice
//   BF.EXISTS seen alice
import { arg, type Context, defineModule, OK, type Reply, ReplyError, reply } from 'graftkv/module';
import { BloomFilter, MOST_BYTES } from './bloom-filter.ts';

// These are not settings, since a replica with other values would build another filter from the same command.
const DEFAULT_ERROR_RATE = 0.01;
const DEFAULT_CAPACITY = 1000;

const TOO_LARGE = `a filter takes at most ${MOST_BYTES / 2 ** 20} MiB`;
const ADD_REPLIES = { added: 1, present: 0, full: reply.error(`ERR the filter is full: ${TOO_LARGE}`) };

export default defineModule({
  name: 'bloom',
  version: 1,
  onLoad(host) {
    const type = host.dataType<BloomFilter>({
      name: 'bloom-gkv',
      encodingVersion: 0,
      save: (filter, out) => filter.save(out),
      load: (input) => BloomFilter.load(input),
      memoryUsage: (filter) => filter.bytes,
    });

    function read(ctx: Context, key: string): Readonly<BloomFilter> | undefined {
      return ctx.openKey(key, 'read').value(type);
    }

    function create(ctx: Context, key: string, errorRate: number, capacity: number): BloomFilter {
      const filter = BloomFilter.create(errorRate, capacity);
      if (filter === undefined)
        throw new ReplyError(`${TOO_LARGE}; lower the capacity or raise the error rate`);
      ctx.openKey(key, 'write').setValue(type, filter);
      return filter;
    }

    /**
     * A full filter is a reply and not a throw: a command that throws replicates its whole value instead of
     * itself.
     */
    function add(ctx: Context, key: string, items: Buffer[]): Reply[] {
      const filter =
        ctx.openKey(key, 'write').value(type) ?? create(ctx, key, DEFAULT_ERROR_RATE, DEFAULT_CAPACITY);
      const outcomes = items.map((item) => filter.add(item));
      if (outcomes.includes('added')) ctx.notifyKeyspaceEvent('module', 'bf.add', key);
      return outcomes.map((outcome) => ADD_REPLIES[outcome]);
    }

    function exists(ctx: Context, key: string, items: Buffer[]): number[] {
      const filter = read(ctx, key);
      return items.map((item) => (filter?.has(item) ? 1 : 0));
    }

    host.command('bf.reserve', {
      summary: 'Creates an empty filter.',
      flags: ['write', 'deny-oom'],
      // By default each write would send the whole filter to the AOF and the replicas. This sends the
      // command.
      replication: 'verbatim',
      args: {
        key: arg.key('write'),
        errorRate: arg.number({ min: 1e-12, max: 0.5 }),
        capacity: arg.integer({ min: 1 }),
      },
      run(ctx, { key, errorRate, capacity }) {
        if (ctx.openKey(key, 'write').exists) throw new ReplyError('item exists');
        create(ctx, key, errorRate, capacity);
        ctx.notifyKeyspaceEvent('module', 'bf.reserve', key);
        return OK;
      },
    });

    host.command('bf.add', {
      summary: 'Adds an item, and returns 1 if it is new.',
      flags: ['write', 'deny-oom', 'fast'],
      replication: 'verbatim',
      args: { key: arg.key('write'), item: arg.bytes() },
      run: (ctx, { key, item }) => add(ctx, key, [item])[0],
    });

    host.command('bf.madd', {
      summary: 'Adds items, and returns 1 for each that is new.',
      flags: ['write', 'deny-oom'],
      replication: 'verbatim',
      args: { key: arg.key('write'), items: arg.bytes().many() },
      run: (ctx, { key, items }) => add(ctx, key, items),
    });

    host.command('bf.exists', {
      summary: 'Returns 0 if an item was never added, and 1 if it probably was.',
      flags: ['readonly', 'fast'],
      args: { key: arg.key('read'), item: arg.bytes() },
      run: (ctx, { key, item }) => exists(ctx, key, [item])[0],
    });

    host.command('bf.mexists', {
      summary: 'As BF.EXISTS, for several items.',
      flags: ['readonly'],
      args: { key: arg.key('read'), items: arg.bytes().many() },
      run: (ctx, { key, items }) => exists(ctx, key, items),
    });

    host.command('bf.card', {
      summary: 'Returns how many items were added as new.',
      flags: ['readonly', 'fast'],
      args: { key: arg.key('read') },
      run: (ctx, { key }) => read(ctx, key)?.count ?? 0,
    });
  },
});
