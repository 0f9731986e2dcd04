import { inListedOrder } from '../../acl/catalog.ts';
import { type Command, type CommandDeclaration, command } from '../../execution/command.ts';
import type { CommandTable } from '../../execution/command-table.ts';
import { maskOf, reportedFlags } from '../../execution/flags.ts';
import { type KeyReference, type KeySpec, legacyRange, reportedAccess } from '../../execution/key-specs.ts';
import { errors, fail } from '../../resp/errors.ts';
import type { ReplySink } from '../../resp/reply-sink.ts';
import type { Argv } from '../../resp/request-parser.ts';
import { matchesGlob } from '../../store/glob.ts';
import { keyword } from '../arguments.ts';
import { container } from '../container.ts';
import { replyWithStructure, SetOf, StatusSet, type Structure } from '../structure.ts';
import { documentationOf } from './command-docs.ts';

const FLAGS = ['allow-loading', 'allow-stale'] as const;

function describeKeySpec({ begin, find, access }: KeySpec): Structure {
  const unknown = { type: 'unknown', spec: {} };
  const search =
    typeof begin === 'object'
      ? { type: 'keyword', spec: { keyword: begin.keyword, startfrom: begin.startFrom } }
      : { type: 'index', spec: { index: begin } };
  const keys =
    find === 'unknown'
      ? unknown
      : 'countAt' in find
        ? { type: 'keynum', spec: { keynumidx: find.countAt, firstkey: find.first, keystep: find.step } }
        : { type: 'range', spec: { lastkey: find.last, keystep: find.step, limit: find.limit } };
  return {
    flags: new StatusSet(reportedAccess(access)),
    begin_search: begin === 'unknown' ? unknown : search,
    find_keys: keys,
  };
}

function describe({
  name,
  arity,
  flags,
  categories,
  subcommands,
  declaration: { keys = [] },
}: Command): Structure {
  const { range, movable } = legacyRange(keys);
  return [
    name,
    arity,
    new StatusSet([...reportedFlags(flags), ...(movable ? ['movablekeys'] : [])]),
    ...range,
    new StatusSet(inListedOrder(categories).map((category) => `@${category}`)),
    new SetOf([]),
    new SetOf(keys.map(describeKeySpec)),
    subcommands === undefined ? new SetOf([]) : [...subcommands.values()].map(describe),
  ];
}

function describeAll(table: CommandTable, reply: ReplySink): void {
  replyWithStructure(reply, [...table.commands.values()].map(describe));
}

/** The filter of COMMAND LIST, from the arguments after it. */
function parseFilter(args: Argv): (candidate: Command) => boolean {
  if (args.length === 0) return () => true;
  if (args.length !== 3) fail(errors.syntax);
  keyword(args[0], ['FILTERBY']);
  const wanted = args[2].toLowerCase();
  switch (keyword(args[1], ['MODULE', 'ACLCAT', 'PATTERN'])) {
    case 'MODULE':
      return (candidate) => (candidate.parent ?? candidate).declaration.module?.toLowerCase() === wanted;
    case 'ACLCAT':
      return ({ categories }) => categories.has(wanted);
    case 'PATTERN':
      return ({ name }) => matchesGlob(wanted, name);
  }
}

function keysOf(table: CommandTable, argv: Argv): KeyReference[] {
  const target = table.find(argv) ?? fail('ERR Invalid command specified');
  const { keys = [], findKeys } = target.declaration;
  if (findKeys === undefined && keys.every(({ access }) => access.includes('not-key'))) {
    fail('ERR The command has no key arguments');
  }
  if (!target.accepts(argv.length)) fail('ERR Invalid number of arguments specified for command');
  const found = target.keysIn(argv) ?? [];
  const mayHaveNone = (target.flags & maskOf('no-mandatory-keys')) !== 0;
  return found.length > 0 || mayHaveNone ? found : fail('ERR Invalid arguments specified for command');
}

export function commandCommand(table: CommandTable): CommandDeclaration {
  const shared = { flags: FLAGS, categories: ['connection'] };
  return container(
    'command',
    { ...shared, summary: 'Describes every command.', run: ({ reply }) => describeAll(table, reply) },
    [
      command('count', {
        ...shared,
        summary: 'Counts the commands.',
        arity: 2,
        run: ({ reply }) => reply.integer(table.commands.size),
      }),

      command('info', {
        ...shared,
        summary: 'Describes some commands, or all.',
        syntax: '[command-name...]',
        arity: -2,
        run({ reply }, [, , ...names]) {
          if (names.length === 0) return describeAll(table, reply);
          const found = names.map((name) => table.getByFullName(name));
          replyWithStructure(
            reply,
            found.map((each) => (each === undefined ? null : describe(each))),
          );
        },
      }),

      command('docs', {
        ...shared,
        summary: 'Returns the summary and the arguments of some commands, or all.',
        syntax: '[command-name...]',
        arity: -2,
        run({ reply }, [, , ...names]) {
          const found = names.flatMap((name) => table.getByFullName(name) ?? []);
          replyWithStructure(reply, documentationOf(names.length === 0 ? table.commands.values() : found));
        },
      }),

      command('list', {
        ...shared,
        summary: 'Lists the names of the commands and subcommands.',
        syntax: '[FILTERBY <MODULE module-name | ACLCAT category | PATTERN pattern:pattern>]',
        arity: -2,
        run({ reply }, [, , ...args]) {
          const listed = table.all().filter(parseFilter(args));
          reply.bulks(listed.map(({ name }) => name));
        },
      }),

      command('getkeysandflags', {
        ...shared,
        summary: 'Returns the keys in a command line, with what it does to each.',
        syntax: 'command [arg...]',
        arity: -3,
        run({ reply }, [, , ...argv]) {
          const keys = keysOf(table, argv).map(({ index, access }) => [
            argv[index],
            new StatusSet(reportedAccess(access)),
          ]);
          replyWithStructure(reply, keys);
        },
      }),

      command('getkeys', {
        ...shared,
        summary: 'Returns the keys in a command line.',
        syntax: 'command [arg...]',
        arity: -3,
        run({ reply }, [, , ...argv]) {
          reply.bulks(keysOf(table, argv).map(({ index }) => argv[index]));
        },
      }),
    ],
  );
}
