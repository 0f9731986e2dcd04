// Swaps one version of a module for the next. All that can fail is done first, on the side.

import type { Keyspace } from '../store/keyspace.ts';
import { type ModuleType, ModuleValue } from '../store/types/module-value.ts';
import type { HostedModule } from './hosted-module.ts';
import type { Runtime } from './runtime.ts';

interface Change {
  commit(): void;
  abandon(): void;
}

/** Throws, with `old` untouched, or leaves `next` active and `old` retired. It runs between two units. */
export function swap(runtime: Runtime, old: HostedModule, next: HostedModule): void {
  const changes: Change[] = [];
  try {
    next.instance.checkRegistrations(old.instance);
    changes.push(recompileLibraries(runtime, old, next));
    changes.push(migrateValues(runtime, old, next));
    const state = old.instance.handOver?.();
    if (old.instance.handOver !== undefined)
      next.instance.takeOver?.(state, old.instance.source.definition.version);
  } catch (error) {
    for (const change of changes) change.abandon();
    throw error;
  }
  old.instance.retire();
  next.instance.activate();
  for (const change of changes) change.commit();
  for (const engine of old.engines) runtime.scripting.scripts.recompile(engine);
  old.instance.whenIdle(() => old.close());
}

/** Each value, and each type's aux data, passes through the old `save` and the new `load`. */
function migrateValues({ core: { keyspace } }: Runtime, old: HostedModule, next: HostedModule): Change {
  const migrated: { stored: ModuleValue; type: ModuleType; value: unknown }[] = [];
  const abandon = (): void => {
    for (const { type, value } of migrated) type.free(value);
  };
  try {
    for (const from of old.types) {
      const type = next.types.find(({ name }) => name === from.name);
      for (const stored of valuesOf(keyspace, from)) {
        if (type === undefined)
          throw new Error(`the new version has no type ${from.name}, and keys hold values of it`);
        migrated.push({
          stored,
          type,
          value: readable(type, from).load(from.save(stored.value), from.encodingVersion),
        });
      }
      const aux = from.aux?.save() ?? [];
      if (type !== undefined && aux.length > 0) readable(type, from).aux?.load(aux, from.encodingVersion);
    }
  } catch (error) {
    abandon();
    throw error;
  }
  const commit = (): void => {
    for (const { stored, type, value } of migrated) {
      stored.dispose();
      Object.assign(stored, { type, value });
    }
  };
  return { commit, abandon };
}

function readable(type: ModuleType, from: ModuleType): ModuleType {
  if (type.encodingVersion >= from.encodingVersion) return type;
  const stored = `the data of ${type.name} is in encoding version ${from.encodingVersion}`;
  throw new Error(`${stored}, and the new version reads up to ${type.encodingVersion}`);
}

function* valuesOf(keyspace: Keyspace, type: ModuleType): IterableIterator<ModuleValue> {
  for (const { table } of keyspace.databases) {
    for (const [box, value] of table.boxes) {
      if (!(value instanceof ModuleValue) || value.type !== type) continue;
      table.boxes.markWritten(box);
      yield value;
    }
  }
}

function recompileLibraries(
  { scripting: { libraries } }: Runtime,
  old: HostedModule,
  next: HostedModule,
): Change {
  const sources = libraries.all
    .filter(({ engine }) => engine.module === old.instance.name)
    .map(({ source }) => source);
  return libraries.prepare(sources, 'replace', Number.POSITIVE_INFINITY, (name) => {
    const engine = next.engines.find((each) => each.name.toLowerCase() === name.toLowerCase());
    if (engine === undefined)
      throw new Error(`the new version has no engine '${name}', which a loaded library needs`);
    return engine;
  });
}
