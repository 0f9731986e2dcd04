import type { ModuleDefinition } from 'graftkv/module';
import { locationOf, StartError } from '../config/directives.ts';
import js from '../engines/js/index.ts';
import lua from '../engines/lua/index.ts';
import type { Core } from '../execution/core.ts';
import type { ModuleOrigin, Modules } from '../host/modules.ts';
import { messageOf } from '../resp/errors.ts';

export const BUILT_IN_MODULES: readonly ModuleDefinition[] = [lua, js];

export interface InitialModule {
  readonly origin: ModuleOrigin;
  readonly args: readonly string[];
}

/** Loads the engines, the modules of `loadmodule`, and an embedder's, in that order. Throws a `StartError`. */
export async function loadInitialModules(
  { config }: Pick<Core, 'config'>,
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
  for (const origin of BUILT_IN_MODULES) await load({ origin, args: [] }, 'built-in modules');
  for (const directive of config.directivesOf('loadmodule')) {
    const [path, ...args] = directive.words;
    await load({ origin: path, args }, locationOf(directive));
  }
  for (const module of embedded) await load(module, 'options.modules');
  for (const directive of config.unclaimed.values()) {
    const cure = 'load its module with loadmodule, or correct or remove it';
    throw new StartError(`${locationOf(directive)}: no module has a setting "${directive.name}"; ${cure}`);
  }
}
