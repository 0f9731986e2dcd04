import { locationOf, StartError } from '../config/directives.ts';
import js from '../engines/js/index.ts';
import lua from '../engines/lua/index.ts';
import type { Core } from '../execution/core.ts';
import type { ModuleOrigin, Modules } from '../host/modules.ts';
import { messageOf } from '../resp/errors.ts';

export interface InitialModule {
  readonly origin: ModuleOrigin;
  readonly args: readonly string[];
}

/** Loads the engines, the modules of `loadmodule`, and an embedder's, in that order. Throws a `StartError`. */
export async function loadInitialModules(
  { config, settings }: Pick<Core, 'config' | 'settings'>,
  modules: Modules,
  embedded: readonly InitialModule[],
): Promise<void> {
  const load = async ({ origin, args }: InitialModule, where: string): Promise<void> => {
    try {
      await modules.load(origin, args);
    } catch (error) {
      const name = typeof origin === 'string' ? origin : origin.name;
      throw new StartError(`${where}: cannot load module ${name}: ${messageOf(error)}`, { cause: error });
    }
  };
  for (const origin of [lua, js]) await load({ origin, args: [] }, 'built-in modules');
  for (const { path, args } of settings.loadmodule)
    await load({ origin: path, args }, config.locate('loadmodule') ?? '');
  for (const module of embedded) await load(module, 'modules');
  for (const directive of config.unclaimed.values()) {
    const cure = 'load its module with loadmodule, or correct or remove it';
    throw new StartError(`${locationOf(directive)}: no module has a setting "${directive.name}"; ${cure}`);
  }
}
