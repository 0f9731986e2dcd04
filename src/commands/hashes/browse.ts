// The commands that read fields without knowing their names.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandContext } from '../../execution/context.ts';
import { keyAt } from '../../execution/key-specs.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { type HashField, hashType } from '../../store/types/hash.ts';
import { Options } from '../arguments.ts';
import { parsePickCount, pickAtRandom } from '../random-picks.ts';
import { parseCursor, parseScanOptions, replyWithPage } from '../scan-options.ts';

function readAll(name: string, summary: string, part: 'field' | 'value' | 'both'): CommandDeclaration {
  return command(name, {
    summary,
    syntax: 'key',
    arity: 2,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, [, key]) {
      const hash = db.view(key, hashType);
      if (part === 'both') reply.map(hash?.size ?? 0);
      else reply.array(hash?.size ?? 0);
      for (const { field, value } of hash ?? []) {
        if (part !== 'value') reply.bulk(field);
        if (part !== 'field') reply.bulk(value);
      }
    },
  });
}

function sendRandomFields(context: CommandContext, argv: Argv): void {
  const { db, reply } = context;
  const { count, withValues } = parsePickCount(argv, 'WITHVALUES');
  const hash = db.view(argv[1], hashType);
  if (!hash?.size) return reply.array(0);
  const picks = pickAtRandom<HashField>(context, hash, count, {
    nameOf: ({ field }) => field,
    sizeOf: ({ field, value }) => field.length + (withValues ? value.length : 0),
  });
  const isPaired = withValues && reply.protocol === 3;
  reply.array(withValues && !isPaired ? 2 * picks.count : picks.count);
  for (const { field, value } of picks.elements) {
    if (isPaired) reply.array(2);
    reply.bulk(field);
    if (withValues) reply.bulk(value);
  }
}

export const browseCommands = [
  readAll('hgetall', 'Returns all the fields and values of a hash.', 'both'),
  readAll('hkeys', 'Returns all the fields of a hash.', 'field'),
  readAll('hvals', 'Returns all the values of a hash.', 'value'),

  command('hlen', {
    summary: 'Counts the fields of a hash.',
    syntax: 'key',
    arity: 2,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1)],
    run({ db, reply }, [, key]) {
      reply.integer(db.view(key, hashType)?.size ?? 0);
    },
  }),

  command('hrandfield', {
    summary: 'Returns fields of a hash at random. A negative count allows repeats.',
    syntax: 'key [count:integer [WITHVALUES]]',
    arity: -2,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run(context, argv) {
      if (argv.length > 2) return sendRandomFields(context, argv);
      const hash = context.db.view(argv[1], hashType);
      context.reply.bulkOrNull(hash?.size ? hash.random().field : undefined);
    },
  }),

  command('hscan', {
    summary: 'Walks the fields of a hash, a few at a time.',
    syntax: 'key cursor:integer [MATCH pattern:pattern] [COUNT count:integer] [NOVALUES]',
    arity: -3,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    run({ db, reply }, argv) {
      const start = parseCursor(argv[2]);
      const hash = db.view(argv[1], hashType);
      if (hash === undefined) return replyWithPage(reply, 0, []);
      const { count, matches, namesOnly } = parseScanOptions(new Options(argv, 3), 'NOVALUES');
      const { fields, cursor } = hash.scan(start, count);
      const items = fields
        .filter(({ field }) => matches(field))
        .flatMap(({ field, value }) => (namesOnly ? [field] : [field, value]));
      replyWithPage(reply, cursor, items);
    },
  }),
];
