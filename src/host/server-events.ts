import type { EventEmitter } from 'node:events';
import type { Host, InfoField, ServerEvents } from 'graftkv/module';
import type { InfoFields } from '../execution/info.ts';
import type { ServerEventMap } from '../execution/server-events.ts';
import type { ModuleInstance } from './instance.ts';
import { notifyHandler } from './keyspace-events.ts';
import type { Runtime } from './runtime.ts';

/** Subscribes `deliver` to one kind of event, and returns the function that unsubscribes it. */
type Source<Event> = (deliver: (event: Event) => void) => () => void;

function sourcesOf(runtime: Runtime): { [Name in keyof ServerEvents]: Source<ServerEvents[Name]> } {
  const { events, settings } = runtime.core;
  const emitter: EventEmitter = events;
  const from =
    <Name extends keyof ServerEventMap, Event>(
      name: Name,
      describe: (...args: ServerEventMap[Name]) => Event,
    ): Source<Event> =>
    (deliver) => {
      const listener = (...args: ServerEventMap[Name]): void => deliver(describe(...args));
      emitter.on(name, listener);
      return () => emitter.off(name, listener);
    };
  return {
    client(deliver) {
      const phases = ['connected', 'disconnected'] as const;
      const undo = phases.map((phase) => from(phase, ({ id }) => ({ phase, clientId: id }))(deliver));
      return () => {
        for (const each of undo) each();
      };
    },
    flush: from('flush', (phase, db) => ({ phase, db })),
    swapdb: from('swapdb', (first, second) => ({ first, second })),
    config: from('config', (names) => ({ names })),
    cron: from('cron', () => ({ hz: settings.hz })),
    module: from('module', (phase, name, version) => ({ phase, name, version })),
    // The first load's end waits until a job that its handler adds can reach the AOF.
    loading: (deliver) =>
      from('loading', (phase, source) => ({ phase, source }))((event) =>
        event.phase === 'end' ? runtime.whenStarted(() => deliver(event)) : deliver(event),
      ),
    persistence: from('persistence', (phase, kind) => ({ phase, kind })),
    role: from('role', (role) => ({ role })),
    'primary-link': from('primary-link', (state) => ({ state })),
    replica: from('replica', (state) => ({ state })),
    shutdown: from('shutdown', () => ({})),
  };
}

export function serverSubscriptions(
  runtime: Runtime,
  module: ModuleInstance,
): Pick<Host, 'on' | 'addInfoSection' | 'filterCommands'> {
  const { core } = runtime;
  const { codec } = module;
  return {
    on(name, handler) {
      const sources = sourcesOf(runtime);
      if (!Object.hasOwn(sources, name))
        throw new TypeError(`'${name}' is not a server event; use one of ${Object.keys(sources).join(', ')}`);
      return module.register({
        install: () => sources[name]((event) => notifyHandler(runtime, module, 0, handler, event)),
      });
    },

    addInfoSection(section, fields) {
      const read = (): InfoFields =>
        runtime.run(runtime.backgroundFrame(module, 0, 'none'), (ctx) =>
          module.guard('an INFO section', () => formatFields(module.name, fields(ctx))),
        ) ?? {};
      return module.register({ install: () => core.info.add(`${module.name}_${section}`, read) });
    },

    filterCommands: (filter, { skipOwnCalls = false } = {}) =>
      module.register({
        install: () =>
          core.executor.filters.add((argv, client) => {
            if (skipOwnCalls && client.kind === 'call' && runtime.frame?.module === module) return argv;
            const rewritten = module.guard('a command filter', () => {
              const result = filter(codec.decodeAll(argv), client.origin.id);
              return result ? codec.encodeArgv(result) : undefined;
            });
            return rewritten ?? argv;
          }),
      }),
  };
}

function formatFields(prefix: string, fields: Readonly<Record<string, InfoField>>): InfoFields {
  return Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [`${prefix}_${name}`, formatField(value)]),
  );
}

function formatField(value: InfoField): InfoFields[string] {
  if (typeof value !== 'object') return value;
  return Object.entries(value)
    .map((pair) => pair.map((part) => String(part).replace(/[,=]/g, '_')).join('='))
    .join(',');
}
