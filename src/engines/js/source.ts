import { createRequire, SourceMap } from 'node:module';
import type { TransformFailure, TransformResult } from 'esbuild';

/** JavaScript to run, and the way back to what its author wrote. */
export interface Source {
  readonly code: string;
  /** `user_script` or `user_function`. */
  readonly file: string;
  /** Lines and columns count from 1. */
  authorsLine(line: number, column: number): number;
}

export type Language = (code: string, file: string) => Source;

export function javascript(code: string, file: string): Source {
  // An unfinished script fails on the line that closes its wrapper.
  return {
    code,
    file,
    authorsLine: (line) => Math.min(line, code.split('\n').length),
  };
}

/** Strips the types. They are not checked. */
export function typescript(code: string, file: string): Source {
  const transformed = stripTypes(code, file);
  return {
    code: transformed.code,
    file,
    authorsLine(line, column) {
      const origin = new SourceMap(JSON.parse(transformed.map)).findEntry(line - 1, column - 1);
      return 'originalLine' in origin ? origin.originalLine + 1 : line;
    },
  };
}

function stripTypes(code: string, file: string): TransformResult {
  const esbuild: typeof import('esbuild') = createRequire(import.meta.url)('esbuild');
  try {
    return esbuild.transformSync(code, {
      loader: 'ts',
      target: 'es2023',
      sourcemap: true,
      sourcesContent: false,
    });
  } catch (error) {
    if (!isTransformFailure(error)) throw error;
    const [{ text, location }] = error.errors;
    throw new Error(`${file}:${location?.line ?? 1}: ${text}`);
  }
}

function isTransformFailure(error: unknown): error is TransformFailure {
  return (
    error instanceof Error && 'errors' in error && Array.isArray(error.errors) && error.errors.length > 0
  );
}

/** The author's line in the innermost frame of a QuickJS stack trace that is the author's. */
export function lineInStack(source: Source, stack: string): number | undefined {
  const found = new RegExp(`[( ]${source.file}:(\\d+)(?::(\\d+))?`).exec(stack);
  return found ? source.authorsLine(Number(found[1]), Number(found[2] ?? 1)) : undefined;
}
