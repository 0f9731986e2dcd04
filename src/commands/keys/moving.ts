// The commands that give a value another key or database.
import { type CommandDeclaration, command } from '../../execution/command.ts';
import { keyAt } from '../../execution/key-specs.ts';
import type { Unit } from '../../execution/unit.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { Database } from '../../store/database.ts';
import { databaseIndex, Options } from '../arguments.ts';

/** Runs `store`, which fills `key`. To listeners, a key that takes another's name is a new key too. */
function storeAsNew(unit: Unit, db: Database, key: string, store: () => void): void {
  const isTaken = db.peek(key) !== undefined;
  store();
  if (isTaken) unit.notify(key, 'new', 'new', db.id);
}

function rename(name: string, replaces: boolean): CommandDeclaration {
  return command(name, {
    summary: replaces
      ? 'Renames a key, replacing any key of the new name.'
      : 'Renames a key if the new name is free.',
    syntax: 'key newkey:key',
    arity: 3,
    flags: replaces ? ['write'] : ['write', 'fast'],
    keys: [keyAt(1, 'read', 'delete'), keyAt(2, replaces ? 'overwrite' : 'create')],
    run({ db, reply, unit }, [, key, newKey]) {
      const entry = db.write(key) ?? fail(errors.noSuchKey);
      const proceeds = key !== newKey && (replaces || db.write(newKey) === undefined);
      if (proceeds) {
        storeAsNew(unit, db, newKey, () => db.moveIn(newKey, db, entry));
        unit.changed(key, 'generic', 'rename_from');
        unit.changed(newKey, 'generic', 'rename_to');
      }
      if (replaces) reply.ok();
      else reply.integer(Number(proceeds));
    },
  });
}

export const movingCommands = [
  rename('rename', true),
  rename('renamenx', false),

  command('move', {
    summary: 'Moves a key to another database.',
    syntax: 'key db:integer [REPLACE]',
    arity: -3,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'read', 'update')],
    run({ db, keyspace, reply, unit }, argv) {
      const [, key, index] = argv;
      const options = new Options(argv, 3);
      const replaces = options.accept('REPLACE');
      if (options.remaining > 0) fail(errors.syntax);
      const target = keyspace.databases[databaseIndex(keyspace, index)];
      if (target === db) fail(errors.sameObject);
      const entry = db.write(key);
      const isTaken = entry !== undefined && target.write(key) !== undefined;
      if (entry === undefined || (isTaken && !replaces)) return reply.integer(0);
      if (isTaken) {
        target.delete(key);
        unit.replicate(['DEL', key], target.id);
      }
      target.moveIn(key, db, entry);
      unit.changed(key, 'generic', 'move_from');
      unit.changed(key, 'generic', 'move_to', target.id);
      unit.replicateAs('MOVE', key, index);
      reply.integer(1);
    },
  }),

  command('copy', {
    summary: 'Copies a value to another key.',
    syntax: 'source:key destination:key [DB destination-db:integer] [REPLACE]',
    arity: -3,
    flags: ['write', 'deny-oom'],
    keys: [keyAt(1, 'read'), keyAt(2, 'overwrite')],
    run({ db, keyspace, reply, unit }, argv) {
      const [, key, newKey] = argv;
      const options = new Options(argv, 3);
      let target = db;
      let replaces = false;
      for (const word of options.words()) {
        if (word === 'REPLACE') replaces = true;
        else if (word === 'DB') target = keyspace.databases[databaseIndex(keyspace, options.value())];
        else fail(errors.syntax);
      }
      if (target === db && key === newKey) fail(errors.sameObject);
      const entry = db.read(key);
      if (entry === undefined || (!replaces && target.write(newKey) !== undefined)) return reply.integer(0);
      storeAsNew(unit, target, newKey, () => target.copyIn(newKey, db, entry));
      unit.changed(newKey, 'generic', 'copy_to', target.id);
      reply.integer(1);
    },
  }),
];
