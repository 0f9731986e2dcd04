import { existsSync, statSync } from 'node:fs';
import { dirname, isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { BuildFailure, BuildOptions, Message, Plugin, PluginBuild } from 'esbuild';
import { messageOf } from '../../resp/errors.ts';
import type { BundledCode } from './evaluate.ts';
import { readSource, sourceEncodings } from './source-encodings.ts';
import { StackMapper } from './stack-mapper.ts';

/** esbuild's own words speak of an output format, which the author did not choose. */
const TOP_LEVEL_AWAIT = 'a module cannot use await at its top level; make onLoad async, and await there';

/** A module that does not compile. The message is `file:line:column: cause`. */
export class BundleError extends Error {
  constructor(readonly problems: readonly Message[]) {
    super(problems.slice(0, 3).map(describeProblem).join('; '));
  }
}

/** A module's file with all that it imports, as one CommonJS function. */
export class Bundle implements BundledCode {
  readonly filename: string;
  readonly stacks: StackMapper;

  constructor(
    readonly entry: string,
    readonly code: string,
    /** Every source file in it. */
    readonly files: readonly string[],
  ) {
    this.filename = `${entry}.bundle.js`;
    this.stacks = new StackMapper(this.filename, code);
  }
}

/** Bundles a file, a folder or an npm package. A relative one is looked for in each of `folders` in turn. */
export async function buildBundle(specifier: string, folders: readonly string[]): Promise<Bundle> {
  const esbuild = await import('esbuild');
  const entry = await locate(specifier, folders, esbuild.build);
  const folder = dirname(entry);
  try {
    const { outputFiles, metafile } = await esbuild.build({
      ...COMMON_OPTIONS,
      entryPoints: [entry],
      absWorkingDir: folder,
      outfile: `${entry}.bundle.js`,
      format: 'cjs',
      target: `node${process.versions.node}`,
      sourcemap: 'inline',
      metafile: true,
      define: {
        'import.meta.url': JSON.stringify(pathToFileURL(entry).href),
        'import.meta.filename': JSON.stringify(entry),
        'import.meta.dirname': JSON.stringify(folder),
      },
      // `compileFunction` has no `import()`, so each becomes a `require`.
      supported: { 'dynamic-import': false },
      external: ['graftkv/module'],
      plugins: [sourceEncodings, nativeAddons],
    });
    const files = Object.keys(metafile.inputs).map((path) => resolve(folder, path));
    return new Bundle(entry, outputFiles[0].text, files);
  } catch (error) {
    if (!isBuildFailure(error)) throw error;
    for (const { location } of error.errors) if (location) location.file = resolve(folder, location.file);
    throw new BundleError(error.errors);
  }
}

const COMMON_OPTIONS = {
  bundle: true,
  write: false,
  platform: 'node',
  logLevel: 'silent',
} as const satisfies BuildOptions;

/** An addon cannot be bundled. It is required by its full path, since its importer may be in another folder. */
const nativeAddons: Plugin = {
  name: 'native-addons',
  setup(build) {
    build.onResolve({ filter: /\.node$/ }, ({ path, resolveDir }) => {
      if (!path.startsWith('.')) return { path, external: true };
      const file = resolve(resolveDir, path);
      // `./index.node` may also stand for `./index.node.js`.
      return existsSync(`${file}.js`) && !existsSync(file) ? undefined : { path: file, external: true };
    });
  },
};

async function locate(
  specifier: string,
  folders: readonly string[],
  build: typeof import('esbuild').build,
): Promise<string> {
  const path = folders.map((folder) => resolve(folder, specifier)).find((each) => existsSync(each));
  if (/\.(so|dylib|dll)$/.test(specifier))
    throw new Error(`${specifier} is a C module; see docs/porting-from-c.md`);
  if (path !== undefined && statSync(path).isFile()) return path;
  const requests = requestsFor(specifier, path, folders);
  let entry = '';
  // esbuild knows `main`, `exports` and `index.ts`, and gives its resolver only to a plugin.
  const resolver = {
    name: 'locate',
    setup: (plugin: PluginBuild): void =>
      plugin.onStart(async () => {
        for (const [request, resolveDir] of requests) {
          entry ||= (await plugin.resolve(request, { kind: 'import-statement', resolveDir })).path;
        }
      }),
  };
  await build({ ...COMMON_OPTIONS, stdin: { contents: '' }, plugins: [resolver] });
  if (isAbsolute(entry)) return entry;
  if (path !== undefined)
    throw new Error(`${path} has no index.ts, index.js or package.json that names an entry`);
  throw new Error(
    `${specifier} is not a file, a folder or a package installed in ${[...new Set(folders)].join(' or ')}`,
  );
}

/** A folder's `exports` apply only when it is asked for by its package's name, from inside. */
function requestsFor(
  specifier: string,
  path: string | undefined,
  folders: readonly string[],
): [string, string][] {
  if (path === undefined) return folders.map((folder) => [specifier, folder]);
  const { name, exports } = readManifest(resolve(path, 'package.json'));
  return [[exports === undefined || !name ? path : name, path]];
}

function readManifest(path: string): { name?: string; exports?: unknown } {
  try {
    return existsSync(path) ? { ...JSON.parse(readSource(path)) } : {};
  } catch (error) {
    throw new Error(`${path}: ${messageOf(error)}`);
  }
}

function isBuildFailure(error: unknown): error is BuildFailure {
  return error instanceof Error && 'errors' in error;
}

function describeProblem({ location, text }: Message): string {
  const cause = text.startsWith('Top-level await') ? TOP_LEVEL_AWAIT : text;
  return location === null ? cause : `${location.file}:${location.line}:${location.column + 1}: ${cause}`;
}
