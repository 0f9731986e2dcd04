import { existsSync } from 'node:fs';
import { readSource } from '../host/loading/source-encodings.ts';

const LINES_AROUND = 2;
/** A path is absolute, and may hold spaces. */
const POSITION = /((?:[A-Z]:\\|\/)[^():;]*?):(\d+):(\d+)/g;

/** The source files that a message points into. */
export function positionsIn(message: string): { file: string; line: number; column: number }[] {
  return [...message.matchAll(POSITION)]
    .map(([, file, line, column]) => ({ file, line: Number(line), column: Number(column) }))
    .filter(({ file }) => existsSync(file));
}

/** `message`, followed by the code around the first position that it names. */
export function withCodeFrame(message: string): string {
  const [position] = positionsIn(message);
  if (position === undefined) return message;
  const { file, line, column } = position;
  const width = String(line + LINES_AROUND).length;
  const frame = readSource(file)
    .split(/\r?\n/)
    .flatMap((text, index) => {
      if (Math.abs(index + 1 - line) > LINES_AROUND) return [];
      const row =
        `${index + 1 === line ? '>' : ' '} ${String(index + 1).padStart(width)} | ${text}`.trimEnd();
      const caret = `  ${' '.repeat(width)} | ${text.slice(0, column - 1).replace(/[^\t]/g, ' ')}^`;
      return index + 1 === line ? [row, caret] : [row];
    });
  return `${message}\n\n${frame.join('\n')}\n`;
}
