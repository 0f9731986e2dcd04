// COMMAND DOCS, which `redis-cli` builds its hints from. The arguments are read from a declaration's `syntax`.
import type { Command } from '../../execution/command.ts';
import { encodeUtf8 } from '../../resp/bytes.ts';
import { StatusSet, type Structure } from '../structure.ts';

export interface ArgumentDoc {
  name: string;
  /** `string`, `key` and the like, or `pure-token`, `oneof` or `block`. */
  type: string;
  token?: string;
  isOptional?: boolean;
  isRepeated?: boolean;
  /** The token is written again with each repeat. */
  repeatsToken?: boolean;
  parts?: ArgumentDoc[];
}

const PIECES = /\.\.\.|[[\]<>|]|(?:(?!\.\.\.)[^\s[\]<>|])+/g;
const TYPED_NAME = /^(.+):(key|integer|double|pattern|unix-time|string)$/;

/** Any text gives some result, since a module's `syntax` may be anything. */
export function parseSyntax(syntax: string): ArgumentDoc[] {
  const choices = readChoices((syntax.match(PIECES) ?? []).values());
  return choices.length === 1 ? choices[0] : [oneOf(choices)];
}

/** The sequences between bars, up to the bracket that closes them. */
function readChoices(pieces: IterableIterator<string>): ArgumentDoc[][] {
  const choices: ArgumentDoc[][] = [[]];
  for (
    let next = pieces.next();
    !next.done && next.value !== ']' && next.value !== '>';
    next = pieces.next()
  ) {
    const piece = next.value;
    const sequence = choices[choices.length - 1];
    const last = sequence.at(-1);
    if (piece === '|') choices.push([]);
    else if (piece === '[' || piece === '<') sequence.push(readGroup(pieces, piece === '['));
    else if (piece !== '...') sequence.push(readWord(piece));
    else if (last !== undefined) last.isRepeated = true;
  }
  return choices.map(attachTokens);
}

function readGroup(pieces: IterableIterator<string>, isOptional: boolean): ArgumentDoc {
  const content = oneOf(readChoices(pieces));
  // Dots after the group repeat all of it, and dots inside it only what they follow.
  return { ...content, isOptional: isOptional || content.isOptional, repeatsToken: !content.isRepeated };
}

function readWord(word: string): ArgumentDoc {
  if (!/[a-z]/.test(word)) return { name: word.toLowerCase(), type: 'pure-token', token: word };
  const [, name = word, type = word === 'key' ? 'key' : 'string'] = TYPED_NAME.exec(word) ?? [];
  return { name, type };
}

/** `EX seconds` is one argument, with a token. */
function attachTokens(sequence: readonly ArgumentDoc[]): ArgumentDoc[] {
  const joined: ArgumentDoc[] = [];
  for (const argument of sequence) {
    const last = joined.at(-1);
    const takesToken = argument.token === undefined && !argument.isOptional;
    if (takesToken && last?.type === 'pure-token' && !last.isOptional && !last.isRepeated) {
      joined[joined.length - 1] = { ...argument, token: last.token, repeatsToken: false };
    } else {
      joined.push(argument);
    }
  }
  return joined;
}

function oneOf(choices: readonly ArgumentDoc[][]): ArgumentDoc {
  return group(
    'oneof',
    choices.map((sequence) => group('block', sequence)),
  );
}

function group(type: 'oneof' | 'block', parts: ArgumentDoc[]): ArgumentDoc {
  if (parts.length === 1) return parts[0];
  return { name: parts.map(({ name }) => name).join(type === 'oneof' ? '-or-' : '-'), type, parts };
}

function describeArgument(argument: ArgumentDoc): Structure {
  const { name, type, token, parts, isOptional, isRepeated, repeatsToken } = argument;
  const flags = [
    isOptional && 'optional',
    isRepeated && 'multiple',
    isRepeated && token && repeatsToken && 'multiple_token',
  ];
  const present = flags.filter((flag) => typeof flag === 'string');
  return {
    name,
    type,
    display_text: parts === undefined ? name : undefined,
    token,
    flags: present.length > 0 ? new StatusSet(present) : undefined,
    arguments: parts?.map(describeArgument),
  };
}

function describeCommand({ declaration, parent, group: family, subcommands }: Command): Structure {
  const { summary, syntax } = declaration;
  return {
    summary: encodeUtf8(summary),
    group: family,
    module: (parent?.declaration ?? declaration).module,
    arguments: syntax ? parseSyntax(encodeUtf8(syntax)).map(describeArgument) : undefined,
    subcommands: subcommands && documentationOf(subcommands.values()),
  };
}

export function documentationOf(commands: Iterable<Command>): Structure {
  return new Map([...commands].map((command) => [command.name, describeCommand(command)]));
}
