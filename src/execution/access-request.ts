import { type AccessRequest, READS, WRITES } from '../acl/selector.ts';
import { parseInt64 } from '../resp/numbers.ts';
import type { Argv } from '../resp/request-parser.ts';
import type { Command } from './command.ts';
import { NO_AUTH } from './flags.ts';
import { isWriteAccess, type KeyAccess } from './key-specs.ts';

/** A key's access, in the terms of ACL's key patterns. */
function useOf(access: readonly KeyAccess[]): number {
  return (access.includes('read') ? READS : 0) | (isWriteAccess(access) ? WRITES : 0);
}

/** What ACL must allow for `argv` to run in database `db`, one of `databaseCount`. */
export function accessRequest(
  command: Command,
  argv: Argv,
  db: number,
  databaseCount: number,
): AccessRequest {
  const keys = (command.keysIn(argv) ?? [])
    .filter(({ access }) => !access.includes('not-key'))
    .map(({ index, access }) => ({ key: argv[index], use: useOf(access) }));
  const { categories } = command;
  const usesData =
    keys.length > 0 || categories.has('keyspace') || categories.has('read') || categories.has('write');
  return {
    command: command.flags & NO_AUTH ? undefined : command,
    firstArgument: argv[1],
    databases: namedDatabases(command, argv, db, databaseCount) ?? (usesData ? [db] : []),
    keys,
    channels: command.declaration.findChannels?.(argv) ?? [],
  };
}

/** For the few commands that reach beyond the selected database. A bad number is the command's to refuse. */
function namedDatabases({ name }: Command, argv: Argv, db: number, count: number): number[] | undefined {
  const numbers = (words: Argv): number[] =>
    words.map((word) => Number(parseInt64(word))).filter((index) => index >= 0 && index < count);
  switch (name) {
    case 'select':
    case 'swapdb':
      return numbers(argv.slice(1));
    case 'move':
      return [db, ...numbers([argv[2]])];
    case 'copy':
      return [db, ...numbers(argv.filter((_, i) => i > 3 && argv[i - 1].toUpperCase() === 'DB'))];
    case 'flushall':
      return Array.from({ length: count }, (_, index) => index);
    default:
      return undefined;
  }
}
