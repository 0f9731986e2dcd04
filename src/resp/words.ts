// The quoting shared by inline commands, config files and the command-line client.

const ESCAPES: Readonly<Record<string, string>> = {
  n: '\n',
  r: '\r',
  t: '\t',
  b: '\b',
  a: '\x07',
};
const ESCAPE_LETTERS = new Map(Object.entries(ESCAPES).map(([letter, character]) => [character, letter]));
const SPACE = /[ \t\n\v\f\r]*/y;
const WORD =
  /([^ \t\n\r"']*)(?:"([^"\\]*(?:\\.[^"\\]*)*)"|'((?:\\'|\\(?!')|[^'\\])*)')?(?=[ \t\n\v\f\r]|$)/sy;

/** Splits a line at spaces outside quotes. Undefined if a quote is open, or closes in mid-word. */
export function splitWords(line: string): string[] | undefined {
  const words: string[] = [];
  for (let at = skipSpace(line, 0); at < line.length; at = skipSpace(line, WORD.lastIndex)) {
    WORD.lastIndex = at;
    const match = WORD.exec(line);
    if (match === null) return undefined;
    const [, bare, doubleQuoted = '', singleQuoted = ''] = match;
    words.push(bare + unescapeWord(doubleQuoted) + singleQuoted.replaceAll("\\'", "'"));
  }
  return words;
}

/** `bytes` in double quotes, in printable ASCII, as `splitWords` reads it back. */
export function quoteWord(bytes: string): string {
  const escaped = bytes.replace(/["\\]|[^ -~]/g, (character) => {
    if (character === '"' || character === '\\') return `\\${character}`;
    const hex = character.charCodeAt(0).toString(16).padStart(2, '0');
    return `\\${ESCAPE_LETTERS.get(character) ?? `x${hex}`}`;
  });
  return `"${escaped}"`;
}

function skipSpace(line: string, from: number): number {
  SPACE.lastIndex = from;
  SPACE.test(line);
  return SPACE.lastIndex;
}

function unescapeWord(quoted: string): string {
  return quoted.replace(/\\(?:x([\da-fA-F]{2})|(.))/gs, (_, hex: string | undefined, letter: string) =>
    hex === undefined ? (ESCAPES[letter] ?? letter) : String.fromCharCode(Number.parseInt(hex, 16)),
  );
}
