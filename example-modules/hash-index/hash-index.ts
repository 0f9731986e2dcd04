// An index lives in the keyspace, beside the hashes that it covers. So it is persisted, replicated, flushed
// and swapped with them, and there is nothing to rebuild after a restart or a failover.
//
// The hash `hashindex:catalog` holds each index's definition. The sorted set `hashindex:entries:<name>` holds
// all the rest, so that an eviction cannot take a part of it. Its scores are 0, which sorts its members by
// their bytes:
//
//   v<length>:<value>:<key>    finds the keys that have a value
//   k<length>:<key>:<value>    finds the entry to remove, once the key has lost that value
//   building, ready            the scan has started, and has ended
import type { Context, HashKey, KeyMode, OpenOptions, SortedSetKey } from 'graftkv/module';

export const OWN_PREFIX = 'hashindex:';
const CATALOG = `${OWN_PREFIX}catalog`;

/** The module's own reads are neither hits nor misses. */
const UNCOUNTED: OpenOptions = { stats: false, notify: false };
/** Nor must they make a hash look recently used. */
const UNSEEN: OpenOptions = { ...UNCOUNTED, touch: false };

export interface Definition {
  prefix: string;
  field: string;
}

export function openCatalog(ctx: Context, mode: KeyMode): HashKey {
  return ctx.openKey(CATALOG, mode, UNCOUNTED).hash();
}

/** One index of the context's database, for the length of one unit. */
export class HashIndex {
  constructor(
    private readonly ctx: Context,
    readonly name: string,
    readonly definition: Definition,
  ) {}

  static all(ctx: Context): HashIndex[] {
    const definitions = openCatalog(ctx, 'read').iterate();
    return Array.from(definitions, ({ field, value }) => new HashIndex(ctx, field, JSON.parse(value)));
  }

  get state(): 'missing' | 'building' | 'ready' {
    const entries = this.open('read');
    if (entries.score('ready') !== null) return 'ready';
    return entries.score('building') === null ? 'missing' : 'building';
  }

  mark(state: 'building' | 'ready'): void {
    this.open('write').add(state, 0);
  }

  clear(): void {
    this.ctx.openKey(this.key, 'write').delete();
  }

  /** What `key` should be listed under now, or null if it does not belong in the index. */
  currentValue(key: string): string | null {
    const { prefix, field } = this.definition;
    if (!key.startsWith(prefix) || key.startsWith(OWN_PREFIX)) return null;
    const handle = this.ctx.openKey(key, 'read', UNSEEN);
    return handle.type === 'hash' ? handle.hash().get(field) : null;
  }

  /** Makes the entries for `key` agree with the key, whatever has happened to it. */
  refresh(key: string): void {
    if (!key.startsWith(this.definition.prefix)) return;
    const value = this.currentValue(key);
    const [listed = null] = this.tails(head('k', key));
    if (listed === value) return;
    const entries = this.open('write');
    if (listed !== null) for (const member of membersFor(key, listed)) entries.delete(member);
    if (value !== null) for (const member of membersFor(key, value)) entries.add(member, 0);
  }

  /** The keys that are listed under `value`, in order. */
  keysListed(value: string, after: string | undefined): Iterable<string> {
    return this.tails(head('v', value), after);
  }

  private get key(): string {
    return `${OWN_PREFIX}entries:${this.name}`;
  }

  private open(mode: KeyMode): SortedSetKey {
    return this.ctx.openKey(this.key, mode, UNCOUNTED).sortedSet();
  }

  /** What follows `<start>:` in each member that begins so. The byte after `:` is `;`. */
  private *tails(start: string, after?: string): Iterable<string> {
    const members = this.open('read').iterateLexically({
      min: `${start}:${after ?? ''}`,
      minExclusive: after !== undefined,
      max: `${start};`,
    });
    for (const { member } of members) yield member.slice(start.length + 1);
  }
}

/** The length keeps a text that contains `:` from being read as a shorter one. */
function head(kind: 'k' | 'v', text: string): string {
  return `${kind}${text.length}:${text}`;
}

function membersFor(key: string, value: string): string[] {
  return [`${head('v', value)}:${key}`, `${head('k', key)}:${value}`];
}
