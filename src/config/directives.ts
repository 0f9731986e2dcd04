import { readFileSync } from 'node:fs';
import { messageOf } from '../resp/errors.ts';
import { splitWords } from '../resp/words.ts';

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

export function readConfigFile(path: string): Directive[] {
  let content: string;
  try {
    content = readFileSync(path, 'utf8');
  } catch (error) {
    throw new StartError(`${path}: cannot read the config file (${messageOf(error)}); check its path`);
  }
  return parseConfig(content, path);
}

export function parseConfig(content: string, source: string): Directive[] {
  return content.split('\n').flatMap((text, index) => {
    const trimmed = text.trim();
    if (trimmed === '' || trimmed.startsWith('#')) return [];
    const line = index + 1;
    const [name, ...words] = splitWords(trimmed) ?? [];
    if (name === undefined)
      throw new StartError(`${source}:${line}: a quote is not closed; close or escape it`);
    return [{ name: name.toLowerCase(), words, source, line }];
  });
}

/** `[file.conf] [--name value ...]`, as `valkey-server` takes them. The flags come after the file's lines. */
export function readCommandLine(args: readonly string[]): {
  file?: string;
  directives: Directive[];
} {
  const file = args[0]?.startsWith('--') ? undefined : args[0];
  const flags: { name: string; words: string[]; source: string }[] = [];
  for (const argument of args.slice(file === undefined ? 0 : 1)) {
    const last = flags.at(-1);
    if (argument.startsWith('--')) {
      const [name, ...words] = splitWords(argument.slice(2)) ?? [argument];
      flags.push({
        name: (name ?? '').toLowerCase(),
        words,
        source: 'command line',
      });
    } else if (last === undefined) {
      throw new StartError(`command line: "${argument}" follows the config file; write it as --name value`);
    } else {
      last.words.push(argument);
    }
  }
  return {
    file,
    directives: [...(file === undefined ? [] : readConfigFile(file)), ...flags],
  };
}
