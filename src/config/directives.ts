import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { messageOf } from '../resp/errors.ts';
import { splitWords } from '../resp/words.ts';
import { matchesGlob } from '../store/glob.ts';
import { textOf } from './config-text.ts';
import { decodeTextFile, meaningfulLines } from './text-file.ts';

const COMMAND_LINE = 'command line';

/** Why the server cannot start. Its message is the one line that the operator sees. */
export class StartError extends Error {}

/** One line of a config file, or one flag. */
export interface Directive {
  /** In lower case. */
  readonly name: string;
  readonly words: readonly string[];
  /** The file's path, or `command line`. */
  readonly source: string;
  readonly line?: number;
}

export function locationOf({ source, line }: Pick<Directive, 'source' | 'line'>): string {
  return line === undefined ? source : `${source}:${line}`;
}

/** A file's directives, with those of the files that it includes in their place. `-` is standard input. */
export function readConfigFile(path: string, includers: readonly Directive[] = []): Directive[] {
  const where = includers.length === 0 ? path : `${locationOf(includers[includers.length - 1])}: ${path}`;
  if (includers.some(({ source }) => resolve(source) === resolve(path))) {
    throw new StartError(`${where}: this file includes itself; remove the include`);
  }
  let content: Buffer;
  try {
    content = readFileSync(path === '-' ? 0 : path);
  } catch (error) {
    throw new StartError(`${where}: cannot read the config file (${messageOf(error)}); check its path`);
  }
  return withIncludes(parseConfig(decodeTextFile(content), path), includers);
}

/** `content` is latin1 bytes, as `decodeTextFile` gives them. */
export function parseConfig(content: string, source: string): Directive[] {
  return meaningfulLines(content).map(({ number: line, bytes, fault }) => {
    if (fault !== undefined) throw new StartError(`${source}:${line}: ${fault}`);
    const [name, ...words] = splitWords(bytes)?.map(textOf) ?? [];
    if (name === undefined)
      throw new StartError(`${source}:${line}: a quote is not closed; close or escape it`);
    return { name: name.toLowerCase(), words, source, line };
  });
}

function withIncludes(directives: readonly Directive[], includers: readonly Directive[]): Directive[] {
  return directives.flatMap((directive) => {
    if (directive.name !== 'include') return [directive];
    if (directive.words.length !== 1) {
      throw new StartError(`${locationOf(directive)}: include takes one path; put one with spaces in quotes`);
    }
    return includedPaths(directive).flatMap((path) => readConfigFile(path, [...includers, directive]));
  });
}

/** A relative path starts from the working folder, as in Valkey, or failing that from the including file's. */
function includedPaths({ words: [pattern], source }: Directive): string[] {
  const found = matchingPaths(pattern);
  if (isAbsolute(pattern) || found.some((path) => existsSync(path))) return found;
  return matchingPaths(join(dirname(source), pattern));
}

function matchingPaths(pattern: string): string[] {
  const [folder, name] = [dirname(pattern), basename(pattern)];
  if (!/[*?[]/.test(name)) return [pattern];
  let names: string[];
  try {
    names = readdirSync(folder);
  } catch {
    // A pattern may match nothing, so a `conf.d` need not be there.
    return [];
  }
  const matches = names.filter((each) => matchesGlob(name, each) && (each[0] !== '.' || name[0] === '.'));
  return matches.sort().map((each) => join(folder, each));
}

/** `[file.conf] [--name value ...]`, as `valkey-server` takes them. The flags come after the file's lines. */
export function readCommandLine(args: readonly string[]): { file?: string; directives: Directive[] } {
  const file = args[0]?.startsWith('--') ? undefined : args[0];
  const flags: { name: string; words: string[]; source: string }[] = [];
  for (const argument of args.slice(file === undefined ? 0 : 1)) {
    const last = flags.at(-1);
    if (argument.startsWith('--')) {
      const [name = '', ...words] = splitWords(argument.slice(2)) ?? [argument];
      flags.push({ name: name.toLowerCase(), words, source: COMMAND_LINE });
    } else if (last === undefined) {
      throw new StartError(
        `${COMMAND_LINE}: "${argument}" follows the config file; write it as --name value`,
      );
    } else {
      last.words.push(argument);
    }
  }
  return {
    file: file === undefined || file === '-' ? undefined : resolve(file),
    directives: [...(file === undefined ? [] : readConfigFile(file)), ...withIncludes(flags, [])],
  };
}
