// The list of the AOF's files, a line each: `file appendonly.aof.1.base.rdb seq 1 type b`.
import { meaningfulLines } from '../../config/text-file.ts';
import { decodeUtf8, encodeUtf8 } from '../../resp/bytes.ts';
import { quoteWord, splitWords } from '../../resp/words.ts';

export interface AofPart {
  readonly name: string;
  /** Bases and increments are numbered apart. */
  readonly sequence: number;
}

export interface Manifest {
  /** The data as of the last rewrite. */
  readonly base?: AofPart;
  /** The commands since, oldest first. */
  readonly increments: readonly AofPart[];
  /** Files that a rewrite has replaced, and that were not deleted yet. */
  readonly history?: readonly AofPart[];
}

/** Base, increment or history. */
type PartType = 'b' | 'i' | 'h';

/** Its message gives the line and the cause. */
export class ManifestError extends Error {}

/** In the order that they load. */
export function partsOf({ base, increments }: Manifest): AofPart[] {
  return base === undefined ? [...increments] : [base, ...increments];
}

/** As latin1 bytes. */
export function formatManifest(manifest: Manifest): string {
  const lines = partsOf(manifest).map((part) => {
    const name = encodeUtf8(part.name);
    const word = /^[!#-&(-[\]-~]+$/.test(name) ? name : quoteWord(name);
    return `file ${word} seq ${part.sequence} type ${part === manifest.base ? 'b' : 'i'}\n`;
  });
  return lines.join('');
}

export function parseManifest(text: string): Manifest {
  const byType: Record<PartType, AofPart[]> = { b: [], i: [], h: [] };
  for (const { number, bytes } of meaningfulLines(text)) {
    const refuse = (cause: string): never => {
      throw new ManifestError(`line ${number} ${cause}`);
    };
    const { type, ...part } = parseLine(bytes, refuse);
    const previous = byType[type].at(-1);
    if (type === 'b' && previous !== undefined) refuse('names a second base');
    if (type === 'i' && part.sequence <= (previous?.sequence ?? 0)) refuse('is out of sequence');
    byType[type].push(part);
  }
  if (byType.b.length + byType.i.length === 0) throw new ManifestError('it names no file');
  return { base: byType.b.at(0), increments: byType.i, history: byType.h };
}

/** A line is names and values in turn. Names that we do not know are for later versions. */
function parseLine(line: string, refuse: (cause: string) => never): AofPart & { type: PartType } {
  const words = splitWords(line) ?? refuse('has a quote that is not closed');
  const fields = new Map<string, string>();
  for (let i = 0; i + 1 < words.length; i += 2) fields.set(words[i].toLowerCase(), words[i + 1]);
  const [name = '', sequence = '', type] = ['file', 'seq', 'type'].map((field) => fields.get(field));
  if (!/^[^/\\\0]+$/.test(name)) refuse('needs the name of a file in the same folder');
  if (!/^[1-9]\d{0,14}$/.test(sequence)) refuse('needs a seq of 1 or more');
  if (type !== 'b' && type !== 'i' && type !== 'h') return refuse('needs a type of b, i or h');
  return { name: decodeUtf8(name), sequence: Number(sequence), type };
}
