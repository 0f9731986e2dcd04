import { type CommandDeclaration, command } from '../../execution/command.ts';
import type { Databases } from '../../execution/databases.ts';
import { errors, fail } from '../../resp/errors.ts';
import { databaseIndex, integerBetween, keyword } from '../arguments.ts';

function flush(databases: Databases, name: string, scope: 'selected' | 'all'): CommandDeclaration {
  return command(name, {
    summary:
      scope === 'all'
        ? 'Deletes every key of every database.'
        : 'Deletes every key of the selected database.',
    syntax: '[ASYNC | SYNC]',
    arity: -1,
    flags: ['write'],
    categories: ['keyspace', 'dangerous'],
    run({ client, reply, unit }, [, mode = 'SYNC', extra]) {
      if (extra !== undefined) fail(errors.syntax);
      keyword(mode, ['ASYNC', 'SYNC']);
      unit.counted(databases.flush(scope === 'all' ? undefined : client.dbIndex));
      reply.ok();
    },
  });
}

export function databaseCommands(databases: Databases): CommandDeclaration[] {
  return [
    flush(databases, 'flushdb', 'selected'),
    flush(databases, 'flushall', 'all'),

    command('dbsize', {
      summary: 'Counts the keys of the selected database.',
      arity: 1,
      flags: ['readonly', 'fast'],
      categories: ['keyspace'],
      run: ({ db, reply }) => reply.integer(db.size),
    }),

    command('swapdb', {
      summary: 'Swaps the contents of two databases.',
      syntax: 'index1:integer index2:integer',
      arity: 3,
      flags: ['write', 'fast'],
      categories: ['keyspace', 'dangerous'],
      run({ keyspace, reply, unit }, [, first, second]) {
        integerBetween(first, -(2 ** 31), 2 ** 31 - 1, 'ERR invalid first DB index');
        integerBetween(second, -(2 ** 31), 2 ** 31 - 1, 'ERR invalid second DB index');
        databases.swap(databaseIndex(keyspace, first), databaseIndex(keyspace, second));
        unit.counted();
        reply.ok();
      },
    }),
  ];
}
