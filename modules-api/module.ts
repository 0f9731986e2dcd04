import type { BaseLogger } from 'pino';
import type { Engine } from './engine.ts';

/** A module: the default export of its file. */
export interface ModuleDefinition {
  name: string;
  version: number;
  /** 'text' (default): UTF-8, any invalid byte survives a round trip. 'binary': one character a byte. */
  strings?: 'text' | 'binary';
  /** What it registers takes effect all at once when it has finished, and not at all if it throws. */
  onLoad(host: Host, args: string[]): void | Promise<void>;
  onUnload?(host: Host): void;
}

/** Gives a definition its type. */
export function defineModule(definition: ModuleDefinition): ModuleDefinition {
  return definition;
}

/** A module's way to the server. */
export interface Host {
  engine(engine: Engine): void;
  /** Each is CONFIG's `<module>.<name>`. */
  readonly config: {
    integer(name: string, spec: { default: number; min?: number; max?: number }): { readonly value: number };
    memory(name: string, spec: { default: number; min?: number; max?: number }): { readonly value: number };
  };
  readonly log: BaseLogger;
}
