// The module that the benchmark loads. Its argument adds a subscriber to string events: `listen`, or `job`.
import { arg, defineModule, ReplyError } from 'graftkv/module';

function count(items: Iterable<unknown>): number {
  let total = 0;
  for (const _ of items) total++;
  return total;
}

export default defineModule({
  name: 'bench',
  version: 1,
  onLoad(host, [subscriber]) {
    host.command('bench.reserve', {
      flags: ['write'],
      args: { stock: arg.key('write'), count: arg.integer({ min: 1 }).token('COUNT').default(1) },
      run(ctx, { stock, count }) {
        if (Number(ctx.call('GET', stock)) < count) throw new ReplyError('none left', 'SOLDOUT');
        return ctx.call('DECRBY', stock, count);
      },
    });

    host.command('bench.walk', {
      args: {
        key: arg.key('read'),
        view: arg.oneOf('list', 'hash', 'set', 'sortedSet', 'stream', 'keyspace'),
      },
      run: (ctx, { key, view }) =>
        count(view === 'keyspace' ? ctx.keys() : ctx.openKey(key, 'read')[view]().iterate()),
    });

    if (subscriber === undefined) return;
    host.onKeyspaceEvent(['string'], (ctx, { event }) => {
      if (subscriber === 'job' && event === 'set')
        ctx.addPostNotificationJob((job) => job.call('INCR', 'writes'));
    });
  },
});
