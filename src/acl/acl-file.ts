// An ACL file has a line for each user: `user`, the name, and the rules. Words end at spaces, and quotes mean
// nothing, as in Valkey, except that a word which starts with a double quote is quoted as in a config file.
// No rule starts that way, so it is free to spell what could not otherwise be read back.
import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { decodeTextFile, meaningfulLines, replaceTextFile } from '../config/text-file.ts';
import { messageOf } from '../resp/errors.ts';
import { quoteWord, splitWords } from '../resp/words.ts';
import type { User } from './user.ts';
import { DeclarationError, type UserDeclaration } from './users.ts';

const WORD = /("[^"\\]*(?:\\.[^"\\]*)*")(?=[ \t]|$)|[^ \t]+/g;

/** Throws a `DeclarationError`. */
export function readAclFile(path: string): UserDeclaration[] {
  let content: Buffer;
  try {
    content = readFileSync(path);
  } catch (error) {
    throw new DeclarationError(`${path}: cannot read the ACL file (${messageOf(error)}); check its path`);
  }
  return parseAclFile(decodeTextFile(content), path);
}

export function parseAclFile(content: string, source: string): UserDeclaration[] {
  return meaningfulLines(content).map((line) => {
    const location = `${source}:${line.number}`;
    if (line.fault !== undefined) throw new DeclarationError(`${location}: ${line.fault}`);
    const words = [...line.bytes.matchAll(WORD)].map(
      ([word, quoted]) => (quoted && splitWords(quoted)?.[0]) ?? word,
    );
    const [keyword, name, ...rules] = words;
    if (keyword.toLowerCase() !== 'user' || name === undefined) {
      throw new DeclarationError(
        `${location}: a line should start with user keyword followed by the username`,
      );
    }
    return { name, rules, location };
  });
}

export function formatAclFile(users: readonly User[]): string {
  return users
    .map(({ name, profile }) => `user ${[name, ...profile.describe()].map(spell).join(' ')}\n`)
    .join('');
}

export function writeAclFile(path: string, users: readonly User[]): void {
  replaceTextFile(path, formatAclFile(users));
}

function spell(word: string): string {
  // A pattern that ends in a parenthesis would seem to close its selector.
  const isPlain = !/^"|^$|\) /.test(word) && !word.endsWith('\x1a') && isUtf8(Buffer.from(word, 'latin1'));
  return isPlain ? word : quoteWord(word);
}
