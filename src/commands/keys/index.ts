import { type CommandDeclaration, command, family } from '../../execution/command.ts';
import { keyAt, keysFrom } from '../../execution/key-specs.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { typeNameOf } from '../../store/types/index.ts';
import { expiryCommands } from './expiry.ts';
import { movingCommands } from './moving.ts';
import { objectCommand } from './object.ts';
import { searchCommands } from './search.ts';
import { sortCommands } from './sort.ts';

function countKeys(argv: Argv, counts: (key: string) => boolean): number {
  let count = 0;
  for (let i = 1; i < argv.length; i++) if (counts(argv[i])) count++;
  return count;
}

function deletion(name: string, flags: CommandDeclaration['flags']): CommandDeclaration {
  return command(name, {
    summary: 'Deletes keys. Memory is freed in the background, whatever their size.',
    syntax: 'key...',
    arity: -2,
    flags,
    keys: [keysFrom(1, {}, 'remove')],
    run({ db, reply, unit }, argv) {
      const deleted = countKeys(argv, (key) => {
        if (!db.delete(key)) return false;
        unit.changed(key, 'generic', 'del');
        return true;
      });
      reply.integer(deleted);
    },
  });
}

export const keyCommands = family('generic', [
  deletion('del', ['write']),
  deletion('unlink', ['write', 'fast']),

  command('exists', {
    summary: 'Counts the given keys that exist.',
    syntax: 'key...',
    arity: -2,
    flags: ['readonly', 'fast'],
    keys: [keysFrom(1, {})],
    run({ db, reply }, argv) {
      reply.integer(countKeys(argv, (key) => db.inspect(key) !== undefined));
    },
  }),

  command('touch', {
    summary: 'Marks keys as just used, and counts those that exist.',
    syntax: 'key...',
    arity: -2,
    flags: ['readonly', 'fast'],
    keys: [keysFrom(1, {})],
    run({ db, keyspace, reply }, argv) {
      const touched = countKeys(argv, (key) => {
        // Not `read`, which CLIENT NO-TOUCH would keep from touching.
        const entry = db.inspect(key);
        if (entry !== undefined) entry.access = keyspace.access.touched(entry.access);
        return entry !== undefined;
      });
      reply.integer(touched);
    },
  }),

  command('type', {
    summary: "Returns the type of a key's value.",
    syntax: 'key',
    arity: 2,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1)],
    run({ db, reply }, [, key]) {
      const entry = db.inspect(key);
      reply.status(entry === undefined ? 'none' : typeNameOf(entry));
    },
  }),

  ...expiryCommands,
  ...movingCommands,
  ...searchCommands,
  ...sortCommands,
  objectCommand,
]);
