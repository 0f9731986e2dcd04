import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Settings } from '../../config/settings/index.ts';
import { decodeTextFile } from '../../config/text-file.ts';
import { messageOf } from '../../resp/errors.ts';
import { exists, replaceFile, setAside, syncFolder, TEMPORARY_PREFIX, withoutFreeing } from '../files.ts';
import { type AofPart, formatManifest, type Manifest, parseManifest, partsOf } from './manifest.ts';

const PART_SUFFIX = /^\.\d+\.(base|incr)\.(rdb|aof)$/;

/** The AOF's folder. Its manifest changes in one step, and only ever names files that are there. */
export class AofFolder {
  readonly path: string;
  manifest: Manifest = { increments: [] };
  private readonly prefix: string;

  /** Reads the manifest, if there is one. It throws if that is damaged. */
  constructor(settings: Settings) {
    this.path = resolve(settings.dir, settings.appenddirname);
    this.prefix = settings.appendfilename;
    try {
      if (exists(this.manifestPath))
        this.manifest = parseManifest(decodeTextFile(readFileSync(this.manifestPath)));
    } catch (cause) {
      throw new Error(`${this.manifestPath}: cannot load it: ${messageOf(cause)}`, { cause });
    }
  }

  /** The paths of the files to load, in order. */
  get files(): string[] {
    return this.hasSingleFile ? [this.singleFile] : partsOf(this.manifest).map((part) => this.pathOf(part));
  }

  pathOf({ name }: AofPart): string {
    return join(this.path, name);
  }

  sizeOf(parts: readonly AofPart[]): number {
    return parts.reduce((sum, part) => sum + statSync(this.pathOf(part)).size, 0);
  }

  nextBase(): AofPart {
    const sequence = (this.manifest.base?.sequence ?? 0) + 1;
    return { name: `${this.prefix}.${sequence}.base.rdb`, sequence };
  }

  nextIncrement(): AofPart {
    const sequence = (this.manifest.increments.at(-1)?.sequence ?? 0) + 1;
    return { name: `${this.prefix}.${sequence}.incr.aof`, sequence };
  }

  create(): void {
    if (mkdirSync(this.path, { recursive: true }) !== undefined) syncFolder(dirname(this.path));
  }

  /** Makes `manifest` the AOF, and deletes the files that only the old one names. */
  commit(manifest: Manifest): void {
    const old = [...partsOf(this.manifest), ...(this.manifest.history ?? [])];
    replaceFile(this.manifestPath, (file) =>
      file.writeNow([Buffer.from(formatManifest(manifest), 'latin1')]),
    );
    this.manifest = manifest;
    const kept = new Set(partsOf(manifest).map(({ name }) => name));
    for (const { name } of old) if (!kept.has(name)) this.remove(name);
  }

  /** Once it has loaded: takes in the single file of a server before Redis 7, and drops what a crash left. */
  tidy(): void {
    this.create();
    if (this.hasSingleFile) {
      // The manifest comes first, so that a crash between the two steps is recognised.
      const base = { name: this.prefix, sequence: 1 };
      this.commit({ base, increments: [] });
      renameSync(this.singleFile, this.pathOf(base));
      for (const folder of [this.path, dirname(this.path)]) syncFolder(folder);
    }
    for (const name of readdirSync(this.path)) {
      if (name.startsWith(TEMPORARY_PREFIX) && name.endsWith('.tmp')) this.remove(name);
    }
  }

  /**
   * A manifest that is lost, or has lost its base or its increments, starts their numbers again, and would write
   * over the files that are there. Returns their new paths.
   */
  setAsideUnlisted(): string[] {
    const { base, increments } = this.manifest;
    const listed = new Set(partsOf(this.manifest).map(({ name }) => name));
    const isAtRisk = (name: string): boolean => {
      const kind = name.startsWith(this.prefix) && PART_SUFFIX.exec(name.slice(this.prefix.length))?.[1];
      return kind === 'base' ? base === undefined : kind === 'incr' && increments.length === 0;
    };
    return readdirSync(this.path)
      .filter((name) => isAtRisk(name) && !listed.has(name))
      .map((name) => join(this.path, name))
      .filter((path) => statSync(path).size > 0)
      .map((path) => setAside(path, 'unlisted'));
  }

  private get manifestPath(): string {
    return join(this.path, `${this.prefix}.manifest`);
  }

  private get singleFile(): string {
    return join(dirname(this.path), this.prefix);
  }

  private get hasSingleFile(): boolean {
    const isMissing = (part: AofPart): boolean => part.name === this.prefix && !exists(this.pathOf(part));
    return partsOf(this.manifest).every(isMissing) && exists(this.singleFile);
  }

  private remove(name: string): void {
    const path = join(this.path, name);
    try {
      withoutFreeing(path, () => rmSync(path, { force: true }));
    } catch {
      // A file that no manifest names only takes up room.
    }
  }
}
