import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { explain, type ModuleSource } from '../instance.ts';
import { buildBundle } from './bundle.ts';
import { checkDefinition, definitionIn } from './definition.ts';
import { evaluateBundle } from './evaluate.ts';

/**
 * Bundles and evaluates a module, and checks its definition. A relative path is tried in each of `folders`.
 */
export async function readModule(specifier: string, folders: readonly string[]): Promise<ModuleSource> {
  const bundle = await buildBundle(specifier, folders);
  const path =
    folders.map((folder) => resolve(folder, specifier)).find((each) => existsSync(each)) ?? specifier;
  try {
    const exports = evaluateBundle(bundle);
    const definition = definitionIn(exports);
    checkDefinition(definition);
    return { definition, bundle, exports, path };
  } catch (error) {
    const explained = explain(error, bundle);
    throw new Error(explained.includes(bundle.entry) ? explained : `${bundle.entry}: ${explained}`, {
      cause: error,
    });
  }
}
