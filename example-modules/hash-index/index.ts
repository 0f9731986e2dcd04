// Finds hashes by the value of a field:
//   INDEX CREATE by-city PREFIX user: FIELD city
//   INDEX FIND by-city Oslo
import { arg, type Context, defineModule, OK, ReplyError } from 'graftkv/module';
import { Builder } from './builder.ts';
import { Changes } from './changes.ts';
import { HashIndex, openCatalog } from './hash-index.ts';

interface Query {
  value: string;
  after: string | undefined;
  limit: number;
}

function indexNamed(ctx: Context, name: string): HashIndex {
  const index = HashIndex.all(ctx).find((each) => each.name === name);
  if (index === undefined) throw new ReplyError(`there is no index '${name}' in this database`);
  return index;
}

function find(ctx: Context, index: HashIndex, pending: Iterable<string>, query: Query): string[] {
  const { value, after, limit } = query;
  const user = ctx.client?.user;
  // The hash has the last word: it may be past its time, and not yet deleted.
  const matches = (key: string): boolean =>
    index.currentValue(key) === value && (user?.mayUseKey(key, 'read') ?? true);
  const found = new Set<string>();
  for (const key of index.keysListed(value, after)) {
    if (matches(key)) found.add(key);
    if (found.size === limit) break;
  }
  for (const key of pending) if ((after === undefined || key > after) && matches(key)) found.add(key);
  return [...found].sort().slice(0, limit);
}

export default defineModule({
  name: 'hashindex',
  version: 1,
  // With one character a byte, JavaScript orders strings as a sorted set does.
  strings: 'binary',
  onLoad(host) {
    const changes = new Changes(host);
    const builder = new Builder(host);

    host.command('index|create', {
      summary: 'Indexes one field of the hashes whose keys have a prefix.',
      flags: ['write', 'deny-oom'],
      categories: ['dangerous'],
      args: { name: arg.string(), prefix: arg.string().token('PREFIX'), field: arg.string().token('FIELD') },
      run(ctx, { name, ...definition }) {
        const catalog = openCatalog(ctx, 'write');
        if (catalog.has(name)) throw new ReplyError(`there is an index '${name}' already`);
        catalog.set(name, JSON.stringify(definition));
        builder.start(ctx, new HashIndex(ctx, name, definition));
        return OK;
      },
    });

    host.command('index|find', {
      summary: 'Returns the keys whose field has a value, in order.',
      flags: ['readonly'],
      args: {
        name: arg.string(),
        value: arg.string(),
        after: arg.string().token('AFTER').optional(),
        limit: arg.integer({ min: 1 }).token('LIMIT').default(100),
      },
      run(ctx, { name, ...query }) {
        const index = indexNamed(ctx, name);
        if (index.state !== 'ready') throw new ReplyError(`the index '${name}' is being built`, 'TRYAGAIN');
        return find(ctx, index, changes.pendingIn(ctx.db), query);
      },
    });

    host.command('index|list', {
      summary: 'Describes the indexes of this database.',
      flags: ['readonly'],
      args: {},
      run: (ctx) =>
        HashIndex.all(ctx).map(({ name, definition, state }) => ({
          name,
          ...definition,
          state: state === 'ready' ? 'ready' : 'building',
        })),
    });

    host.command('index|rebuild', {
      summary: 'Builds an index anew, after writes that the module did not see.',
      flags: ['write', 'deny-oom'],
      categories: ['dangerous'],
      args: { name: arg.string() },
      run(ctx, { name }) {
        builder.start(ctx, indexNamed(ctx, name));
        return OK;
      },
    });

    host.command('index|drop', {
      summary: 'Removes an index, and leaves its hashes.',
      flags: ['write'],
      categories: ['dangerous'],
      args: { name: arg.string() },
      run(ctx, { name }) {
        indexNamed(ctx, name).clear();
        openCatalog(ctx, 'write').delete(name);
        return OK;
      },
    });
  },
});
