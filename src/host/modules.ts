import { isDeepStrictEqual } from 'node:util';
import type { ModuleDefinition } from 'graftkv/module';
import type { Core } from '../execution/core.ts';
import type { Persistence } from '../persistence/persistence.ts';
import { decodeUtf8 } from '../resp/bytes.ts';
import { CommandError, messageOf } from '../resp/errors.ts';
import type { Scripting } from '../scripting/scripting.ts';
import { HostedModule } from './hosted-module.ts';
import { explain, ModuleInstance, type ModuleSource, stackOf } from './instance.ts';
import { readModule } from './loading/source.ts';
import { swap } from './reload.ts';
import { Runtime } from './runtime.ts';
import { SharedApis } from './shared-apis.ts';

/** A path, a folder or a package's name; or a definition that has been checked. */
export type ModuleOrigin = string | ModuleDefinition;

/**
 * The modules that are loaded. Each method throws an error whose message gives the cause, and then has
 * changed nothing.
 */
export class Modules {
  readonly runtime: Runtime;
  private readonly byName = new Map<string, HostedModule>();
  /** With the retired versions that still have blocked clients, and those still loading. */
  private readonly present = new Set<HostedModule>();
  private readonly sharedApis = new SharedApis();
  private isClosed = false;

  constructor(
    private readonly core: Core,
    scripting: Scripting,
    persistence: () => Persistence,
  ) {
    this.runtime = new Runtime(core, scripting, persistence);
    // After the listeners of the modules themselves, and not in the middle of their code.
    core.events.once('shutdown', () => queueMicrotask(() => this.close()));
    core.config.supplyModules(() =>
      this.all.flatMap(({ source: { path }, args }) => (path === undefined ? [] : [{ path, args }])),
    );
    core.info.add('Modules', () =>
      Object.fromEntries(this.all.map((module, i) => [`module#${i}`, this.describe(module)])),
    );
  }

  get all(): ModuleInstance[] {
    return [...this.byName.values()].map(({ instance }) => instance);
  }

  /** `configs` holds values for its settings, by full name. */
  async load(
    origin: ModuleOrigin,
    args: readonly string[],
    configs: ReadonlyMap<string, string> = new Map(),
  ): Promise<ModuleInstance> {
    const source = await this.read(origin);
    const checkName = (): void => {
      if (this.byName.has(source.definition.name))
        throw new Error(
          `a module named ${source.definition.name} is loaded already; MODULE RELOAD replaces it`,
        );
    };
    checkName();
    return this.stage(source, args, configs, (module) => {
      checkName();
      const unknown = [...configs.keys()].find((name) => !module.configs.current.has(name));
      if (unknown !== undefined) throw new Error(`the module has no setting named ${unknown}`);
      module.instance.checkRegistrations(undefined);
      module.instance.activate();
      this.announce(module, 'loaded');
    });
  }

  /** From `origin`, or from where it came. */
  async reload(name: string, origin?: ModuleOrigin): Promise<ModuleInstance> {
    const { path, definition } = this.named(name).instance.source;
    const source = await this.read(origin ?? path ?? definition);
    if (source.definition.name !== name)
      throw new Error(`that is module ${source.definition.name}, not ${name}`);
    const old = this.named(name);
    const configs = old.configs.current;
    return this.stage(source, old.instance.args, configs, (next) => {
      if (this.byName.get(name) !== old) throw new Error('it was unloaded or reloaded meanwhile');
      if (!isDeepStrictEqual(configs, old.configs.current)) {
        throw new Error('its settings were changed meanwhile; try again');
      }
      this.checkApisKept(old.instance, next.instance);
      this.core.unit.run(() => swap(this.runtime, old, next));
      this.announce(next, 'reloaded');
      this.clearFromAof(
        name,
        old.types.some((type) => !this.runtime.types.has(type.name)),
      );
    });
  }

  /** Call it inside a unit. */
  unload(name: string): void {
    const module = this.named(name);
    const { instance, host } = module;
    if (this.usersOf(instance.exported, name).length > 0) {
      throw new Error(
        'the module exports APIs used by other modules. Please unload them first and try again',
      );
    }
    if (module.types.length > 0) {
      throw new Error("the module exports one or more module-side data types, can't unload");
    }
    const versions = [...this.present].filter((each) => each.instance.name === name);
    if (versions.some((each) => each.instance.hasBlockedClients)) {
      throw new Error('the module has blocked clients. Please wait for them to be unblocked and try again');
    }
    const { scripting } = this.runtime;
    scripting.checkIdle();
    const unloading = instance.source.definition.onUnload?.(host);
    // An async one is too late to refuse.
    instance.guard('onUnload', () => unloading);
    for (const engine of module.engines) scripting.removeEngine(engine, true);
    instance.dispose();
    this.removeUsersOf(name);
    this.announce(module, 'unloaded');
    this.clearFromAof(
      name,
      module.engines.some((engine) => engine.hasCompiledLibrary),
    );
  }

  /** For a server that is stopping. Nothing replicates. */
  private close(): void {
    this.isClosed = true;
    for (const module of [...this.present].reverse()) module.close();
  }

  /** Logs an exception that nothing caught, under the name of the module whose code is on its stack. */
  reportStray(error: unknown, kind: string): void {
    const stack = stackOf(error);
    const instances = [...this.present].map(({ instance }) => instance);
    const culprit = instances.findLast(({ source }) => source.bundle?.stacks.locate(stack));
    if (culprit !== undefined) return culprit.report(error, kind);
    // Node's own errors, and what is no `Error`, have no module on their stack.
    const suspects = new Set(instances.filter(({ source }) => source.bundle).map(({ name }) => name));
    const hint = suspects.size === 0 ? '' : ` (it may come from module ${[...suspects].join(' or ')})`;
    this.core.log.error(stack === '' ? {} : { err: { stack } }, `${kind}: ${messageOf(error)}${hint}`);
  }

  private named(name: string): HostedModule {
    const module = this.byName.get(name);
    if (module === undefined) throw new Error('no such module with that name');
    return module;
  }

  private async read(origin: ModuleOrigin): Promise<ModuleSource> {
    return typeof origin === 'string'
      ? readModule(origin, [this.core.settings.dir, process.cwd()])
      : { definition: origin };
  }

  /** Runs `onLoad`, and then `commit` with no turn of the event loop in between. */
  private async stage(
    source: ModuleSource,
    args: readonly string[],
    configs: ReadonlyMap<string, string>,
    commit: (module: HostedModule) => void,
  ): Promise<ModuleInstance> {
    const instance = new ModuleInstance(source, args, this.core.log);
    const module = new HostedModule(this.runtime, instance, this.sharedApis, configs);
    this.present.add(module);
    instance.cleanups.add(() => this.present.delete(module));
    let hasLoaded = false;
    try {
      await source.definition.onLoad(module.host, [...args]);
      hasLoaded = true;
      if (this.isClosed) throw new Error('the server is shutting down');
      commit(module);
      return instance;
    } catch (error) {
      if (hasLoaded) module.close();
      else instance.dispose();
      if (!this.byName.has(instance.name)) this.removeUsersOf(instance.name);
      if (!hasLoaded) instance.report(error, 'onLoad');
      const cause =
        error instanceof CommandError
          ? decodeUtf8(error.message).replace(/^ERR /, '')
          : explain(error, source.bundle);
      if (hasLoaded) instance.log.warn(`module ${instance.name} was refused: ${cause}`);
      throw new Error(cause, { cause: error });
    }
  }

  private announce(module: HostedModule, phase: 'loaded' | 'reloaded' | 'unloaded'): void {
    const { name, version } = module.instance.source.definition;
    if (phase === 'unloaded') this.byName.delete(name);
    else this.byName.set(name, module);
    if (module.instance.source.path !== undefined || phase !== 'loaded')
      module.instance.log.info({ version }, `module ${name} ${phase}`);
    this.core.events.emit('module', phase, name, version);
  }

  private removeUsersOf(name: string): void {
    const { clients, access } = this.core;
    for (const user of new Set([...clients].map((client) => client.user))) {
      if (user !== undefined && this.runtime.userOwners.get(user) === name) access.users.remove(user);
    }
  }

  /** Starts a rewrite if the AOF holds what only the code that has just gone could replay. */
  private clearFromAof(name: string, hadData: boolean): void {
    const hadCommands = this.runtime.selfReplicated.delete(name);
    const { aof } = this.runtime.persistence();
    if ((hadCommands || hadData) && aof.state !== 'off') aof.scheduleRewrite();
  }

  private checkApisKept(old: ModuleInstance, next: ModuleInstance): void {
    for (const api of old.exported) {
      const [user] = next.exported.has(api) ? [] : this.usersOf([api], old.name);
      if (user !== undefined)
        throw new Error(`the new version lacks the API ${api}, which module ${user} uses`);
    }
  }

  /** The other modules that use any of `apis`. */
  private usersOf(apis: Iterable<string>, owner: string): string[] {
    const isUser = ({ name, imported }: ModuleInstance): boolean =>
      name !== owner && [...apis].some((api) => imported.has(api));
    return this.all.filter(isUser).map(({ name }) => name);
  }

  private describe({ name, source, exported, imported }: ModuleInstance): string {
    const using = new Set([...imported].map((api) => this.sharedApis.ownerOf(api)));
    const relations = `usedby=[${this.usersOf(exported, name).join('|')}],using=[${[...using].join('|')}]`;
    const { version, apiVersion = 1 } = source.definition;
    return `name=${name},ver=${version},api=${apiVersion},${relations}`;
  }
}
