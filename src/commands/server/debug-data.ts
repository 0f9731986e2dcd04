// The DEBUG subcommands that look at the data, or make some.
import type { CommandContext } from '../../execution/context.ts';
import type { Core } from '../../execution/core.ts';
import { dumpValue } from '../../persistence/rdb/payload.ts';
import { errors, fail } from '../../resp/errors.ts';
import { digestKey, digestKeyspace } from '../../store/digest.ts';
import type { Entry } from '../../store/entry.ts';
import { matchesGlob } from '../../store/glob.ts';
import { encodingOf } from '../../store/types/index.ts';
import { ChunkChain } from '../../store/types/list-chain.ts';
import { count } from '../arguments.ts';
import { checkStringLength } from '../strings/ranges.ts';
import type { DebugSubcommand } from './debug.ts';

/** What DUMP puts around a value: its type, the format's version and a checksum. */
const PAYLOAD_FRAME = 1 + 2 + 8;
const GLOB_TRIALS = 100_000;
const GLOB_CHARACTERS = '*?[]^-\\ab';

function describeChain(chain: ChunkChain, { settings }: CommandContext): Record<string, string | number> {
  const chunks = [...chain.chunks()].length;
  return {
    ql_nodes: chunks,
    ql_avg_node: (chain.length / chunks).toFixed(2),
    ql_listpack_max: settings['list-max-listpack-size'],
    ql_compressed: 0,
    ql_uncompressed_size: chain.size,
  };
}

function describe(context: CommandContext, entry: Entry): string {
  const { keyspace, settings } = context;
  const { boxed } = entry;
  keyspace.access.tick();
  const facts = {
    at: `0x${entry.address.toString(16)}`,
    refcount: 1,
    encoding: encodingOf(entry, settings),
    serializedlength: dumpValue(entry, settings).length - PAYLOAD_FRAME,
    lru: entry.access,
    lru_seconds_idle: keyspace.access.idleSeconds(entry.access),
    ...(boxed instanceof ChunkChain ? describeChain(boxed, context) : {}),
  };
  return ['Value', ...Object.entries(facts).map((fact) => fact.join(':'))].join(' ');
}

function populate(
  context: CommandContext,
  [countText, prefix = 'key', sizeText = '0']: readonly string[],
): void {
  const { db, unit, client } = context;
  const [keys, size] = [count(countText), count(sizeText)];
  checkStringLength(context, size);
  for (let i = 0; i < keys; i++) {
    const key = `${prefix}:${i}`;
    if (db.write(key) !== undefined) continue;
    const value = `value:${i}`;
    db.setString(key, size === 0 ? value : value.slice(0, size).padEnd(size, '\0'));
    unit.invalidate(key, db.id, client);
  }
}

function randomGlobText(): string {
  const pick = (): string => GLOB_CHARACTERS[Math.floor(Math.random() * GLOB_CHARACTERS.length)];
  return Array.from({ length: Math.random() * 32 }, pick).join('');
}

export function dataDebugSubcommands({ conditions }: Pick<Core, 'conditions'>): DebugSubcommand[] {
  return [
    {
      name: 'object',
      summary: 'Shows how a value is stored, even if its key is past its time.',
      syntax: 'key',
      run(context, [key]) {
        context.reply.status(describe(context, context.db.table.find(key) ?? fail(errors.noSuchKey)));
      },
    },
    {
      name: 'digest',
      summary: "Returns a fingerprint of all the data. It equals another graftkv's, never Valkey's.",
      run: ({ reply, keyspace }) => reply.status(digestKeyspace(keyspace)),
    },
    {
      name: 'digest-value',
      summary: 'Returns a fingerprint of what each key holds.',
      syntax: '[key...]',
      run({ db, reply }, keys) {
        const digests = keys.map((key) => digestKey(db, key));
        reply.array(digests.length);
        for (const digest of digests) reply.status(digest);
      },
    },
    {
      name: 'populate',
      summary: 'Creates the strings prefix:0, prefix:1 and so on, which reach no AOF or replica.',
      syntax: 'count [prefix [size]]',
      run(context, args) {
        if (conditions.loading) fail(errors.loading);
        populate(context, args);
        context.reply.ok();
      },
    },
    {
      name: 'stringmatch-len',
      summary: 'Tries the glob matcher on random patterns.',
      run({ reply }) {
        for (let i = 0; i < GLOB_TRIALS; i++) matchesGlob(randomGlobText(), randomGlobText());
        reply.status('Apparently Valkey did not crash: test passed');
      },
    },
  ];
}
