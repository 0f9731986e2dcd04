/** The ways in which editors save one text. Each must read as the plain one does. */
export function asPeopleSaveIt(text: string): Record<string, Buffer> {
  const crlf = text.replaceAll('\n', '\r\n');
  return {
    plain: Buffer.from(text),
    'byte-order mark': Buffer.from(`\ufeff${text}`),
    CRLF: Buffer.from(crlf),
    CR: Buffer.from(text.replaceAll('\n', '\r')),
    'UTF-16': Buffer.from(`\ufeff${crlf}`, 'utf16le'),
    'UTF-16, big-endian': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'UTF-16 with no mark': Buffer.from(text, 'utf16le'),
    'a Windows-1252 comment': Buffer.concat([
      Buffer.from("# caf\xe9 \x93d'or\n", 'latin1'),
      Buffer.from(text),
    ]),
    tabs: Buffer.from(text.replace(/^(\S+) (.*)/gm, '\t$1\t$2 \t')),
    capitals: Buffer.from(text.replace(/^\S+/gm, (word) => word.toUpperCase())),
    'no last newline': Buffer.from(text.trimEnd()),
  };
}
