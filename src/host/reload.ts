// Swaps one version of a module for the next. All that can fail is done first, on the side.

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
