import { SourceMap } from 'node:module';
import { dirname, resolve } from 'node:path';

const MAP_MARKER = '//# sourceMappingURL=data:application/json;base64,';

/** Rewrites positions in a bundle as positions in the author's files. */
export class StackMapper {
  private readonly position: RegExp;
  private map: SourceMap | undefined = undefined;

  constructor(
    private readonly filename: string,
    private readonly code: string,
  ) {
    this.position = new RegExp(`${filename.replace(/\W/g, '\\$&')}:(\\d+):(\\d+)`, 'g');
  }

  rewrite(stack: string): string {
    return stack.replace(this.position, (whole, line, column) => this.original(line, column) ?? whole);
  }

  /** `file:line:column` of the innermost frame that is in this bundle. */
  locate(stack: string): string | undefined {
    const [match] = stack.matchAll(this.position);
    return match && this.original(match[1], match[2]);
  }

  private original(line: string, column: string): string | undefined {
    // Parsed at the first error: most modules never have one.
    this.map ??= new SourceMap(
      JSON.parse(
        Buffer.from(
          this.code.slice(this.code.lastIndexOf(MAP_MARKER) + MAP_MARKER.length),
          'base64',
        ).toString(),
      ),
    );
    const entry = this.map.findEntry(Number(line) - 1, Number(column) - 1);
    if (!('originalSource' in entry)) return undefined;
    const file = resolve(dirname(this.filename), unescapePath(entry.originalSource));
    return `${file}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
  }
}

/** A source map's paths are URLs. */
function unescapePath(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}
