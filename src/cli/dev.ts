// graftkv dev: a server that reloads a module whenever one of its files is saved.
import { existsSync, type FSWatcher, statSync, watch } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Modules } from '../host/modules.ts';
import { messageOf } from '../resp/errors.ts';
import { positionsIn, withCodeFrame } from './code-frame.ts';
import { serve } from './serve.ts';
import { UsageError } from './usage-error.ts';

/** An editor's save is often several events. */
const QUIET_MS = 30;
const DEV_FLAGS = ['--enable-module-command', 'local', '--enable-debug-command', 'local', '--save', ''];

class Reloader {
  private name: string | undefined;
  private files = new Set<string>();
  /** Folders are watched, since many editors save by replacing the file. */
  private readonly watchers = new Map<string, FSWatcher>();
  private timer: NodeJS.Timeout | undefined;
  private latest: Promise<void> = Promise.resolve();
  private isBroken = false;

  constructor(
    private readonly modules: Modules,
    private readonly path: string,
    private readonly args: readonly string[],
  ) {}

  /** Also at start, before the data loads, since that may need the module. */
  async update(): Promise<void> {
    const { modules, path } = this;
    const loaded = modules.all.find(({ name }) => name === this.name);
    try {
      const module = await (loaded ? modules.reload(loaded.name, path) : modules.load(path, this.args));
      this.name = module.name;
      this.isBroken = false;
      this.watch(module.source.bundle?.files ?? []);
    } catch (error) {
      const message = messageOf(error);
      this.isBroken = true;
      this.watch([...this.files, path, ...positionsIn(message).map(({ file }) => file)]);
      console.error(
        `${withCodeFrame(message)}\n${loaded ? 'The last version is still running.' : 'Nothing is loaded yet.'} Save to try again.`,
      );
    }
  }

  private watch(files: readonly string[]): void {
    this.files = new Set(files.filter((file) => !file.includes('node_modules') && existsSync(file)));
    for (const file of this.files) {
      const folder = statSync(file).isDirectory() ? file : dirname(file);
      if (this.watchers.has(folder)) continue;
      const watcher = watch(folder, (_, name) => this.notice(join(folder, name ?? '')));
      this.watchers.set(
        folder,
        watcher.on('error', () => this.watchers.delete(folder)),
      );
    }
  }

  /** After a failure the cure may be in a file that no bundle has held yet. */
  private notice(file: string): void {
    if (!this.files.has(file) && !(this.isBroken && /\.([cm]?[jt]s|json)$/.test(file))) return;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.latest = this.latest.then(() => this.update());
    }, QUIET_MS);
  }
}

/** `FILE [arg ...] [--inspect[=port]] [--name value ...]` */
export async function runDev(allArgs: readonly string[]): Promise<void> {
  const inspect = allArgs.find((argument) => /^--inspect(=\d+)?$/.test(argument));
  const [file, ...rest] = allArgs.filter((argument) => argument !== inspect);
  if (file === undefined || !existsSync(file)) {
    throw new UsageError(
      `${file === undefined ? 'dev needs a module' : `there is no ${file}`}; write graftkv dev FILE`,
    );
  }
  if (inspect !== undefined)
    (await import('node:inspector')).open(Number(inspect.split('=')[1] ?? 9229), '127.0.0.1');
  const firstFlag = rest.findIndex((argument) => argument.startsWith('--'));
  const flags = firstFlag < 0 ? [] : rest.splice(firstFlag);
  await serve([...DEV_FLAGS, ...flags], ({ modules }) => new Reloader(modules, resolve(file), rest).update());
}
