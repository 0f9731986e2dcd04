// Scans and iteration, for the keyspace and for the fields of one key.
import { ReplyError, type ScanOptions, type ScanPosition } from 'graftkv/module';
import { matchesGlob } from '../../store/glob.ts';
import { typeNameOf } from '../../store/types/index.ts';
import type { Codec } from '../codec.ts';
import type { ModuleContext } from '../context.ts';

const DEFAULT_COUNT = 10;
const ITERATION_BATCH = 128;

/** Reads one page from the store. Undefined stands for a missing key. */
export type PageReader<Item> = (
  cursor: number,
  count: number,
) => { items: readonly Item[]; cursor: number } | undefined;

export function scanPage<Item>(
  codec: Codec,
  { cursor = '0', match, count = DEFAULT_COUNT }: ScanOptions,
  read: PageReader<Item>,
  nameOf: (item: Item) => string,
): [items: Item[], position: ScanPosition] {
  if (!/^\d{1,20}$/.test(cursor)) throw new ReplyError('invalid cursor');
  if (!(count >= 1)) throw new RangeError("a scan's count is at least 1");
  const pattern = match === undefined ? undefined : codec.encode(match);
  const page = read(Number(cursor), count) ?? { items: [], cursor: 0 };
  const items = page.items.filter((item) => pattern === undefined || matchesGlob(pattern, nameOf(item)));
  return [items, { cursor: String(page.cursor), done: page.cursor === 0 }];
}

/** Every item of every page. The collection is looked up anew for each page, so it may change in between. */
export function* eachScanned<Item>(read: PageReader<Item>): IterableIterator<Item> {
  for (let page = read(0, ITERATION_BATCH); page !== undefined; page = read(page.cursor, ITERATION_BATCH)) {
    yield* page.items;
    if (page.cursor === 0) return;
  }
}

function keyPages(ctx: ModuleContext, dbIndex: number): PageReader<string> {
  return (start, count) => {
    ctx.checkLive();
    const { entries, cursor } = ctx.runtime.core.keyspace.databases[dbIndex].table.scan(start, count);
    return { items: entries.map(({ key }) => key), cursor };
  };
}

function holds(ctx: ModuleContext, dbIndex: number, key: string, type: string | undefined): boolean {
  ctx.checkLive();
  const entry = ctx.runtime.core.keyspace.databases[dbIndex].peek(key);
  return (
    entry !== undefined && (type === undefined || typeNameOf(entry).toLowerCase() === type.toLowerCase())
  );
}

export function scanKeys(
  ctx: ModuleContext,
  options: ScanOptions & { type?: string },
): ScanPosition & { keys: string[] } {
  const { codec, dbIndex } = ctx;
  const [keys, position] = scanPage(codec, options, keyPages(ctx, dbIndex), (key) => key);
  return { ...position, keys: codec.decodeAll(keys.filter((key) => holds(ctx, dbIndex, key, options.type))) };
}

export function* eachKey(
  ctx: ModuleContext,
  dbIndex: number,
  { match, type }: { match?: string; type?: string },
): IterableIterator<string> {
  const pattern = ctx.codec.encode(match ?? '*');
  for (const key of eachScanned(keyPages(ctx, dbIndex))) {
    if (matchesGlob(pattern, key) && holds(ctx, dbIndex, key, type)) yield ctx.codec.decode(key);
  }
}
