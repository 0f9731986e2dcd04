// A module that writes in each of the ways that the API has, for the random workload.
import { arg, defineModule, type Host } from 'graftkv/module';

const key = arg.key('write');

function addBags(host: Host) {
  const bag = host.dataType<string[]>({
    name: 'mixed-bag',
    encodingVersion: 1,
    save(items, out) {
      out.integer(items.length);
      for (const item of items) out.string(item);
    },
    load: (input) => Array.from({ length: input.integer() }, () => input.string()),
  });
  for (const replication of ['effects', 'verbatim', 'manual'] as const) {
    host.command(`mixed.bag.${replication}`, {
      flags: ['write', 'deny-oom'],
      replication,
      args: { key, item: arg.string() },
      run(ctx, { key, item }) {
        const handle = ctx.openKey(key, 'write');
        const items = handle.value(bag);
        if (items === undefined) handle.setValue(bag, [item]);
        else if (items.push(item) > 8) items.shift();
        if (replication === 'manual') ctx.replicate('mixed.bag.effects', key, item);
        return items?.length ?? 1;
      },
    });
    host.command(`mixed.half.${replication}`, {
      flags: ['write'],
      replication,
      args: { counter: key, list: key },
      // The second call may meet the wrong type, and the first must replicate all the same.
      run(ctx, { counter, list }) {
        const count = ctx.call('INCR', counter);
        const length = ctx.call('RPUSH', list, String(count));
        if (replication === 'manual') ctx.replicate('mixed.half.effects', counter, list);
        return length;
      },
    });
  }
}

function addHandleWrites(host: Host) {
  const writes = {
    tag: (handle, word) => handle.metadata.set('tag', word),
    untag: (handle) => handle.metadata.delete('tag'),
    renew: (handle) => handle.metadata.set('renew', 'once'),
    patch: (handle, word) => handle.string().write(2, word),
    cut: (handle, word) => handle.string().truncate(word.length),
    field: (handle, word) => handle.hash().set(word, word),
    insert: (handle, word) => handle.list().insert(handle.list().length >> 1, word),
    sift(handle, word) {
      for (const item of handle.list().iterate({ reverse: word.length === 1 })) {
        if (item.value < word) item.delete();
        else if (item.index % 2 === 0) item.set(word);
      }
    },
    log(handle, word) {
      handle.stream().add(['word', word]);
      for (const entry of handle.stream().iterate()) if (entry.fields[1] < word) entry.delete();
    },
  };
  for (const [name, write] of Object.entries(writes)) {
    host.command(`mixed.${name}`, {
      flags: ['write'],
      args: { key, word: arg.string() },
      run(ctx, { key, word }) {
        write(ctx.openKey(key, 'write'), word);
        return null;
      },
    });
  }
}

function addTriggers(host: Host) {
  host.onKeyspaceEvent(['list', 'expired', 'evicted'], (ctx, { event }) => {
    ctx.addPostNotificationJob((job) => job.call('HINCRBY', 'events', event, 1));
  });
  host.onKeyRemoval((ctx, { reason }) => {
    ctx.addPostNotificationJob((job) => job.call('ZINCRBY', 'removals', 1, reason));
  });
  host.onKeyExpiry((ctx, { key }) => {
    if (ctx.openKey(key, 'write').metadata.delete('renew')) return { keep: true, expiresAt: ctx.now + 50 };
    return key.startsWith('l') ? { replicateAs: ['UNLINK', key] } : undefined;
  });
  host.command('mixed.later', {
    flags: ['write'],
    args: { key, word: arg.string() },
    run(_, { key, word }) {
      host.setTimeout(20, (ctx) => ctx.canWrite && ctx.callExact({}, 'SADD', key, word));
      return null;
    },
  });
}

export default defineModule({
  name: 'mixed',
  version: 1,
  onLoad(host) {
    addBags(host);
    addHandleWrites(host);
    addTriggers(host);
  },
});
