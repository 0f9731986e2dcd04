import { type CommandDeclaration, type CommandSpec, command } from '../execution/command.ts';
import { fail } from '../resp/errors.ts';
import type { Argv } from '../resp/request-parser.ts';

/** A command that is a set of subcommands. It gets a HELP that is written from their declarations. */
export function container(
  name: string,
  spec: Omit<CommandSpec, 'arity' | 'subcommands'>,
  subcommands: readonly CommandDeclaration[],
): CommandDeclaration {
  const help = command('help', {
    summary: 'Lists the subcommands.',
    arity: 2,
    flags: ['allow-loading', 'allow-stale'],
    categories: spec.categories,
    run({ reply }) {
      const lines = helpLines(name, [...subcommands, help]);
      reply.array(lines.length);
      for (const line of lines) reply.status(line);
    },
  });
  const guarded = subcommands.map((subcommand) => ({ enabledBy: spec.enabledBy, ...subcommand }));
  return command(name, { ...spec, arity: spec.run === undefined ? -2 : -1, subcommands: [...guarded, help] });
}

export function helpLines(
  name: string,
  subcommands: readonly Pick<CommandDeclaration, 'name' | 'syntax' | 'summary'>[],
): string[] {
  return [
    `${name.toUpperCase()} <subcommand> [<arg> [value] [opt] ...]. Subcommands are:`,
    ...subcommands.flatMap(({ name: subcommand, syntax = '', summary }) => [
      `${subcommand.toUpperCase()} ${syntax.replace(/:[a-z-]+/g, '')}`.trim(),
      `    ${summary}`,
    ]),
  ];
}

/** For a subcommand with more arguments than its arity can rule out. */
export function failSubcommandSyntax([name, subcommand]: Argv): never {
  return fail(
    `ERR unknown subcommand or wrong number of arguments for '${subcommand}'. Try ${name.toUpperCase()} HELP.`,
  );
}
