// The commands that find keys without knowing their names.
import { command } from '../../execution/command.ts';
import { globMatcher } from '../../store/glob.ts';
import { typeNameOf } from '../../store/types/index.ts';
import { Options } from '../arguments.ts';
import { HeapBudget } from '../heap-budget.ts';
import { parseCursor, parseScanOptions, replyWithPage } from '../scan-options.ts';

/** On a replica, expired keys stay, and all of them may be expired. */
const MOST_RANDOM_TRIES = 100;

export const searchCommands = [
  command('scan', {
    summary: 'Walks the keys, a few at a time.',
    syntax: 'cursor:integer [MATCH pattern:pattern] [COUNT count:integer] [TYPE type]',
    arity: -2,
    flags: ['readonly', 'walks-keys'],
    run({ db, reply }, argv) {
      const start = parseCursor(argv[1]);
      const { count, matches, type } = parseScanOptions(new Options(argv, 2), 'TYPE');
      const { entries, cursor } = db.table.scan(start, count);
      const keys = entries
        .filter(
          (entry) => matches(entry.key) && (type === undefined || typeNameOf(entry).toLowerCase() === type),
        )
        .map(({ key }) => key)
        .filter((key) => db.peek(key) !== undefined);
      replyWithPage(reply, cursor, keys);
    },
  }),

  command('keys', {
    summary: 'Returns all the keys that match a pattern.',
    syntax: 'pattern:pattern',
    arity: 2,
    flags: ['readonly'],
    categories: ['keyspace', 'dangerous'],
    run({ db, reply, unit }, [, pattern]) {
      const keys: string[] = [];
      const budget = new HeapBudget();
      const matches = globMatcher(pattern);
      for (const { key, expiry } of db.table) {
        if (matches(key) && (expiry === undefined || expiry >= unit.now)) keys.push(budget.hold(key));
      }
      reply.bulks(keys);
    },
  }),

  command('randomkey', {
    summary: 'Returns a key at random.',
    arity: 1,
    flags: ['readonly', 'walks-keys'],
    run({ db, reply }) {
      for (let fruitless = 0; ; ) {
        const { size } = db;
        const key = db.table.random()?.key;
        if (key === undefined || db.peek(key) !== undefined) return reply.bulkOrNull(key);
        if (db.size >= size && ++fruitless === MOST_RANDOM_TRIES) return reply.bulk(key);
      }
    },
  }),
];
