// The three ways that data leaves a server, each played into a new one.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { detachedLink } from '../execution/client.ts';
import { decodeUtf8 } from '../resp/bytes.ts';
import { DiscardingSink } from '../resp/reply-sink.ts';
import { RequestParser } from '../resp/request-parser.ts';
import type { ServerOptions } from '../server/api.ts';
import { EmbeddedServer } from '../server/embedded.ts';
import type { Server } from '../server/server.ts';
import { digestKey } from '../store/digest.ts';
import { FakeClock } from './fake-clock.ts';

/** A copy's clock is behind, so a command that replicates verbatim and reads the time shows up. */
const CLOCK_SKEW_MS = 1000;
const MOST_KEYS_NAMED = 5;

/** All that a server has replicated since it was empty, as RESP. */
export interface History {
  readonly aof: string;
  readonly replicas: string;
}

interface Route {
  readonly name: string;
  readonly config?: ServerOptions['config'];
  beforeStart?(dir: string): void;
  afterStart?(copy: Server): void;
}

/** Throws unless each copy has the data of `original`. `options` starts a server like it, and `folder` is scratch space. */
export async function checkCopies(
  original: Server,
  history: History,
  options: ServerOptions,
  folder: string,
): Promise<void> {
  const expected = digestsOf(original);
  const snapshotDir = mkdtempSync(join(folder, 'snapshot-'));
  original.durability.persistence.saveTo(join(snapshotDir, 'dump.rdb'));
  const routes: Route[] = [
    { name: 'a replica', afterStart: (copy) => follow(copy, history.replicas) },
    {
      name: 'an AOF replay',
      config: { appendonly: true, appendfilename: 'appendonly.aof' },
      beforeStart: (dir) => writeFileSync(join(dir, 'appendonly.aof'), history.aof, 'latin1'),
    },
    { name: 'a snapshot reload', config: { dir: snapshotDir, dbfilename: 'dump.rdb' } },
  ];
  const problems: string[] = [];
  for (const { name, config, beforeStart, afterStart } of routes) {
    const dir = mkdtempSync(join(folder, 'copy-'));
    beforeStart?.(dir);
    const copyOptions = {
      ...options,
      listen: false,
      dir,
      config: { ...options.config, appendonly: false, ...config },
    };
    const { parts: copy } = await EmbeddedServer.start(
      copyOptions,
      new FakeClock(original.core.clock.now() - CLOCK_SKEW_MS),
    );
    try {
      afterStart?.(copy);
      const keys = differences(expected, digestsOf(copy));
      if (keys.length > 0) problems.push(`${name} differs in ${describe(keys)}`);
    } finally {
      await copy.shutdown.stop({ save: false, force: true });
    }
  }
  if (problems.length > 0) throw new Error(problems.join('; '));
}

function follow({ core }: Server, stream: string): void {
  Object.assign(core.conditions, { isReplica: true, primaryLinkUp: true });
  const primary = core.clients.createHidden('primary', detachedLink(new DiscardingSink()));
  const parser = new RequestParser({ maxBulkLength: stream.length, authenticated: true });
  parser.feed(stream);
  for (let argv = parser.next(); argv !== undefined; argv = parser.next())
    core.executor.submit(primary, argv);
}

/** By the name that a message gives the key. */
function digestsOf({ core: { keyspace } }: Server): Map<string, string> {
  return new Map(
    keyspace.databases.flatMap((db) =>
      [...db.table].map(({ key }): [string, string] => [
        `${JSON.stringify(key)} (db ${db.id})`,
        digestKey(db, key),
      ]),
    ),
  );
}

function differences(expected: Map<string, string>, found: Map<string, string>): string[] {
  return [...new Set([...expected.keys(), ...found.keys()])]
    .filter((key) => expected.get(key) !== found.get(key))
    .sort();
}

function describe(keys: readonly string[]): string {
  const more = keys.length > MOST_KEYS_NAMED ? ` and ${keys.length - MOST_KEYS_NAMED} more` : '';
  return decodeUtf8(keys.slice(0, MOST_KEYS_NAMED).join(', ')) + more;
}
