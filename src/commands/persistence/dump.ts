import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { deletionOf } from '../../execution/effects.ts';
import { keyAt } from '../../execution/key-specs.ts';
import type { Dataset } from '../../persistence/dataset.ts';
import { type AccessHistory, accessBits } from '../../persistence/rdb/access-history.ts';
import { Compressor } from '../../persistence/rdb/lzf.ts';
import { dumpValue, restoreValue } from '../../persistence/rdb/payload.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { Int64 } from '../../resp/numbers.ts';
import type { Argv } from '../../resp/request-parser.ts';
import type { Database } from '../../store/database.ts';
import type { ModuleTypes } from '../../store/types/module-value.ts';
import { int64, integer, Options } from '../arguments.ts';
import { absoluteExpiry, isAlreadyPast } from '../expiry-time.ts';
import { replyingOnFailure } from '../failure.ts';

interface RestoreOptions extends AccessHistory {
  replaces?: boolean;
  isAbsolute?: boolean;
}

function parseRestoreOptions(options: Options): RestoreOptions {
  const parsed: RestoreOptions = {};
  for (const word of options.words()) {
    if (word === 'REPLACE') {
      parsed.replaces = true;
    } else if (word === 'ABSTTL') {
      parsed.isAbsolute = true;
    } else if (word === 'IDLETIME' && parsed.frequency === undefined) {
      parsed.idleSeconds = integer(options.value());
      if (parsed.idleSeconds < 0) fail('ERR Invalid IDLETIME value, must be >= 0');
    } else if (word === 'FREQ' && parsed.idleSeconds === undefined) {
      parsed.frequency = integer(options.value());
      if (parsed.frequency < 0 || parsed.frequency > 255)
        fail('ERR Invalid FREQ value, must be >= 0 and <= 255');
    } else {
      fail(errors.syntax);
    }
  }
  return parsed;
}

function parseExpiry(
  context: CommandContext,
  text: string,
  { isAbsolute }: RestoreOptions,
): Int64 | undefined {
  const amount = int64(text);
  if (amount < 0) fail('ERR Invalid TTL value, must be >= 0');
  return amount === 0 ? undefined : absoluteExpiry(context, amount, isAbsolute ? 'PXAT' : 'PX', 'restore');
}

/** The new value would have expired already, so the old one simply goes. */
function deleteInstead({ db, settings, unit }: CommandContext, key: string): void {
  if (!db.delete(key)) return;
  unit.changed(key, 'generic', 'del');
  unit.replicate(deletionOf(key, settings['lazyfree-lazy-server-del']));
}

/** The payload is decoded into `scratch` first, so that a bad one replaces nothing. */
function restore(context: CommandContext, argv: Argv, scratch: Database, types: ModuleTypes): void {
  const { db, unit, keyspace } = context;
  const [, key, ttl, payload] = argv;
  const options = parseRestoreOptions(new Options(argv, 4));
  const exists = db.write(key) !== undefined;
  if (exists && !options.replaces) fail('BUSYKEY Target key name already exists.');
  const expiry = parseExpiry(context, ttl, options);
  const entry = restoreValue(payload, scratch, key, types);
  try {
    if (expiry !== undefined && isAlreadyPast(context, expiry)) return deleteInstead(context, key);
    entry.expiry = expiry;
    entry.access = accessBits(keyspace.access, options);
    // Metadata belongs to the key, so it outlasts the value.
    scratch.metadata.replace(key, db.metadata.of(key));
    db.moveIn(key, scratch, entry);
  } finally {
    scratch.table.delete(key);
    scratch.metadata.clear(key);
  }
  // The key that replaces another is new, but a primary's RESTORE may stand for any write to a module's value.
  if (exists && !context.client.isObeyed) unit.notify(key, 'new', 'new');
  unit.changed(key, 'generic', 'restore');
  if (expiry !== undefined && !options.isAbsolute)
    unit.replicate([...argv.with(2, String(expiry)), 'ABSTTL']);
}

export function dumpCommands({ keyspace, moduleTypes }: Dataset): CommandDeclaration[] {
  const compressor = new Compressor();
  const scratch = keyspace.createScratch();
  return [
    command('dump', {
      summary: "Returns a key's value as a payload for RESTORE.",
      syntax: 'key',
      arity: 2,
      flags: ['readonly'],
      keys: [keyAt(1, 'read')],
      run({ db, reply, settings }, [, key]) {
        const entry = db.read(key);
        if (entry === undefined) return reply.null();
        const dump = (): string =>
          dumpValue(entry, settings, settings.rdbcompression ? compressor : undefined);
        reply.bulk(replyingOnFailure('ERR the value cannot be dumped', dump));
      },
    }),

    command('restore', {
      summary: 'Creates a key from the payload of a DUMP.',
      syntax:
        'key ttl:integer serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds:integer] [FREQ frequency:integer]',
      arity: -4,
      flags: ['write', 'deny-oom'],
      categories: ['keyspace', 'dangerous'],
      keys: [keyAt(1, 'overwrite')],
      run(context, argv) {
        restore(context, argv, scratch, moduleTypes);
        context.reply.ok();
      },
    }),
  ];
}
